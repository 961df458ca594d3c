"""Measured travel times: a constant background, weighted rows, and cross-validation.

The model is the relative slowness perturbation m, so t = t₀ + s₀ T m and v = v₀ / (1 + m). T holds
path lengths: a kernel's row times its ray's length, or the user's matrix as it is.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tomoreg.forward.sparse import SparseOperator
from tomoreg.forward.spectrum import gram_matrix, gram_spectrum
from tomoreg.inversion import make_problem, solve
from tomoreg.methods.fit import Fit
from tomoreg.methods.method import Method
from tomoreg.native.threads import serial_blas

log = logging.getLogger("tomoreg")

_EXACT_ALGEBRA_ROWS = 6000
_LEVEL_STEP = 0.8  # from one candidate misfit to the next
_MOST_LEVELS = 30


@dataclass(frozen=True)
class Validated:
    fit: Fit
    fold_misfit: np.ndarray  # the RMS of each fold's held-out weighted residuals
    residual: np.ndarray  # weighted
    fallback: str  # why the discrepancy principle was not used, if it was asked for
    cross_validated: bool

    def facts(self, has_errors: bool) -> dict[str, object]:
        """What a store records. With errors, the misfit ratio is √(χ²/N) however the parameter was chosen."""
        chi2 = float(np.mean(self.residual**2)) if has_errors else None
        facts: dict[str, object] = {
            "chi2": chi2,
            "cv_misfit": float(self.fold_misfit.mean()),
            "message": self.fit.message,
        }
        if not self.cross_validated:
            return facts
        reason = (
            f"{self.fallback}, so the parameter was chosen by cross-validation. " if self.fallback else ""
        )
        return facts | {
            "status": "cross-validated" if self.fit.reached or self.fallback else self.fit.status,
            "reached": self.fit.reached and not self.fallback,
            "message": (reason + self.fit.message).strip(),
            "misfit_ratio": self.fit.misfit_ratio if chi2 is None else math.sqrt(chi2),
        }


def assign_folds(pair: np.ndarray, folds: int) -> np.ndarray:
    """The same folds for every method. Rows of one source and receiver stay together."""
    pairs, index = np.unique(pair, return_inverse=True)
    return np.random.default_rng(0).permutation(len(pairs))[index] % min(folds, len(pairs))


class WeightedSystem:
    """Rows and data divided by their errors, so that χ²/N = 1 is a misfit of 1 a datum."""

    def __init__(
        self,
        matrix: sparse.csr_array,
        data: np.ndarray,
        fold: np.ndarray,
        shape: tuple[int, ...],
        spacing: tuple[float, ...],
    ) -> None:
        self._matrix, self._data, self._fold = sparse.csr_array(matrix, dtype=np.float32), data, fold
        self._shape, self._spacing = shape, spacing
        self._gram: np.ndarray | None = None

    def _fit(
        self,
        rows: np.ndarray,
        level: float,
        method: Method,
        iterations: int | None,
        tolerance: float,
        reachable_only: bool,
    ) -> Fit | None:
        operator = SparseOperator(self._matrix[rows])
        problem = make_problem(
            operator, self._data[rows], self._shape, level * math.sqrt(len(rows)), self._spacing
        )
        if reachable_only and problem.pilot.misfit > problem.noise_norm:
            return None
        if method.uses_algebra(iterations) and len(self._data) <= _EXACT_ALGEBRA_ROWS:
            self._gram = gram_matrix(self._matrix) if self._gram is None else self._gram
            operator.spectrum = gram_spectrum(self._gram[np.ix_(rows, rows)])
        return solve(problem, method, iterations, tolerance)

    def _residual(self, fit: Fit) -> np.ndarray:
        return self._data - self._matrix @ fit.model.ravel()

    def _held_out(
        self, level: float, fit_rows: Callable[[np.ndarray, float, bool], Fit | None], reachable_only: bool
    ) -> np.ndarray | None:
        scores = []
        for fold in range(self._fold.max() + 1):
            fit = fit_rows(np.flatnonzero(self._fold != fold), level, reachable_only)
            if fit is None or (reachable_only and not _is_usable(fit)):
                return None
            scores.append(math.sqrt(np.mean(self._residual(fit)[self._fold == fold] ** 2)))
            log.info("misfit level %.4g, fold %d: held-out misfit %.4g", level, fold, scores[-1])
        return np.array(scores)

    def invert(
        self, method: Method, iterations: int | None, tolerance: float, has_errors: bool, tuning: str
    ) -> Validated:
        def fit_rows(rows: np.ndarray, level: float, reachable_only: bool) -> Fit | None:
            with serial_blas():
                return self._fit(rows, level, method, iterations, tolerance, reachable_only)

        everything, fallback = np.arange(len(self._data)), ""
        if tuning == "discrepancy":
            fit = fit_rows(everything, 1.0, True) if has_errors else None
            if fit is not None and _is_usable(fit):
                scores = self._held_out(1.0, fit_rows, False)
                assert scores is not None
                return Validated(fit, scores, self._residual(fit), "", False)
            fallback = (
                "χ²/N = 1 is out of reach with these errors" if has_errors else "The times have no errors"
            )

        # Tighten the fit from that of the background until the held-out misfit has twice failed to fall.
        level = math.sqrt(np.mean(self._data**2)) or 1.0
        tried: list[tuple[float, float, np.ndarray]] = []
        for _ in range(_MOST_LEVELS):
            scores = self._held_out(level, fit_rows, bool(tried))
            if scores is None:
                break
            tried.append((float(np.mean(scores**2)), level, scores))
            if len(tried) - np.argmin([score for score, _, _ in tried]) > 2:
                break
            level *= _LEVEL_STEP
        # All rows together are harder to fit than a fold's share, so the best level may be out of reach.
        for _, level, scores in sorted(tried, key=lambda entry: entry[0]):  # noqa: B007
            fit = fit_rows(everything, level, level != tried[0][1])
            if fit is not None and (_is_usable(fit) or level == tried[0][1]):
                break
        assert fit is not None and scores is not None
        return Validated(fit, scores, self._residual(fit), fallback, True)


def _is_usable(fit: Fit) -> bool:
    """A slowness of zero or less fits no ground."""
    return fit.status != "unreachable" and float(fit.model.min()) > -1
