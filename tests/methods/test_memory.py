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
