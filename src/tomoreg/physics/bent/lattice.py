"""The nodes on which times are computed: the centres of a grid's cells, or of equal parts of them."""

import itertools
from collections.abc import Sequence

import numpy as np

from tomoreg.forward.grid import Grid
from tomoreg.physics.ground import Ground, Outline

_RINGS = 2  # of nodes around the box: an open one, so that sensors on its edge lie inside, and a closed one


class Lattice:
    """Positions on it are lengths from node 0, and z points down. Nodes are numbered in C order."""

    def __init__(
        self, grid: Grid, ground: Ground | Outline | None, refinement: Sequence[int] = (1, 1, 1)
    ) -> None:
        self.grid = grid
        self.axes = [axis for axis in range(3) if grid.shape[axis] > 1]
        rings = np.array([_RINGS * (axis in self.axes) for axis in range(3)])
        parts = np.where(rings, refinement, 1)
        self.shape = tuple((parts * grid.shape + 2 * rings).tolist())
        self.steps = np.array(grid.spacing) / parts
        self.strides = np.where(rings, [self.shape[1] * self.shape[2], self.shape[2], 1], 0)
        self._sign = np.sign(grid.step)
        self._origin = np.array(grid.box)[:, 0] + self._sign * self.steps * (0.5 - rings)

        i, j, k = (
            np.clip((np.arange(nodes) - ring) // part, 0, cells - 1)
            for nodes, ring, part, cells in zip(self.shape, rings, parts, grid.shape, strict=True)
        )
        i, j, k = np.ix_(i, j, k)
        self.is_open = np.zeros(self.shape, bool)
        self.is_open[tuple(slice(1, -1) if ring else slice(None) for ring in rings)] = True
        if isinstance(ground, Outline):
            self.is_open &= ground.holds(grid)[i, j, k]
        elif ground is not None:
            # The first node above the ground stays open, with the slowness below it, to carry the surface.
            x, y, z = (
                self._origin[axis] + self._sign[axis] * self.steps[axis] * np.arange(self.shape[axis])
                for axis in range(3)
            )
            self.is_open &= ground.depths(x, y, z) > -0.999 * self.steps[2]
            first_in_ground = np.minimum((ground.cell_depths(grid) < 0).sum(axis=2), grid.shape[2] - 1)
            k = np.maximum(k, first_in_ground[i, j])
        self.cell_of = np.ravel_multi_index((i, j, k), grid.shape).astype(np.int32).ravel()

    def positions(self, points: np.ndarray) -> np.ndarray:
        """The positions on the lattice of points in the grid's coordinates."""
        return (points - self._origin) * self._sign * (self.strides > 0)

    def points(self, positions: np.ndarray) -> np.ndarray:
        return self._origin + self._sign * positions

    def node_positions(self, nodes: np.ndarray) -> np.ndarray:
        return np.stack(np.unravel_index(nodes, self.shape), axis=-1) * self.steps

    def corners(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nodes around each position, and their weights in a linear interpolation."""
        index = np.round(positions / self.steps, 9)[..., self.axes]  # on a node, not a rounding beside it
        first = np.clip(np.floor(index), 1, np.array(self.shape)[self.axes] - 3).astype(int)
        fraction = (index - first)[..., None, :]
        sides = np.array(list(itertools.product((0, 1), repeat=len(self.axes))))
        nodes = (first[..., None, :] + sides) @ self.strides[self.axes]
        return nodes, np.where(sides, fraction, 1 - fraction).prod(axis=-1)

    def open_around(self, positions: np.ndarray) -> None:
        """Open the nodes around sensors, and those beneath, which on a steep slope may lie in the air."""
        nodes, weights = self.corners(positions)
        self.is_open.flat[nodes[weights > 0]] = True
        self.is_open[:, :, :-1] = np.logical_or.accumulate(self.is_open[:, :, :-1], axis=2)

    def nodes_near(self, position: np.ndarray) -> np.ndarray:
        """The open nodes around a position, and those within the longest step of it."""
        radius = 1.001 * self.steps[self.axes].max()
        low = np.maximum(np.ceil((position - radius) / self.steps), 0).astype(int)
        high = np.minimum((position + radius) // self.steps + 1, self.shape).astype(int)
        nodes = np.ravel_multi_index(np.ix_(*map(np.arange, low, high)), self.shape).ravel()
        near = nodes[np.linalg.norm(self.node_positions(nodes) - position, axis=1) <= radius]
        near = np.union1d(near, self.corners(position)[0])
        return near[self.is_open.flat[near]]
