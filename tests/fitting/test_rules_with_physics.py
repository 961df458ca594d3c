"""The rules on bent rays, with measured and with synthetic times."""

import numpy as np
import pytest
from picks import crosshole_picks, study_of
from problems import distance

import tomoreg
from tomoreg.fitting.rules import Rule
from tomoreg.inversion import Solver
from tomoreg.methods.registry import make_method
from tomoreg.stages.data import rows_of_survey
from tomoreg.stages.invert import invert_data
from tomoreg.stages.physics import physics_for
from tomoreg.stages.synthetic_data import synthetic_data
from tomoreg.stores.datasets import on_grid

PICKS = crosshole_picks(spacing=2.5, block=2.05)  # so faint that its straight rays are true enough


@pytest.fixture(scope="module")
def synthetic(tmp_path_factory):
    """A fast block between two boreholes, as a function from a rule to a run's store."""
    study = study_of(tmp_path_factory.mktemp("synthetic"), PICKS, survey={"cell": 2})
    survey = study.setup.geometry.dataset()
    physics = physics_for(study.physics_name, study.grid, None, rows_of_survey(survey, np.arange(len(PICKS))))
    x, _, z = np.ix_(*physics.grid.coords.values())
    velocity = 2 + 0.3 * np.exp(-((x - x.mean()) ** 2 + (z - z.mean()) ** 2) / 40)
    data = synthetic_data(physics, survey.assign(on_grid(velocity=velocity)), 0.005, 0, ["block", "full"])
    physics = physics_for(study.physics_name, study.grid, None, data, study.inversion)
    solver = Solver.of(make_method("laplacian"), "converged")
    return lambda rule: invert_data(physics, solver, None, Rule.of(rule).name)


def test_gauss_newton_at_a_fixed_parameter_comes_back_to_occams_model(synthetic):
    occam = synthetic("discrepancy")
    again = synthetic({"parameter": occam.parameter})
    assert (again.status, again.misfit_ratio) == ("ok", pytest.approx(1, abs=0.02))
    assert distance(again.velocity.values - 2, occam.velocity.values - 2) < 0.05
    assert again.products == again.run_products > 0


@pytest.mark.parametrize("rule", ["gcv", "cross-validation"])
def test_a_rule_finds_the_noise_of_bent_rays(synthetic, rule):
    run = synthetic(rule)
    assert (run.status, run.noise_ratio) == ("ok", pytest.approx(1, abs=0.06))
    assert run.misfit_ratio**2 == pytest.approx(run.chi2)


def test_a_curve_of_bent_rays_runs_through_the_discrepancy(synthetic):
    curve = synthetic("best")
    assert (np.diff(curve.parameter) < 0).all() and (np.diff(curve.misfit_ratio) < 0).all()
    assert curve.misfit_ratio[0] > 1.2 and curve.misfit_ratio[-1] < 0.9
    middle = curve.isel(point=int(np.argmin(np.abs(curve.misfit_ratio.values - 1))))
    assert np.array_equal(middle.velocity, synthetic("discrepancy").velocity)


def test_each_fold_of_measured_times_applies_the_rule_to_its_own_rows(monkeypatch):
    from tomoreg.fitting import choice

    counts, by_gcv = [], choice.by_gcv
    monkeypatch.setattr(choice, "by_gcv", lambda fitter: counts.append(fitter.count) or by_gcv(fitter))
    section = tomoreg.invert_picks(
        PICKS.assign(error=0.3), "laplacian", tuning="gcv", cell=2, folds=2, uncertainty=False
    )
    assert counts == [144, 72, 72]
    assert (section.status, section.noise_ratio) == ("ok", pytest.approx(0.1, rel=0.25))


def test_a_method_that_tunes_itself_inverts_measured_times():
    class Fixed(tomoreg.SelfTuningMethod):
        def choose(self, problem, iterations):
            model = make_method("laplacian").run_at(problem, mu, None).model
            return tomoreg.Choice(model, parameter=mu)

    occam = tomoreg.invert_picks(PICKS, "laplacian", cell=2, folds=2, uncertainty=False)
    mu = occam.parameter
    own = tomoreg.invert_picks(PICKS, Fixed(), cell=2, folds=2, uncertainty=False)
    assert (own.status, own.parameter, own.chi2) == ("ok", mu, pytest.approx(1, abs=0.05))
    assert distance(own.velocity.values - 2, occam.velocity.values - 2) < 0.05
