"""Whole inversions, with the search for the regularization parameter, by tomoreg and by its peers.

A peer would take an hour on the SciPy operator. So its iterations are counted by running it on tomoreg's
operator, where it takes the same steps, and a sample of them is timed on the SciPy operator.
"""

import contextlib
import math
from collections.abc import Callable

import numpy as np
import pylops
import pyproximal
from scipy.sparse.linalg import LinearOperator

from benchmarks.parts import Result
from benchmarks.study import Study, timed
from tomoreg import invert
from tomoreg.forward.spectrum import symmetric_spectrum
from tomoreg.native.threads import serial_blas
from tomoreg.solvers.linear import LinearMap, gram_norm
from tomoreg.solvers.penalties import SumOfModuli
from tomoreg.transforms.differences import Differences
from tomoreg.transforms.orthogonal import OrthogonalWavelet

_SAMPLED_ITERATIONS = 10
Solve = Callable[[LinearOperator, float, int], np.ndarray]


class _Cell:
    """The salt dome's data. A study computes ‖AᵀA‖ and the spectrum only once, so they are not timed."""

    def __init__(self) -> None:
        self.study = Study()
        self.shape, self.operator = self.study.grid.shape, self.study.operator()
        self.data, self.noise_norm = self.study.data(self.operator)
        self.operator.gram_norm = gram_norm(LinearMap(self.operator.matvec, self.operator.rmatvec), self.data)

    def ours(self, method: str, iterations: int | str) -> tuple[float, np.ndarray, float]:
        known = {"shape": self.shape, "noise_norm": self.noise_norm}
        # A short run first loads the compiled loops.
        invert(self.operator, self.data, method, iterations=10, tolerance=0.9, **known)
        seconds, fit = timed(lambda: invert(self.operator, self.data, method, iterations=iterations, **known))
        assert fit.reached
        return seconds, fit.model, fit.parameter

    def peer(self, solve: Solve, iterations: int) -> Result:
        """Bisection on log μ over the four decades below ‖Aᵀd‖∞, to the same tolerance."""
        high = float(np.abs(self.operator.rmatvec(self.data)).max())
        low, ratio, trials = high / 1e4, math.inf, 0
        while abs(ratio - 1) > 1e-3:
            mu, trials = math.sqrt(low * high), trials + 1
            with serial_blas():
                model = solve(self.operator, mu, iterations)
            ratio = np.linalg.norm(self.operator @ model - self.data) / self.noise_norm
            low, high = (low, mu) if ratio > 1 else (mu, high)
        baseline = self.study.baseline()
        short, long = (timed(lambda n=n: solve(baseline, mu, n))[0] for n in (1, 1 + _SAMPLED_ITERATIONS))
        print(f"  the peer took {trials} trials of {iterations} iterations", flush=True)
        return trials * iterations * (long - short) / _SAMPLED_ITERATIONS, model


def _wrapped(forward: Callable, adjoint: Callable, shape: tuple[int, int]) -> pylops.LinearOperator:
    return pylops.FunctionOperator(forward, adjoint, *shape, dtype="float32")


def l1_d4() -> Result:
    return _Cell().ours("l1-d4", 100)[:2]


def l1_d4_peer() -> Result:
    """PyLops has no wavelets on the interval, so it borrows tomoreg's."""
    cell = _Cell()
    frame = OrthogonalWavelet(cell.shape, "d4")

    def solve(operator: LinearOperator, mu: float, iterations: int) -> np.ndarray:
        product = _wrapped(
            lambda w: operator.matvec(frame.synthesize(w.astype(np.float32)).ravel()),
            lambda r: frame.analyse(operator.rmatvec(r.astype(np.float32)).reshape(cell.shape)).ravel(),
            operator.shape,
        )
        step = 0.95 / cell.operator.gram_norm
        w = pylops.optimization.sparsity.fista(
            product, cell.data, niter=iterations, eps=2 * mu, alpha=step, tol=0
        )[0]
        return frame.synthesize(w).ravel()

    return cell.peer(solve, 100)


def tv() -> Result:
    cell = _Cell()
    cell.operator.spectrum = symmetric_spectrum(cell.operator.tiles)
    return cell.ours("tv", "converged")[:2]


def tv_peer() -> Result:
    """The peer gets the best of three step sizes, and is told when it is within 0.1% of the minimum."""
    cell = _Cell()
    differences, voxels, rows = Differences(cell.shape), cell.study.grid.size, len(cell.data)
    scale = differences.norm / math.sqrt(cell.operator.gram_norm)  # gives both blocks one norm
    _, best, best_mu = cell.ours("tv", "converged")

    def objective(model: np.ndarray) -> float:
        variation = SumOfModuli().value(differences.gradient(model.reshape(cell.shape)))
        return np.linalg.norm(cell.operator @ model.ravel() - cell.data) ** 2 + 2 * best_mu * variation

    def solve(
        operator: LinearOperator, mu: float, iterations: int, tau: float, watch: Callable | None = None
    ) -> np.ndarray:
        gradient = _wrapped(
            lambda m: differences.gradient(m.reshape(cell.shape)).ravel(),
            lambda p: differences.gradient_adjoint(p.reshape(3, *cell.shape)).ravel(),
            (3 * voxels, voxels),
        )
        rays = _wrapped(
            lambda m: scale * operator.matvec(m),
            lambda y: scale * operator.rmatvec(y.astype(np.float32)),
            operator.shape,
        )
        misfit = pyproximal.L2(b=scale * cell.data, sigma=1 / (mu * scale**2))
        terms = pyproximal.VStack([pyproximal.L21(3), misfit], nn=[3 * voxels, rows])
        sigma, start = 0.99 / (2 * differences.norm**2 * tau), np.zeros(voxels, np.float32)
        stacked = pylops.VStack([gradient, rays])
        return pyproximal.optimization.primaldual.PrimalDual(
            pyproximal.Box(), terms, stacked, start, tau, sigma, niter=iterations, callback=watch
        )

    target, needed = 1.001 * objective(best), {}
    for tau in (0.01, 0.03, 0.003):
        count = 0

        def watch(model: np.ndarray, tau: float = tau) -> None:
            nonlocal count
            count += 1
            if count % 10 == 0 and objective(model) <= target:
                needed[tau] = count
                raise StopIteration

        with contextlib.suppress(StopIteration), serial_blas():
            solve(cell.operator, best_mu, min(needed.values(), default=3000), tau, watch)
    tau = min(needed, key=needed.get)
    return cell.peer(lambda operator, mu, iterations: solve(operator, mu, iterations, tau), needed[tau])
