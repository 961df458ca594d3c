"""A quick, smooth model whose residuals show how large the errors are, whichever method runs after it."""

import numpy as np
from scipy import sparse

from tomoreg.folds import assign_folds
from tomoreg.solvers.conjugate_gradients import conjugate_gradients, fixed_damping
from tomoreg.solvers.linear import LinearMap
from tomoreg.solvers.steps import run
from tomoreg.solvers.uneven_coverage import gram_diagonal
from tomoreg.transforms.differences import Differences

_ITERATIONS = 40  # of each fit, which goes on from the one before
_STRONGEST, _WEAKER, _MOST_STRENGTHS = 100.0, 1 / 3, 11
_HELD_OUT_ONE_IN = 5


class SmoothFit:
    """Minimizes ‖W(Am − d)‖² + μ‖∇m‖²."""

    def __init__(
        self, matrix: sparse.csr_array, data: np.ndarray, shape: tuple[int, ...], pair: np.ndarray
    ) -> None:
        self._matrix, self._data, self._pair = matrix, data.astype(np.float32), pair
        self._differences = Differences(shape)
        self._model = np.zeros(shape, np.float32)
        self._gram_diagonal = gram_diagonal(matrix).reshape(shape)
        self._strength = _STRONGEST * float(np.median(self._gram_diagonal[self._gram_diagonal > 0]))

    def residuals(self, weights: np.ndarray) -> np.ndarray:
        """d − Am of all rows, after a fit with these weights. They should be near 1 for a typical row."""
        weights, differences, mu = weights.astype(np.float32), self._differences, self._strength
        operator = LinearMap(
            lambda model: weights * (self._matrix @ model.ravel()),
            lambda data: (self._matrix.T @ (weights * data)).reshape(self._model.shape),
        )
        diagonal = self._gram_diagonal + mu * differences.norm**2 / 2
        steps = conjugate_gradients(
            operator,
            weights * self._data,
            fixed_damping(lambda model: mu * differences.gradient_adjoint(differences.gradient(model))),
            self._model,
            precondition=lambda residual: residual / diagonal,
        )
        self._model = run(steps, _ITERATIONS).last.model
        return (self._data - self._matrix @ self._model.ravel()).astype(float)

    def choose_strength(self, weights: np.ndarray) -> None:
        """Weaken μ for as long as that predicts a fifth of the station pairs better from the rest."""
        left_out = assign_folds(self._pair, _HELD_OUT_ONE_IN) == 0
        scores: list[float] = []
        for _ in range(_MOST_STRENGTHS):
            self._strength *= _WEAKER
            scores.append(float(np.abs(weights * self.residuals(weights * ~left_out))[left_out].mean()))
            if len(scores) > 1 and scores[-1] >= scores[-2]:
                self._strength /= _WEAKER ** (1 - _vertex(*scores[-3:]) if len(scores) > 2 else 1)
                return

    def weakened_residuals(self, weights: np.ndarray) -> np.ndarray:
        """Those of one more fit, with a third of μ."""
        self._strength *= _WEAKER
        return self.residuals(weights)


def _vertex(before: float, least: float, after: float) -> float:
    """How many steps past the middle score a parabola is lowest. Whole steps would differ between folds."""
    return (before - after) / (2 * (before - 2 * least + after))
