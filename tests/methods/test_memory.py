import dataclasses

import numpy as np
import pytest
from problems import dense_problem, distance
from scipy.sparse.linalg import aslinearoperator

from tomoreg.inversion import make_problem, solve
from tomoreg.methods.registry import make_method


@pytest.mark.parametrize("kind", [np.asarray, aslinearoperator])
@pytest.mark.parametrize(
    ("name", "iterations"), [("laplacian", None), ("tv", None), ("l1-haar", None), ("tv", 60)]
)
def test_a_warm_start_reaches_the_same_model_sooner(name, iterations, kind):
    p, method, memory = dense_problem(), make_method(name), {}

    def fit(data, memory):
        problem = dataclasses.replace(make_problem(kind(p.A), data, **p.known), memory=memory)
        return solve(problem, method, iterations, 1e-3)

    fit(p.d, memory)
    warm, cold = fit(1.002 * p.d, memory), fit(1.002 * p.d, None)
    assert warm.reached
    assert distance(warm.model, cold.model) < 0.02
    assert sum(trial.iterations for trial in warm.trials) < sum(trial.iterations for trial in cold.trials)


@pytest.mark.parametrize("name", ["tv", "l1-haar", "two-phase"])
def test_a_warm_start_survives_an_operator_whose_norm_has_grown(name):
    """As when rays gather in a fast layer. A LinearOperator has no projection, so the steps use its norm."""
    p, method, memory = dense_problem(), make_method(name), {}
    for gain in (1, 3):
        problem = make_problem(aslinearoperator(gain * p.A), gain * p.d, p.shape, gain * p.noise_norm)
        fit = solve(dataclasses.replace(problem, memory=memory), method, None, 1e-3)
        assert fit.reached
    assert distance(fit.model, solve(problem, method, None, 1e-3).model) < 0.05
