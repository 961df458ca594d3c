import dataclasses

import numpy as np
import pytest
from problems import dense_problem, distance
from scipy.sparse.linalg import aslinearoperator

from tomoreg.api.arrays import make_problem
from tomoreg.inversion import Solver
from tomoreg.methods.problem import WarmStart
from tomoreg.methods.registry import make_method


@pytest.mark.parametrize("kind", [np.asarray, aslinearoperator])
@pytest.mark.parametrize(
    ("name", "iterations"), [("laplacian", None), ("tv", None), ("l1-haar", None), ("tv", 60)]
)
def test_a_warm_start_reaches_the_same_model_sooner(name, iterations, kind):
    p, method, warm_start = dense_problem(), make_method(name), WarmStart()

    def fit(data, warm_start):
        problem = dataclasses.replace(make_problem(kind(p.A), data, **p.known), warm_start=warm_start)
        return Solver(method, iterations, 1e-3).solve(problem)

    fit(p.d, warm_start)
    warm, cold = fit(1.002 * p.d, warm_start), fit(1.002 * p.d, WarmStart())
    assert warm.reached
    assert distance(warm.model, cold.model) < 0.02
    assert sum(trial.iterations for trial in warm.trials) < sum(trial.iterations for trial in cold.trials)


@pytest.mark.parametrize("name", ["tv", "l1-haar", "two-phase"])
def test_a_warm_start_survives_an_operator_whose_norm_has_grown(name):
    """As when rays gather in a fast layer. A LinearOperator has no projection, so the steps use its norm."""
    p, method, warm_start = dense_problem(), make_method(name), WarmStart()
    for gain in (1, 3):
        problem = make_problem(aslinearoperator(gain * p.A), gain * p.d, p.shape, gain * p.noise_norm)
        fit = Solver(method, None, 1e-3).solve(dataclasses.replace(problem, warm_start=warm_start))
        assert fit.reached
    assert distance(fit.model, Solver(method, None, 1e-3).solve(problem).model) < 0.05
