"""Each convex penalty against an interior-point solver, with and without the exact algebra."""

import cvxpy as cp
import numpy as np
import pytest
from problems import as_matrix, dense_problem, distance, small_symmetric
from scipy.sparse.linalg import aslinearoperator

from tomoreg import invert
from tomoreg.api.arrays import make_problem
from tomoreg.forward.operator import RowSubset
from tomoreg.forward.survey import rows_around_hole
from tomoreg.methods.registry import make_method
from tomoreg.models.generated import salt_background, salt_body
from tomoreg.transforms.catalog import make_frame
from tomoreg.transforms.differences import Differences


def moduli(matrix, x, components):
    return cp.norm(cp.reshape(matrix @ x, (components, -1), order="C"), axis=0)


def penalty_of(name, method, p, m):
    """The penalty in CVXPY, and the constraints that tie its own variables to the model m."""
    differences, size = Differences(p.shape), m.size
    gradient = as_matrix(differences.gradient, p.shape)
    amplitude = make_problem(p.A, p.d, p.shape, p.noise_norm).amplitude
    if name.startswith("l1"):
        frame = make_frame(method.wavelet, p.shape)
        analysis = as_matrix(frame.analyse, p.shape)
        w = cp.Variable(len(analysis))
        sizes = cp.norm(cp.reshape(w, (-1, len(frame.scales)), order="C"), axis=0)
        return np.take(method.scale_weights or [1], frame.scales, mode="clip") @ sizes, [m == analysis.T @ w]
    if name == "huber-tv":
        small = cp.Variable(3 * size)  # Huber's function is the Moreau envelope of the modulus
        rest = cp.norm(cp.reshape(gradient @ m - small, (3, -1), order="C"), axis=0)
        return cp.sum(rest) + cp.sum_squares(small) / (2 * method.corner * amplitude), []
    if name == "tgv":
        v = cp.Variable(3 * size)
        rest = cp.norm(cp.reshape(gradient @ m - v, (3, -1), order="C"), axis=0)
        return cp.sum(rest) + method.alpha * cp.sum(
            moduli(as_matrix(differences.strain, (3, *p.shape)), v, 6)
        ), []
    if name == "tv-smooth":
        v, rough = (
            cp.Variable(size),
            np.eye(size) + (method.length * max(p.shape)) ** 2 * gradient.T @ gradient,
        )
        smooth = method.stiffness * 64 / max(p.shape) / amplitude * cp.sum_squares(rough @ rough @ v) / 2
        return cp.sum(moduli(gradient, m - v, 3)) + smooth, []
    return cp.sum(moduli(gradient, m, 3)), []


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("tv", {}),
        ("tv", {"bounds": [-0.02, 0.95]}),
        ("huber-tv", {"corner": 0.2}),
        ("tgv", {"alpha": 0.8, "bounds": [-0.1, None]}),
        ("tv-smooth", {"stiffness": 0.3, "length": 0.1}),
        ("l1-haar", {}),
        ("l1-haar", {"scale_weights": [1, 0.5, 0]}),
        ("l1-d4", {}),
        ("l1-sym4", {}),
        ("l1-dt", {}),
        ("l1-curvelet", {}),
    ],
)
def test_converged_methods_reach_the_minimum_that_cvxpy_finds(name, options):
    p = dense_problem(
        (8, 3, 4) if name in ("l1-d4", "l1-sym4") else (6, 1, 7) if name == "l1-curvelet" else (6, 5, 4), 30
    )
    method, m = make_method(name, options), cp.Variable(p.A.shape[1])
    penalty, constraints = penalty_of(name, method, p, m)
    lower, upper = options.get("bounds", (None, None))
    constraints += [m >= lower] * (lower is not None) + [m <= upper] * (upper is not None)
    fits = cp.norm(p.A @ m - p.d) <= p.noise_norm
    minimum = cp.Problem(cp.Minimize(penalty), [fits, *constraints]).solve(cp.CLARABEL)

    for operator in (p.A, aslinearoperator(p.A)):
        fit = invert(operator, p.d, method, iterations="converged", **p.known)
        assert fit.reached
        assert fit.certificate <= 1e-3
        assert fit.history[-1, 1] == pytest.approx(minimum, rel=1e-3)
        assert fit.parameter == pytest.approx(p.noise_norm / fits.dual_value, rel=0.03)
        assert lower is None or fit.model.min() >= lower
    # Minima can be flat, so the models themselves are compared at a higher precision.
    exact = invert(p.A, p.d, name, iterations="converged", options=options | {"precision": 1e-5}, **p.known)
    assert distance(exact.model, m.value) < 0.01


def salt_case(hole):
    case = small_symmetric()
    rows = rows_around_hole(case.survey, 32, np.array([0.24, -0.7, -0.23]))[0]
    operator = RowSubset(case.operator, rows) if hole else case.operator
    clean = operator @ (salt_body(case.grid.shape, 0) + salt_background(case.grid.shape, 0)).ravel()
    noise = 0.1 * clean.std() * np.random.default_rng(0).standard_normal(len(clean)).astype(np.float32)
    return operator, clean + noise, {"shape": case.grid.shape, "noise_norm": np.linalg.norm(noise)}


@pytest.mark.parametrize("hole", [False, True])
@pytest.mark.parametrize("name", ["l2", "laplacian", "tv", "l1-d4"])
def test_the_symmetric_algebra_agrees_with_a_dense_copy_on_both_coverages(name, hole):
    operator, data, known = salt_case(hole)
    dense = (operator.T @ np.eye(len(data), dtype=np.float32)).T
    ours, theirs = (invert(A, data, name, iterations="converged", **known) for A in (operator, dense))
    assert ours.reached and theirs.reached
    assert ours.parameter == pytest.approx(theirs.parameter, rel=0.01)
    assert distance(ours.model, theirs.model) < 0.02


@pytest.mark.parametrize(("name", "options"), [("tv", {"floor": 1e-4}), ("l1-haar", {}), ("huber-tv", {})])
def test_many_counted_iterations_approach_the_converged_model(name, options):
    p = dense_problem()
    counted, converged = (
        invert(p.A, p.d, name, iterations=n, options=options, **p.known) for n in (3000, "converged")
    )
    assert counted.parameter == pytest.approx(converged.parameter, rel=0.02)
    assert distance(counted.model, converged.model) < 0.02


def test_a_run_that_is_cut_short_says_so():
    p = dense_problem()
    fit = invert(p.A, p.d, "tv", iterations="converged", options={"max_iterations": 7}, **p.known)
    assert (fit.status, fit.reached, fit.iterations) == ("not-converged", False, 7)
    assert fit.certificate > 1e-3
    assert "max_iterations" in fit.message
