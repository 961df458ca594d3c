"""The ground's surface, and which sensors stand on it."""

from dataclasses import dataclass

import numpy as np

from tomoreg.forward.grid import Grid

_STEEPEST_GROUND = np.tan(np.radians(60))  # a sensor more steeply below another is buried
_LEAST_IN_A_HOLE = 3  # fewer, one above the other, are a geophone and its buried shot
_LEAST_BURIED, _MOST_SHOTS = 3, 0.8  # the count and the share of shots from which all are taken as buried
_EDGE_SAMPLES = np.linspace(0, 1, 50)[:, None, None]


@dataclass(frozen=True)
class Ground:
    """Linear between its `points` (m, 3), and level beyond them. `down` is the sign of z downward."""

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
        """Below the ground, and negative in the air."""
        return self.down * (points[:, 2] - self.height(points[:, :2]))

    def depths(self, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
        return self.down * (z - self.heights(x, y)[:, :, None])

    def cell_depths(self, grid: Grid) -> np.ndarray:
        return self.depths(*(grid.centres(axis) for axis in range(3)))


def _sensor_above(sensors: np.ndarray, down: int) -> np.ndarray:
    """For each sensor the nearest one steeply above it, or itself."""
    above = np.arange(len(sensors))
    for index, sensor in enumerate(sensors):
        aside, higher = np.hypot(*(sensors - sensor)[:, :2].T), down * (sensor[2] - sensors[:, 2])
        if len(steep := np.flatnonzero(higher > _STEEPEST_GROUND * aside)):
            above[index] = steep[np.hypot(aside[steep], higher[steep]).argmin()]
    return above


def sort_sensors(sensors: np.ndarray, down: int) -> tuple[np.ndarray, np.ndarray]:
    """Of distinct sensors: which stand on the surface, and which lie in boreholes, their tops included."""
    top = _sensor_above(sensors, down)
    while (top[top] != top).any():
        top = top[top]
    in_hole = np.bincount(top)[top] >= _LEAST_IN_A_HOLE
    return (top == np.arange(len(sensors))) & ~in_hole, in_hole


def layout_of(source: np.ndarray, receiver: np.ndarray, *, elevation: bool) -> str:
    """One of "surface", "cross-hole" and "mixed"."""
    on_surface, in_hole = sort_sensors(
        np.unique(np.vstack([source, receiver]), axis=0), -1 if elevation else 1
    )
    return "surface" if not in_hole.any() else "mixed" if on_surface.any() else "cross-hole"


def ground_through(sensors: np.ndarray, down: int) -> Ground | None:
    """Through the surface sensors and over all others. Boreholes alone say nothing of the ground."""
    on_surface, _ = sort_sensors(sensors, down)
    if not on_surface.any():
        return None
    while True:
        ground = Ground(sensors[on_surface], down)
        depth = np.where(on_surface, np.inf, ground.depth(sensors))
        if depth.min() >= 0:
            return ground
        on_surface[depth.argmin()] = True


def ground_of_survey(
    source: np.ndarray, receiver: np.ndarray, down: int, least_depth: float
) -> Ground | None:
    """Through the sensors, unless most shots lie `least_depth` under the receivers' ground: in shot holes."""
    shots, receivers = np.unique(source, axis=0), np.unique(receiver, axis=0)
    if ground := ground_through(receivers, down):
        low, high = ground.points[:, :2].min(axis=0), ground.points[:, :2].max(axis=0)
        among, depth = ((shots[:, :2] >= low) & (shots[:, :2] <= high)).all(axis=1), ground.depth(shots)
        is_buried = among & (depth > least_depth)
        if is_buried.sum() >= max(_LEAST_BURIED, _MOST_SHOTS * among.sum()):
            beyond = shots[~among] - (0, 0, down * np.median(depth[is_buried]))
            shots = np.vstack([shots[among & ~is_buried], beyond])
    return ground_through(np.unique(np.vstack([shots, receivers]), axis=0), down)
