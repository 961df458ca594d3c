"""Path integrals: the time along a great circle is a row of lengths times the slownesses.

Slowness is interpolated bilinearly between the cells' centres, so a path's time changes smoothly as
it moves across the grid. Lengths are measured on the sphere; the projection only says where a step lies.
"""

import numpy as np
from scipy import sparse

from tomoreg.physics.sphere.arcs import Arcs
from tomoreg.physics.sphere.grid import MapGrid

_STEPS_PER_CELL = 3
_STEPS_AT_ONCE = 200_000


def path_matrix(map_grid: MapGrid, arcs: Arcs) -> sparse.csr_array:
    """The km of each path that fall to each cell. A row sums to its path's length."""
    steps = np.maximum(np.ceil(_STEPS_PER_CELL * arcs.length_km / map_grid.cell_km).astype(int), 1)
    batch = np.cumsum(steps) // _STEPS_AT_ONCE
    batches = np.split(np.arange(len(arcs)), np.flatnonzero(np.diff(batch)) + 1)
    return sparse.vstack([_rows(map_grid, arcs[rows], steps[rows]) for rows in batches], format="csr")


def _rows(map_grid: MapGrid, arcs: Arcs, steps: np.ndarray) -> sparse.csr_array:
    """The rows of these arcs, by the midpoint rule with `steps` equal steps along each."""
    arc = np.repeat(np.arange(len(arcs), dtype=np.int32), steps)
    step = np.arange(len(arc)) - np.repeat(np.cumsum(steps) - steps, steps)
    midpoints = map_grid.projection.to_map(arcs.points(arc, (step + 0.5) / steps[arc]))
    cells, shares = _four_neighbours(map_grid, midpoints)
    lengths = shares * (arcs.length_km / steps)[arc]
    entries = lengths.ravel(), (np.tile(arc, len(cells)), cells.ravel())
    return sparse.csr_array(entries, shape=(len(arcs), map_grid.grid.size)).astype(np.float32)


def _four_neighbours(map_grid: MapGrid, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cells whose centres surround each point, and their bilinear weights: two arrays (4, points)."""
    grid = map_grid.grid
    shape = np.array(grid.shape[:2])
    position = np.clip((points - [grid.centres(0)[0], grid.centres(1)[0]]) / map_grid.cell_km, 0, shape - 1)
    below = np.minimum(position.astype(np.int32), shape - 2)
    (i, j), (east, north) = below.T, (position - below).T
    corner = i * shape[1] + j
    cells = np.array([corner, corner + 1, corner + shape[1], corner + shape[1] + 1], dtype=np.int32)
    return cells, np.array([(1 - east) * (1 - north), (1 - east) * north, east * (1 - north), east * north])
