"""The method's unknown m, and the slowness that it stands for: s = s₀ exp(m), bent aside near a bound."""

import numpy as np
from scipy.special import expit

_WIDTH = 0.05  # in log slowness, of the bend at a bound
_WIDEST = 8.0  # |m|: a factor of 3000, which keeps a wild trial finite
_INSIDE = 0.5  # widths by which a start keeps off a bound

Bounds = tuple[float | None, float | None]


class Parameterization:
    """`start` and `bounds` are velocities. m = 0 stands for the start, moved inside the bounds."""

    def __init__(self, start: np.ndarray, bounds: Bounds = (None, None)) -> None:
        slowest, fastest = bounds
        self._low = -np.log(fastest or start.max() * np.exp(2 * _WIDEST))
        self._high = -np.log(slowest or start.min() / np.exp(2 * _WIDEST))
        self._width = min(_WIDTH, (self._high - self._low) / 10)
        inside = np.clip(
            -np.log(start), self._low + _INSIDE * self._width, self._high - _INSIDE * self._width
        )
        self._reference = (
            inside
            + self._width * np.log(-np.expm1((self._low - inside) / self._width))
            - self._width * np.log(-np.expm1((inside - self._high) / self._width))
        )

    def _past_bounds(self, model: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        free = self._reference + np.clip(model, -_WIDEST, _WIDEST)
        return (free - self._low) / self._width, (free - self._high) / self._width

    def slowness(self, model: np.ndarray) -> np.ndarray:
        past_low, past_high = self._past_bounds(model)
        return np.exp(self._low + self._width * (np.logaddexp(0, past_low) - np.logaddexp(0, past_high)))

    def slope(self, model: np.ndarray) -> np.ndarray:
        """∂(log s)/∂m."""
        past_low, past_high = self._past_bounds(model)
        return expit(past_low) - expit(past_high)
