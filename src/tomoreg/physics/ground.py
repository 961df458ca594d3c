"""The boundary with the air: the ground surface of a section or a volume, and the outline of a plan."""

from dataclasses import dataclass

import numpy as np

from tomoreg.forward.grid import Grid

_EDGE_SAMPLES = np.linspace(0, 1, 50)[:, None, None]


@dataclass(frozen=True)
class Ground:
    """The ground surface: linear between its `points` (m, 3), and level beyond them.

    `down` is 1 if z is a depth, and −1 if it is an elevation.
    """

    points: np.ndarray
    down: int

    def height(self, where: np.ndarray) -> np.ndarray:
        """The ground's z at (n, 2) horizontal positions."""
        centre = self.points[:, :2].mean(axis=0)
        known, where, z = self.points[:, :2] - centre, where - centre, self.points[:, 2]
        _, spreads, directions = np.linalg.svd(known, full_matrices=False)
        if len(known) < 3 or spreads[1] <= 1e-3 * spreads[0]:
            order = np.argsort(known @ directions[0])
            return np.interp(where @ directions[0], known[order] @ directions[0], z[order])
        # On demand: the Snakefile imports this file.
        from scipy.interpolate import LinearNDInterpolator, NearestNDInterpolator
        from scipy.spatial import Delaunay

        triangles = Delaunay(known)
        height = LinearNDInterpolator(triangles, z)(where)
        first, last = np.column_stack([known, z])[triangles.convex_hull.T]
        rim = (first + _EDGE_SAMPLES * (last - first)).reshape(-1, 3)
        outside = np.isnan(height)
        height[outside] = NearestNDInterpolator(rim[:, :2], rim[:, 2])(where[outside])
        return height

    def heights(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        columns = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
        return self.height(columns.reshape(-1, 2)).reshape(len(x), len(y))

    def depth(self, points: np.ndarray) -> np.ndarray:
        """The depth of points below the surface, which is negative in the air."""
        return self.down * (points[:, 2] - self.height(points[:, :2]))

    def depths(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        return self.down * (z - self.heights(x, y)[:, :, None])

    def cell_depths(self, grid: Grid) -> np.ndarray:
        return self.depths(*(grid.centres(axis) for axis in range(3)))


@dataclass(frozen=True)
class Outline:
    """The convex hull of sensors in plan. Its `points` (m, 3) run counterclockwise."""

    points: np.ndarray

    @classmethod
    def around(cls, sensors: np.ndarray) -> "Outline":
        """The outline of sensors, which must not lie on one line."""
        from scipy.spatial import ConvexHull

        return cls(sensors[ConvexHull(sensors[:, :2] - sensors[:, :2].mean(axis=0)).vertices])

    def depth(self, points: np.ndarray) -> np.ndarray:
        """How far inside it these points lie, and negative outside."""
        corners, depth = self.points[:, :2], np.full(points.shape[:-1], np.inf)
        for corner, side in zip(corners, np.roll(corners, -1, axis=0) - corners, strict=True):
            depth = np.minimum(depth, (points[..., :2] - corner) @ (-side[1], side[0]) / np.hypot(*side))
        return depth

    def holds(self, grid: Grid) -> np.ndarray:
        """The cells inside it, and those just outside between which the sensors lie."""
        centres = np.stack(np.meshgrid(*map(grid.centres, range(3)), indexing="ij"), axis=-1)
        return self.depth(centres) > -np.hypot(grid.spacing[0], grid.spacing[1])
