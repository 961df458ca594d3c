import numpy as np
import pytest
from scipy import optimize

from tomoreg.solvers.quasi_newton import Evaluation, QuasiNewton
from tomoreg.solvers.steps import run

MATRIX = np.random.default_rng(0).standard_normal((8, 5))
DATA, START = MATRIX @ np.array([0.5, -0.3, 0.2, 0.8, 0.1]), np.zeros(5)


def evaluate(x):
    """Rosenbrock's valley as the penalty."""
    residual = MATRIX @ x - DATA

    def gradient(weight):
        return optimize.rosen_der(x) + weight * MATRIX.T @ residual

    return Evaluation(x, residual @ residual / 2, optimize.rosen(x), gradient)


def test_a_weighted_minimum_is_scipys():
    expected = optimize.minimize(lambda x: optimize.rosen(x) + 3 * evaluate(x).misfit, START, tol=1e-9).x
    last = run(QuasiNewton(evaluate, START, np.ones(5), 3.0).steps(), 100).last
    assert last.model == pytest.approx(expected, abs=1e-5)
    assert last.certificate < 1e-6


def test_a_minimum_under_a_target_is_scipys():
    bound = {"type": "ineq", "fun": lambda x: 0.5 - evaluate(x).misfit}
    expected = optimize.minimize(optimize.rosen, START, constraints=bound, tol=1e-12).x
    last = run(QuasiNewton(evaluate, START, np.ones(5), 1.0, target=0.5).steps(), 300).last
    assert last.model == pytest.approx(expected, abs=1e-4)
    assert last.misfit == pytest.approx(1)


def test_an_unknown_whose_diagonal_is_zero_stays():
    last = run(QuasiNewton(evaluate, START, np.array([1.0, 1, 0, 1, 1]), 3.0).steps(), 30).last
    assert (last.model != 0).tolist() == [True, True, False, True, True]
