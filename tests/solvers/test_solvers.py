import itertools

import numpy as np
import pylops
import pytest
from problems import as_matrix, dense_problem, distance
from scipy.optimize import minimize

from tomoreg import invert
from tomoreg.discrepancy import MAX_TRIALS, search
from tomoreg.solvers.fista import fista
from tomoreg.solvers.linear import LinearMap
from tomoreg.solvers.penalties import Huber, Largest, Quadratic, SumOfModuli
from tomoreg.solvers.steps import run
from tomoreg.transforms.differences import Differences


@pytest.mark.parametrize("components", [1, 3])
@pytest.mark.parametrize(
    "penalty",
    [SumOfModuli(), SumOfModuli(np.array([0, 0.5, 2])), Huber(0.4), Quadratic(np.array([0, 1, 3.0]))],
)
def test_a_prox_is_the_brute_force_minimum(penalty, components):
    v = np.random.default_rng(2).standard_normal((components, 3))

    def objective(z):
        return 0.7 * penalty.value(z.reshape(v.shape)) + np.sum((z - v.ravel()) ** 2) / 2

    brute = minimize(objective, v.ravel(), method="Powell", tol=1e-12)
    assert objective(penalty.prox(v, 0.7).ravel()) <= brute.fun + 1e-12
    assert objective(penalty.prox(v, 0.7).ravel()) == pytest.approx(brute.fun, abs=0.02)


@pytest.mark.parametrize("count", [1, 10, 400, 5000, 6000])
def test_hard_thresholding_keeps_the_largest_moduli(count):
    v = np.random.default_rng(0).standard_normal((2, 5000))
    expected = v * (np.argsort(np.argsort(-np.hypot(*v))) < count)
    assert np.array_equal(Largest(count).prox(v, 1), expected)
    assert np.count_nonzero(Largest(count).prox(np.ones((1, 5000)), 1)) == min(count, 5000)


def test_fista_takes_the_same_steps_as_pylops():
    p, mu = dense_problem(), 0.5
    norm = np.linalg.norm(p.A, 2) ** 2
    ours = run(
        fista(LinearMap(lambda w: p.A @ w[0], lambda r: (p.A.T @ r)[None]), p.d, SumOfModuli(), mu, norm),
        3000,
    )
    theirs = pylops.optimization.sparsity.fista(
        pylops.MatrixMult(p.A), p.d, niter=3000, eps=2 * mu, alpha=0.95 / norm, tol=0
    )
    assert distance(ours.last.model, theirs[0]) < 1e-4
    correlation, support = p.A.T @ (p.d - p.A @ ours.last.model[0]), ours.last.model[0] != 0
    np.testing.assert_allclose(correlation[support], mu * np.sign(ours.last.model[0, support]), rtol=1e-2)
    assert np.abs(correlation[~support]).max() <= mu


def test_fista_is_the_papers_three_lines():
    p, mu = dense_problem(), 0.5
    alpha, w, before, t = 0.95 / np.linalg.norm(p.A, 2) ** 2, np.zeros(120), np.zeros(120), 1
    steps = fista(
        LinearMap(lambda w: p.A @ w[0], lambda r: (p.A.T @ r)[None]), p.d, SumOfModuli(), mu, 0.95 / alpha
    )
    for step in itertools.islice(steps, 12):
        t_next = (1 + np.sqrt(1 + 4 * t * t)) / 2
        y = w + (t - 1) / t_next * (w - before)
        u = y + alpha * p.A.T @ (p.d - p.A @ y)
        w, before, t = np.sign(u) * np.maximum(np.abs(u) - alpha * mu, 0), w, t_next
        assert distance(step.model, w) < 1e-12


@pytest.mark.parametrize("iterations", [300, "converged"])
@pytest.mark.parametrize("method", ["l2", "laplacian"])
def test_quadratic_penalties_equal_a_dense_solve(method, iterations):
    p = dense_problem()
    fit = invert(p.A, p.d, method, iterations=iterations, options={"precision": 1e-8}, **p.known)
    damping = np.eye(120) if method == "l2" else as_matrix(Differences(p.shape).laplacian, p.shape)
    assert fit.reached
    assert (
        distance(fit.model, np.linalg.solve(p.A.T @ p.A + fit.parameter * damping.T @ damping, p.A.T @ p.d))
        < 1e-6
    )


def searched(curve, guess, **settings):
    return search(lambda parameter: (parameter, curve(parameter), 1), guess, 1e-3, **settings)


@pytest.mark.parametrize("guess", [1e-12, 1e-4, 0.5, 3, 1e6, 1e12])
def test_the_search_finds_a_weight_from_far_away(guess):
    found = searched(lambda mu: 0.3 + 9.7 * mu / (mu + 9.7 / 0.7 - 1), guess)
    assert found.status == "ok"
    assert found.solution == pytest.approx(1, rel=2e-3)
    assert found.chosen == found.trials[-1]
    assert len(found.trials) <= (6 if 0.1 < guess < 10 else 22)


@pytest.mark.parametrize(
    ("curve", "status", "ratio"),
    [
        (lambda mu: 1.5 + mu, "unreachable", 1.5),
        (lambda mu: 0.8 * mu / (1 + mu), "overfits", 0.8),
        (lambda mu: 0.9 if mu < 2 else 1.2, "missed", 0.9),
    ],
)
def test_the_search_says_why_it_failed(curve, status, ratio):
    found = searched(curve, 1.0)
    assert (found.status, found.chosen.misfit_ratio) == (status, pytest.approx(ratio, rel=1e-3))
    assert len(found.trials) <= MAX_TRIALS


def test_a_count_that_jumps_over_the_target_gives_the_smallest_that_fits():
    found = searched(lambda k: 4.5 if k < 77 else 0.98, 1000, largest_count=5000)
    assert (found.status, found.solution) == ("missed", 77)


@pytest.mark.parametrize(("at_the_edge", "status"), [(0.9995, "ok"), (0.998, "missed")])
def test_a_cliff_in_a_count_only_bounds_the_search(at_the_edge, status):
    """As for a checkerboard of 64 Haar coefficients: any more only fit a little noise."""
    found = searched(
        lambda k: 1 + (64 - k) ** 0.5 if k < 64 else at_the_edge * (k / 64) ** -0.01,
        1200,
        largest_count=10**5,
    )
    assert found.status == status
    assert found.solution in range(64, 68 if status == "ok" else 65)
    assert len(found.trials) <= 14


@pytest.mark.parametrize("seed", range(10))
def test_a_count_with_a_jittering_misfit_is_found(seed):
    jitter = np.random.default_rng(seed).normal(0, 0.003, 50_001)
    assert searched(lambda k: (k / 2400) ** -0.15 + jitter[k], 1200, largest_count=50_000).status == "ok"


@pytest.mark.parametrize(("ratio", "status", "count"), [(2.0, "unreachable", 500), (0.5, "overfits", 1)])
def test_a_count_stops_at_its_ends(ratio, status, count):
    found = searched(lambda k: ratio * (1 + 0.01 / k), 20, largest_count=500)
    assert (found.status, found.solution) == (status, count)
