"""Bent rays, for the pipeline of measured data. Velocities are arrays on the grid; their air is not read."""

from functools import cached_property

import numpy as np
from scipy import sparse

from tomoreg.measured.bent.arrivals import FirstArrivals
from tomoreg.measured.bent.bounds import Bounds
from tomoreg.measured.bent.inversion import BentInversion
from tomoreg.measured.bent.lattice import Lattice
from tomoreg.measured.bent.mesh import Mesh
from tomoreg.measured.bent.paths import ray_paths
from tomoreg.measured.bent.site import Site
from tomoreg.measured.bent.start import Start, fitted_start
from tomoreg.measured.physics import Observations, Solver

_NEGLIGIBLE = 2e-3  # of a ray's largest sensitivity
_VERTICAL_WEIGHTS = {"surface": 0.25, "mixed": 0.5, "cross-hole": 1.0}


class BentRays:
    name = "bent rays"

    def __init__(
        self,
        site: Site,
        start: str | np.ndarray = "auto",
        bounds: Bounds = (None, None),
        vertical_weight: float | None = None,
    ) -> None:
        """`start` is a velocity, or the kind of model to fit: "gradient", "constant" or "auto"."""
        self.site, self.grid, self.bounds, self._start = site, site.grid, bounds, start
        self.vertical_weight = vertical_weight or _VERTICAL_WEIGHTS[site.layout]
        self.arrivals = FirstArrivals(
            Lattice(site.grid, site.ground, site.refinement), site.source, site.receiver
        )
        self.in_ground = site.depth >= 0
        self.in_ground[:, :, -1] = True

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh(self.site, self.vertical_weight)

    def _filled(self, velocity: np.ndarray) -> np.ndarray:
        """The air takes the velocity of the ground below it."""
        layers = np.maximum(np.arange(self.grid.shape[2]), self.in_ground.argmax(axis=2)[:, :, None])
        return np.take_along_axis(np.asarray(velocity, float), layers, axis=2)

    def begin(self, training: Observations, solver: Solver, start: np.ndarray | None = None) -> BentInversion:
        chosen = self._start if start is None else start
        if isinstance(chosen, str):
            return BentInversion(self, training, solver, fitted_start(self.site, training, chosen))
        return BentInversion(self, training, solver, Start(self._filled(chosen), "the given model"))

    def predict(self, velocity: np.ndarray) -> np.ndarray:
        return self.arrivals.times(1 / self._filled(velocity))

    def residuals(self, observed: Observations, predicted: np.ndarray) -> np.ndarray:
        return observed.values - predicted

    def sensitivities(self, slowness: np.ndarray, rows: np.ndarray) -> sparse.csr_array:
        return self.arrivals.sensitivities(slowness, rows, _NEGLIGIBLE)

    def coverage(self, velocity: np.ndarray, rows: np.ndarray) -> np.ndarray:
        velocity = self._filled(velocity)
        time_spent = self.sensitivities(1 / velocity, rows).sum(axis=0).reshape(self.grid.shape)
        return np.maximum(time_spent * velocity, 0)

    def rays(self, velocity: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
        """For each row, (n, 3) points in the grid's coordinates, from its source to its receiver."""
        rays = ray_paths(self.arrivals, 1 / self._filled(velocity), rows)
        if ground := self.site.ground:
            depths = np.split(ground.depth(np.vstack(rays)), np.cumsum([len(ray) for ray in rays]))
            for ray, depth in zip(rays, depths, strict=False):
                ray[:, 2] -= ground.down * np.minimum(depth, 0)
        return rays
