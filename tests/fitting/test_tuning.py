"""The search over misfit targets, on a physics whose held-out misfit is known beforehand."""

from dataclasses import dataclass, field

import numpy as np
import pytest

from tomoreg.fitting.error_model import ErrorModel
from tomoreg.fitting.estimate import Estimate, OutOfReachError, Targets
from tomoreg.fitting.rules import Rule
from tomoreg.fitting.tuning import tune
from tomoreg.folds import typical_size
from tomoreg.inversion import Solver
from tomoreg.methods.fit import Fit
from tomoreg.methods.registry import make_method
from tomoreg.physics.parameterization import Observations

DATA = Observations(np.arange(12), np.zeros(12), np.ones(12))
FOLD = np.arange(12) % 3


@dataclass
class Scripted:
    """Held-out rows are missed by 1 + |log(target / best)|. No target below `floor` can be met."""

    best: float
    floor: float = 0.0
    start: float = 16.0
    raises: bool = True
    step: float = 0.5
    least_gain: float = 0.0
    scatter: float = 1.0
    begun: list = field(default_factory=list)

    def begin(self, training):
        self.begun.append(training.rows.tolist())
        return Run(self, training.rows, Targets(8.0, self.step, self.least_gain))


@dataclass
class Run:
    physics: Scripted
    rows: np.ndarray
    targets: Targets
    solver: Solver = field(default_factory=lambda: Solver.of(make_method("l2"), "converged"))

    def __post_init__(self):
        self.error_model = ErrorModel(np.ones(len(self.rows)), scatter=self.physics.scatter)
        self.start_misfit = self.physics.start * len(self.rows) ** 0.5

    def fit(self, target, insist=False):
        physics = self.physics
        shortfall = "the slowness falls to zero or less" * (target < physics.floor)
        if shortfall and physics.raises and not insist:
            raise OutOfReachError(shortfall)
        met = np.clip(target, physics.floor, physics.start)
        predicted = np.full(12, 1 + abs(np.log(met / physics.best)))
        predicted[self.rows] = met
        status = "unreachable" if shortfall else "zero-fits" if target > physics.start else "ok"
        return Estimate(Fit(np.zeros(1), 1.0, met / target, status), np.ones(1), predicted, shortfall)


def search(physics, tuning="cross-validation"):
    def misfit(data, predicted):
        return typical_size(data.values - predicted[data.rows], robust=False)

    return tune(physics.begin, misfit, DATA, FOLD, Rule.of(tuning))


def test_it_stops_one_target_past_the_minimum():
    result = search(Scripted(best=8 * 0.9**2, step=0.9))
    assert [tried.target for tried in result.tried] == pytest.approx(8 * 0.9 ** np.arange(4))
    assert (result.chosen.target, result.bad_stop) == (pytest.approx(8 * 0.9**2), "")
    np.testing.assert_allclose(result.chosen.held_out, 1)


def test_it_looks_between_coarse_targets():
    result = search(Scripted(best=2.7))
    assert [tried.target for tried in result.tried] == pytest.approx([8, 4, 8**0.5, 2, 2**0.5, 1])
    assert result.chosen.target == pytest.approx(8**0.5)


def test_a_gain_within_the_jitter_does_not_buy_a_rougher_model():
    result = search(Scripted(best=0.01, step=0.9, least_gain=0.02))
    assert [tried.target for tried in result.tried] == [8, 7.2] and result.tried[
        1
    ].score < result.chosen.score
    assert (result.chosen.target, result.bad_stop) == (8, "")


def test_it_loosens_if_the_first_target_overfits():
    assert search(Scripted(best=32, start=500)).chosen.target == 32


def test_no_fold_is_begun_on_the_rows_that_it_predicts():
    search(physics := Scripted(best=2))
    assert physics.begun == [list(range(12)), *(np.flatnonzero(k != FOLD).tolist() for k in range(3))]


@pytest.mark.parametrize("raises", [True, False])
def test_a_stop_before_the_minimum_says_why(raises):
    result = search(Scripted(best=0.1, floor=1.5, raises=raises))
    assert "before the held-out misfit had a minimum, because the slowness falls" in result.bad_stop


def test_a_factor_on_the_errors_does_not_distort_the_scatter_that_is_reported():
    def fallback(physics, factor):
        return search(physics, {"discrepancy": factor}).fallback

    assert "scatter by 2.5 times" in fallback(Scripted(best=4, scatter=2.5), 0.5)
    assert "multiplied by 2, are 2.5 times" in fallback(Scripted(best=4, scatter=0.8, start=1.5), 2)


def test_an_obstacle_past_the_minimum_does_not_matter():
    assert search(Scripted(best=4, floor=1.5)).bad_stop == ""


@pytest.mark.parametrize(
    ("physics", "fallback", "target"),
    [
        (Scripted(best=4), "", 1),
        (Scripted(best=4, floor=1.5), "χ²/N = 1 is out of reach", 4),
        (Scripted(best=4, start=0.5), "The starting model already fits", 8),
        (Scripted(best=4, scatter=0.4), "", 1),
        (Scripted(best=4, scatter=0.6, start=1.5), "", 1),
        (
            Scripted(best=4, scatter=0.4, start=1.5),
            "The stated errors are 2.5 times as large as the data's scatter",
            8,
        ),
        (
            Scripted(best=4, scatter=5),
            "χ²/N = 1 is out of reach with the stated errors (the data scatter by 5 times",
            4,
        ),
    ],
)
def test_the_discrepancy_principle_gives_way_only_where_it_fails(physics, fallback, target):
    result = search(physics, "discrepancy")
    assert result.fallback.startswith(fallback)
    assert (result.cross_validated, result.chosen.target) == (bool(fallback), target)
