"""The rules that choose a parameter, against dense algebra."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from problems import WITH_A_PARAMETER, as_matrix, dense_problem, distance, small_symmetric
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, lsqr

from tomoreg import InputError, invert
from tomoreg.fitting.parameters import Minimum, NoMinimumError
from tomoreg.fitting.rules import Rule
from tomoreg.folds import assign_folds
from tomoreg.forward.noise import draw_noise
from tomoreg.models.generated import salt_body
from tomoreg.transforms.differences import Differences

SHAPE = (12, 1, 10)
MUS = np.geomspace(1e-9, 1e3, 1201)


@cache
def blurred(rows=400, level=0.05):
    """Gaussian averages of a smooth model with a block in it. Their singular values fall to nothing."""
    rng = np.random.default_rng(2)
    x, _, z = np.indices(SHAPE).reshape(3, -1)
    centres = rng.uniform(0, 1, (rows, 2)) * (12, 10) - 0.5
    A = np.exp(-((x - centres[:, :1]) ** 2 + (z - centres[:, 1:]) ** 2) / 4.5) / 14
    truth = np.sin(x / 2) * np.cos(z / 3) + ((abs(x - 4) < 3) & (abs(z - 5) < 3))
    noise = rng.standard_normal(rows)
    noise *= level * np.linalg.norm(A @ truth) / np.linalg.norm(noise)
    return SimpleNamespace(A=A, d=A @ truth + noise, truth=truth, noise_norm=np.linalg.norm(noise))


class Dense:
    """Tikhonov's solutions from the SVD of [A; D], which diagonalizes both."""

    def __init__(self, A, d, name):
        D = np.eye(A.shape[1]) if name == "l2" else as_matrix(Differences(SHAPE).laplacian, SHAPE)
        Q, R = np.linalg.qr(np.vstack([A, D]))
        U, self.c, Vt = np.linalg.svd(Q[: len(A)], full_matrices=False)
        self.A, self.d, self.D, self.X, self.b = A, d, D, np.linalg.solve(R, Vt.T), U.T @ d

    def filters(self, mu):
        return self.c**2 / (self.c**2 + mu * (1 - self.c**2))

    def model(self, mu):
        return self.X @ (self.filters(mu) * self.b / self.c)

    def misfit(self, mu):
        return np.linalg.norm(self.A @ self.model(mu) - self.d)

    def gcv(self, mu):
        return self.misfit(mu) / (1 - self.filters(mu).sum() / len(self.d))

    def curvature(self):
        x = np.log([self.misfit(mu) for mu in MUS])
        y = np.log([np.linalg.norm(self.D @ self.model(mu)) for mu in MUS])
        dx, dy = np.gradient(x), np.gradient(y)
        return (dx * np.gradient(dy) - dy * np.gradient(dx)) / np.hypot(dx, dy) ** 3


def tuned(p, name, tuning, **changes):
    return invert(p.A, p.d, name, **{"shape": SHAPE, "iterations": "converged", "tuning": tuning} | changes)


@pytest.mark.parametrize("level", [0.01, 0.05, 0.3])
@pytest.mark.parametrize("name", ["l2", "laplacian"])
def test_gcv_agrees_with_a_dense_svd(name, level):
    p = blurred(level=level)
    fit, dense = tuned(p, name, "gcv"), Dense(p.A, p.d, name)
    scores = [dense.gcv(mu) for mu in MUS]
    assert fit.reached
    assert fit.parameter == pytest.approx(MUS[np.argmin(scores)], rel=0.25)
    assert dense.gcv(fit.parameter) < 1.001 * min(scores)
    freedom = dense.filters(fit.parameter).sum()
    assert fit.estimates["degrees_of_freedom"] == pytest.approx(freedom, abs=3 * np.sqrt(2 * freedom / 15))
    assert fit.noise_norm == pytest.approx(dense.misfit(fit.parameter) / np.sqrt(1 - freedom / 400), rel=0.01)
    assert fit.noise_norm == pytest.approx(p.noise_norm, rel=0.04)
    assert fit.misfit_ratio * fit.noise_norm == pytest.approx(np.linalg.norm(p.A @ fit.model.ravel() - p.d))
    assert distance(fit.model, dense.model(fit.parameter)) < 5e-3


