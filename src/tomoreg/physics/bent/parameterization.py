"""The unknown m of bent rays: s = s₀ exp(m) on a mesh that follows the topography.

Near a velocity bound the mapping flattens smoothly, so that no velocity passes the bound.
"""

import numpy as np
from scipy import sparse
from scipy.special import expit

from tomoreg.physics.bent.arrivals import FirstArrivals
from tomoreg.physics.bent.mesh import Mesh
from tomoreg.physics.bent.site import Site
from tomoreg.physics.bent.start import Start
from tomoreg.physics.parameterization import Parameterization

NEGLIGIBLE = 2e-3  # of a ray's largest sensitivity
_WIDTH = 0.05  # in log slowness: the range over which the mapping flattens at a bound
_WIDEST = 8.0  # |m|: a factor of 3000, which keeps a wild trial finite
_INSIDE = 0.5  # the starting model is kept this many widths inside the bounds


class LogSlowness(Parameterization):
    """`bounds` are velocities. m = 0 stands for the start, moved inside them."""

    def __init__(
        self,
        site: Site,
        arrivals: FirstArrivals,
        mesh: Mesh,
        begin: Start,
        bounds: tuple[float | None, float | None],
    ) -> None:
        super().__init__(site.grid)
        self._site, self._arrivals, self._mesh = site, arrivals, mesh
        self.shape, self.spacing, self.is_bounded = mesh.shape, mesh.spacing, any(bounds)
        self.depths = mesh.depths
        self.facts = {"start": begin.description, "vertical_weight": mesh.vertical_weight}
        (slowest, fastest), start = bounds, begin.velocity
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
        free = self._reference + np.clip(self.on_grid(model), -_WIDEST, _WIDEST)
        return (free - self._low) / self._width, (free - self._high) / self._width

    def _slowness(self, model: np.ndarray) -> np.ndarray:
        past_low, past_high = self._past_bounds(model)
        return np.exp(self._low + self._width * (np.logaddexp(0, past_low) - np.logaddexp(0, past_high)))

    def on_grid(self, model: np.ndarray) -> np.ndarray:
        return self._mesh.on_grid(model)

    def from_grid(self, field: np.ndarray) -> np.ndarray:
        return self._mesh.from_grid(field)

    def velocity(self, model: np.ndarray) -> np.ndarray:
        return np.where(self._site.in_ground, 1 / self._slowness(model), np.nan)

    def predict(self, model: np.ndarray) -> np.ndarray:
        return self._arrivals.times(self._slowness(model))

    def jacobian(self, model: np.ndarray, rows: np.ndarray, errors: np.ndarray) -> sparse.csr_array:
        matrix = self._arrivals.sensitivities(self._slowness(model), rows, NEGLIGIBLE)  # by log slowness
        past_low, past_high = self._past_bounds(model)
        matrix.data *= (expit(past_low) - expit(past_high)).astype(np.float32).ravel()[matrix.indices]
        matrix.data /= np.repeat(errors.astype(np.float32), np.diff(matrix.indptr))
        return matrix @ self._mesh.to_cells
