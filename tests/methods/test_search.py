"""The discrepancy search over a method's runs: every result is a whole run, which its parameter repeats."""

import numpy as np
import pytest
from problems import as_matrix, small_symmetric

from tomoreg import Method, invert
from tomoreg.api.arrays import make_problem
from tomoreg.forward.noise import draw_noise
from tomoreg.methods.registry import make_method
from tomoreg.models.generated import salt_background, salt_body
from tomoreg.transforms.catalog import make_frame


def salt():
    operator, shape = small_symmetric().operator, (16,) * 3
    clean = operator @ (salt_body(shape, 0) + salt_background(shape, 0)).ravel()
    noise = draw_noise(clean, 0.1, 0)
    return operator, clean + noise, {"shape": shape, "noise_norm": np.linalg.norm(noise)}


@pytest.mark.parametrize("name", ["l2", "laplacian", "l1-d4", "tv"])
def test_short_runs_save_steps_and_the_result_is_a_whole_run(name):
    operator, data, known = salt()
    fit = invert(operator, data, name, iterations=200, **known)
    assert (fit.status, fit.iterations, len(fit.history)) == ("ok", 200, 200)
    assert fit.trials[0].iterations < 200
    assert sum(trial.iterations for trial in fit.trials) < 3.5 * 200
    whole = make_method(name).solve(make_problem(operator, data, **known), fit.parameter, 200)
    assert np.array_equal(fit.model, whole.last.model)


@pytest.mark.parametrize("name", ["l0-haar", "l0-d4"])
@pytest.mark.parametrize(("iterations", "tolerance"), [(60, None), (200, None), (60, 0.02)])
def test_a_count_gives_its_model_again(name, iterations, tolerance):
    operator, data, known = salt()
    fit = invert(operator, data, name, iterations=iterations, tolerance=tolerance, **known)
    assert fit.reached == (abs(fit.misfit_ratio - 1) <= (tolerance or 0.005))
    again = make_method(name).solve(make_problem(operator, data, **known), fit.parameter, iterations)
    assert np.array_equal(fit.model, again.last.model)


@pytest.mark.parametrize(
    ("tolerance", "status"), [(None, "ok"), (0.001, "missed")], ids=["its own tolerance", "the user's"]
)
def test_a_count_has_a_tolerance_of_its_own_unless_one_is_set(tolerance, status):
    """With 4 coefficients the misfit is 0.3% short of the target, and with 3 it is far above it."""
    data = np.array([9.0, 8, 7, 6, 1, 0, 0, 0])
    frame = make_frame("haar", (8, 1, 1), 3)
    matrix = as_matrix(frame.analyse, (8, 1, 1))  # so that the data are the coefficients
    fit = invert(matrix, data, "l0-haar", shape=(8, 1), noise_norm=1.003, tolerance=tolerance)
    assert (fit.parameter, fit.status) == (4, status)


def searched(ratio):
    """`ratio` gives the misfit ratio for a parameter and a count of iterations."""

    class Scripted(Method):
        def solve(self, problem, mu, iterations):
            return np.array([10.0 + ratio(mu, iterations)])

    return invert(np.ones((1, 1)), [10.0], Scripted(), shape=(1, 1), noise_norm=1.0, iterations=1000)


@pytest.mark.parametrize("late_change", [0.5, 3])
def test_misleading_short_runs_only_cost_time(late_change):
    fit = searched(lambda mu, iterations: mu**0.2 * (late_change if iterations > 800 else 1))
    assert (fit.status, fit.trials[-1].iterations) == ("ok", 1000)
    assert fit.parameter == pytest.approx(late_change**-5, rel=0.01)


@pytest.mark.parametrize(
    ("ratio", "status"),
    [(lambda mu, _: 1.5 + mu, "unreachable"), (lambda mu, _: 0.8 * mu / (1 + mu), "overfits")],
)
def test_only_whole_runs_can_give_up(ratio, status):
    fit = searched(ratio)
    assert (fit.status, fit.trials[-1].iterations) == (status, 1000)