@pytest.mark.parametrize("level", [0.01, 0.05])
@pytest.mark.parametrize("name", ["l2", "laplacian"])
def test_the_corner_of_the_l_curve_agrees_with_a_dense_svd(name, level):
    p = blurred(level=level)
    fit = tuned(p, name, "l-curve")
    assert fit.reached and fit.noise_norm is None
    assert fit.parameter == pytest.approx(MUS[Dense(p.A, p.d, name).curvature().argmax()], rel=0.25)


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_matrix, aslinearoperator])
def test_cross_validation_agrees_with_dense_folds(form):
    p, fold = blurred(), assign_folds(np.arange(400), 5)
    folds = [(Dense(p.A[fold != k], p.d[fold != k], "l2"), fold == k) for k in range(5)]
    scores = [sum(np.sum((p.A[held] @ f.model(mu) - p.d[held]) ** 2) for f, held in folds) for mu in MUS[::4]]
    fit = invert(form(p.A), p.d, "l2", shape=SHAPE, iterations="converged", tuning="cross-validation")
    assert fit.parameter == pytest.approx(MUS[::4][np.argmin(scores)], rel=0.25)
    assert fit.noise_norm == pytest.approx(p.noise_norm, rel=0.04)


@pytest.mark.parametrize("rule", ["gcv", "cross-validation", "l-curve"])
def test_a_rule_that_needs_no_noise_level_takes_no_notice_of_one_or_of_units(rule):
    p = blurred()
    plain, told = (
        tuned(p, "tv", rule, iterations=60, **given) for given in ({}, {"noise_norm": 7 * p.noise_norm})
    )
    assert np.array_equal(plain.model, told.model)
    scaled = invert(p.A, 1e6 * p.d, "tv", shape=SHAPE, iterations=60, tuning=rule)
    assert distance(scaled.model / 1e6, plain.model) < 0.02


@pytest.mark.parametrize("name", ["tv", "l1-haar", "huber-tv", "lsqr"])
def test_gcv_finds_the_noise_for_nonlinear_methods(name):
    p = blurred()
    fit, told = tuned(p, name, "gcv"), tuned(p, name, None, noise_norm=p.noise_norm)
    assert fit.noise_norm == pytest.approx(p.noise_norm, rel=0.04)
    assert distance(fit.model, p.truth) < 1.15 * distance(told.model, p.truth)


def test_a_factor_moves_the_discrepancy():
    p = blurred()
    fit = tuned(p, "tv", {"discrepancy": 1.2}, noise_norm=p.noise_norm)
    assert (fit.status, fit.noise_norm) == ("ok", pytest.approx(p.noise_norm))
    assert fit.misfit_ratio == pytest.approx(1.2, rel=1e-3)
    assert np.linalg.norm(p.A @ fit.model.ravel() - p.d) == pytest.approx(1.2 * p.noise_norm, rel=1e-3)


@pytest.mark.parametrize("iterations", [60, "converged"])
@pytest.mark.parametrize("name", WITH_A_PARAMETER)
def test_a_stored_parameter_gives_its_model_again(name, iterations):
    """With or without the noise norm. A converged run is the same only to its precision, and so is a
    method that estimates its body at the noise level.
    """
    p = blurred()
    settings = {"shape": SHAPE, "iterations": iterations}
    tolerance = 0.05 if name.startswith("l0") else None  # on so few data its misfit jumps
    fit = invert(p.A, p.d, name, noise_norm=p.noise_norm, tolerance=tolerance, **settings)
    told = invert(p.A, p.d, name, parameter=fit.parameter, noise_norm=p.noise_norm, **settings)
    untold = invert(p.A, p.d, name, parameter=fit.parameter, **settings)
    is_exact = iterations == 60 and name not in ("level-set", "two-phase")
    assert distance(told.model, fit.model) <= (1e-9 if is_exact else 0.02)
    assert distance(untold.model, fit.model) <= (2e-3 if is_exact else 0.02)
    assert (untold.parameter, untold.noise_norm, untold.reached) == (fit.parameter, None, True)


@pytest.mark.parametrize("name", ["laplacian", "tv", "huber-tv", "lsqr"])
@pytest.mark.parametrize("rule", ["gcv", "cross-validation"])
def test_the_parameter_of_any_rule_gives_its_model_again(rule, name):
    p = blurred()
    fit = tuned(p, name, rule, iterations=100)
    assert distance(invert(p.A, p.d, name, shape=SHAPE, parameter=fit.parameter).model, fit.model) < 2e-3


def test_lsqr_is_scipys_stopped_at_the_first_iterate_that_fits():
    p = blurred()
    fit = invert(p.A, p.d, "lsqr", shape=SHAPE, noise_norm=p.noise_norm)
    before, at = (lsqr(p.A, p.d, atol=0, btol=0, iter_lim=fit.parameter - back) for back in (1, 0))
    assert (fit.status, fit.iterations) == ("ok", fit.parameter)
    assert at[3] <= p.noise_norm < before[3]
    assert distance(fit.model, at[0]) < 1e-8
    assert fit.cost.products <= 2 * fit.iterations + 4
    assert (
        invert(p.A, p.d, "lsqr", shape=SHAPE, noise_norm=p.noise_norm, iterations=2).status == "unreachable"
    )


