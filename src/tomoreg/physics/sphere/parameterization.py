"""The unknown of a map: the relative change of the slowness, which flattens smoothly near a bound."""

import numpy as np
from scipy import sparse

from tomoreg.physics.base import Physics, RelativeSlowness

_BEND = 0.1  # the mapping flattens within this share of a bound on the slowness
_WIDEST_BEND = 0.25  # of the range between two bounds
_FAINT = 1e-4  # a relative change of a datum that counts as none


class BoundedSlowness(RelativeSlowness):
    """`bounds` are velocities. The highest is never missing, so that the slowness stays positive.

    Away from the bounds the data are linear in m, and most maps need one step.
    """

    def __init__(
        self, physics: Physics, constant: float, start: np.ndarray | None, bounds: tuple[float | None, float]
    ) -> None:
        super().__init__(physics, constant, start)
        least, most = constant / bounds[1], constant / bounds[0] if bounds[0] else np.inf
        self._widths = [min(_BEND * bound, _WIDEST_BEND * (most - least), 1.0) for bound in (least, most)]
        self._straight = least + self._widths[0], most - self._widths[1]
        self._first = np.clip(constant / self._start, *self._straight)

    def _bent(self, model: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slowness over s₀, and its derivative by m."""
        free = self._first + model
        inside = np.clip(free, *self._straight)
        width = np.where(free < inside, -self._widths[0], self._widths[1])
        slope = np.exp((inside - free) / width)
        return inside + width * (1 - slope), slope

    def velocity(self, model: np.ndarray) -> np.ndarray:
        return self._constant / self._bent(model)[0]

    def jacobian(self, model: np.ndarray, rows: np.ndarray, errors: np.ndarray) -> sparse.csr_array:
        matrix = super().jacobian(model, rows, errors)
        if (slope := self._bent(model)[1]).min() < 1:
            matrix.data *= slope.astype(np.float32).ravel()[matrix.indices]
        return matrix

    def is_linear_up_to(self, model: np.ndarray) -> bool:
        if not (bend := self._bent(model)[0] - self._first - model).any():
            return True
        shares = self._physics.sensitivity(self._start, self._physics.rows)
        return bool((shares @ np.abs(bend).ravel() <= _FAINT * shares.sum(axis=1)).all())