def test_the_cost_counts_every_product():
    p, count = blurred(), [0]

    def counting(product):
        def counted(vector):
            count[0] += 1
            return product(vector)

        return counted

    A = aslinearoperator(p.A)
    A.matvec, A.rmatvec = counting(A.matvec), counting(A.rmatvec)
    fit = invert(A, p.d, "l1-haar", shape=SHAPE, noise_norm=2 * p.noise_norm, iterations=50)
    assert fit.cost.products == count[0] - 2  # less the dot test's
    assert fit.run_cost.products == 2 * 50 + 1 < fit.cost.products
    assert 0 < fit.run_cost.seconds < fit.cost.seconds


def test_a_rule_that_finds_nothing_says_so(caplog):
    p = dense_problem()
    exact = invert(p.A, p.A @ p.truth.ravel(), "l2", shape=p.shape, iterations="converged", tuning="gcv")
    assert (exact.status, exact.reached) == ("no-minimum", False)
    noise = np.random.default_rng(1).standard_normal(400)
    only_noise = invert(
        blurred().A, noise, "l2", shape=SHAPE, iterations="converged", tuning="cross-validation"
    )
    assert only_noise.status == "no-minimum" and "all noise" in only_noise.message
    straight = invert(p.A, p.d, "l2", shape=p.shape, iterations="converged", tuning="l-curve")
    assert straight.status == "no-corner" and "no corner" in caplog.text


def test_a_corner_that_comes_from_too_few_iterations_is_refused():
    A, truth = small_symmetric().operator, salt_body((16,) * 3, 0).ravel()
    d = A @ truth + draw_noise(A @ truth, 0.1, 0)
    fit = invert(A, d, "laplacian", shape=(16,) * 3, tuning="l-curve", iterations=30)
    assert fit.status == "no-corner" and "30 iterations no longer suffice" in fit.message


@pytest.mark.parametrize("centre", [-14.0, -0.4, 9.0])
def test_the_search_finds_a_minimum_far_from_its_guess_and_past_runs_that_diverge(centre):
    def score(mu):
        return np.inf if np.log(mu) < centre - 3 else np.cosh((np.log(mu) - centre) / 4)

    least = Minimum(score, 0.0, None)
    assert (least.obstacle, np.log(least.parameter)) == ("", pytest.approx(centre, abs=0.02))


@pytest.mark.parametrize(("centre", "obstacle"), [(-1.2, ""), (-3.0, "too weak")])
def test_the_search_looks_short_of_a_parameter_that_has_no_score(centre, obstacle):
    def score(mu):
        if np.log(mu) < -2:
            raise NoMinimumError("too weak")
        return np.cosh(np.log(mu) - centre)

    assert Minimum(score, 0.0, None).obstacle == obstacle


@pytest.mark.parametrize("rule", ["gcv", "cross-validation", "l-curve", {"parameter": 1}])
def test_data_that_are_zero_leave_nothing_to_choose(rule):
    fit = invert(blurred().A, np.zeros(400), "tv", shape=SHAPE, tuning=rule)
    assert (fit.status, fit.noise_norm, fit.model.any()) == ("zero-fits", None, False)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, "noise_norm: missing"),
        ({"tuning": "gvc"}, "Did you mean 'gcv'"),
        ({"tuning": "best"}, "needs the true model"),
        ({"tuning": "parameter"}, "needs its value"),
        ({"tuning": {"gcv": 2}}, "takes no value"),
        ({"tuning": ["gcv"]}, "is no rule"),
        ({"tuning": "gcv", "parameter": 1}, "Give one of them"),
        ({"parameter": -1}, "parameter: -1 is not a positive number"),
        ({"parameter": 2.5, "method": "l0-haar"}, "whole number"),
        ({"tuning": "gcv", "method": "l0-haar"}, "GCV does not suit it"),
        ({"tuning": "l-curve", "method": "level-set"}, "L-curve does not suit it"),
        ({"tuning": "gcv", "seed": -1}, "seed"),
    ],
)
def test_a_bad_rule_gets_one_message(change, message):
    p = blurred()
    with pytest.raises(InputError, match=message):
        invert(**{"A": p.A, "d": p.d, "method": "tv", "shape": SHAPE} | change)


@pytest.mark.parametrize(
    "given",
    ["l-curve", {"discrepancy": 1}, {"discrepancy": "0.9"}, {"parameter": 1}, {"parameter": 1.234567891e-7}],
)
def test_a_rules_name_gives_it_back(given):
    assert Rule.of(Rule.of(given).name) == Rule.of(given)
