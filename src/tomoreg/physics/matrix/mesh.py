"""An irregular mesh, known by its cells' centres, and the regular grid on which the methods work.

The cells' values are P times the grid's. So a matrix G on the mesh is G P on the grid, where neighbouring
voxels are neighbours in the ground.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.physics.geometry import Box, Shape

_MOST_VOXELS_A_CELL, _FEW_VOXELS = 4, 30_000  # a grid that is chosen for a mesh stays within one of these
_LEAST_VOXELS_A_CELL = 0.5
_GAP = 2  # voxels: a notch in the mesh's outline of up to twice this width is closed
_FINE = 25  # the percentile of the distances between neighbouring cells that such a grid resolves
_ON_A_CENTRE = 0.02  # of a voxel: how far a file's rounding may move a centre


def _lattice_sizes(points: np.ndarray) -> list[int] | None:
    """The sizes of a regular grid on whose voxels all points lie, if there is one. It may have gaps."""
    sizes = []
    for values in (points - points.min(axis=0)).T:
        gaps = np.diff(np.unique(values))
        steps = round(values.max() / np.median(gaps[gaps > _ON_A_CENTRE * gaps.max()]))
        places = values * steps / values.max()
        if np.abs(places - places.round()).max() > _ON_A_CENTRE:
            return None
        sizes.append(steps + 1)
    return sizes if math.prod(sizes) <= _MOST_VOXELS_A_CELL * len(points) else None


def _usual_sizes(points: np.ndarray) -> list[int]:
    from scipy.spatial import KDTree  # on demand: the Snakefile imports this file

    extents, dimensions = np.ptp(points, axis=0), points.shape[1]
    distances = KDTree(points).query(points, dimensions + 2)[0][:, 1:].mean(axis=1)
    finest = (extents.prod() / max(_MOST_VOXELS_A_CELL * len(points), _FEW_VOXELS)) ** (1 / dimensions)
    return [max(2, round(extent / max(np.percentile(distances, _FINE), finest)) + 1) for extent in extents]


def _along(axes: np.ndarray, given: Sequence[Any] | None, key: str, file: str) -> list[Any] | None:
    """The config's sizes or ranges for the axes along which the centres differ."""
    if given and len(given) < len(axes):
        raise InputError(f"grid.{key}: it is 2D, but the cells of {file} fill a volume. Give three axes.")
    return None if given is None else [given[axis] for axis in axes] if len(given) == 3 else list(given)


def grid_around(
    centres: np.ndarray, is_sensed: np.ndarray, is_z_up: bool, shape: Shape, box: Box, file: str
) -> Grid:
    """The grid for a mesh. With no `box` it spans a regular mesh, or the sensed cells of an irregular one."""
    extents = np.ptp(centres, axis=0)
    axes = np.flatnonzero(extents > 1e-9 * extents.max())
    if len(axes) < 2 or len(centres) <= 2 * len(axes):
        raise InputError(f"{file}: its cells lie along one line, or are too few. Give a mesh in 2D or 3D.")
    points, ranges = centres[:, axes], _along(axes, box, "box", file)
    if ranges:
        lows, highs = np.sort(ranges, axis=1).T
        if (is_inside := ((lows <= points) & (points <= highs)).all(axis=1)).sum() <= len(points) / 20:
            raise InputError(
                f"grid.box: it holds only {is_inside.sum()} of the {len(points)} cells of {file}. Give it in "
                "their coordinates, or remove `box`."
            )
        points, is_sensed = points[is_inside], is_sensed[is_inside]
    if not _spans_its_axes(points):
        raise InputError(f"grid.box: it holds one line of the cells of {file}. Widen it.")
    if not _lattice_sizes(points) and _spans_its_axes(points[is_sensed]):
        points = points[is_sensed]
    sizes = _along(axes, shape, "shape", file) or _lattice_sizes(points) or _usual_sizes(points)
    whole_shape, edges = [1, 1, 1], [(at - 0.5, at + 0.5) for at in centres[0].tolist()]
    for number, (axis, size, values) in enumerate(zip(axes, sizes, points.T, strict=True)):
        half = np.ptp(values) / max(size - 1, 1) / 2
        low, high = float(values.min() - half), float(values.max() + half)
        own = (high, low) if is_z_up and axis == 2 else (low, high)
        whole_shape[axis], edges[axis] = size, ranges[number] if ranges else own
    return Grid(tuple(whole_shape), tuple(edges))


def _spans_its_axes(points: np.ndarray) -> bool:
    return len(points) > 2 * points.shape[1] and bool(np.ptp(points, axis=0).all())


def coarsening(centres: np.ndarray, grid: Grid, file: str) -> list[str]:
    """A warning if the grid cannot tell these cells apart. Those beyond its box count to its edge."""
    cells, voxels = _in_voxels(centres, grid)
    occupied = len(np.unique(np.clip(cells.round(), 0, voxels[-1]), axis=0))
    if occupied >= _LEAST_VOXELS_A_CELL * len(cells):
        return []
    return [
        f"{file}: the {len(cells)} cells that the data sense fall into {occupied} voxels, so the methods "
        "solve a much coarser problem. Give a finer `grid.shape`, or a `grid.box` around the fine cells."
    ]


def _interpolation(places: np.ndarray, shape: np.ndarray) -> sparse.csr_array:
    """Linear along each axis, at `places` that count in voxels."""
    places = np.clip(
        np.where(abs(places - places.round()) < _ON_A_CENTRE, places.round(), places), 0, shape - 1
    )
    below, matrix = np.floor(places), sparse.csr_array((len(places), shape.prod()))
    for corner in product((0, 1), repeat=len(shape)):
        weights = np.where(corner, places - below, 1 - places + below).prod(axis=1)
        voxels = np.ravel_multi_index((below + corner).astype(int).T, tuple(shape), mode="clip")
        matrix += sparse.csr_array((weights, (np.arange(len(places)), voxels)), matrix.shape)
    return matrix


def _in_voxels(centres: np.ndarray, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """The centres of the cells and of the voxels, counted in voxels along the axes that have several."""
    axes = np.flatnonzero(np.array(grid.shape) > 1)
    cells = (centres - np.array(grid.box)[:, 0]) / grid.step - 0.5
    return cells[:, axes], np.indices(grid.shape).reshape(3, -1).T[:, axes]


def nearest_cells(centres: np.ndarray, grid: Grid) -> np.ndarray:
    """For each voxel, the index of the mesh's nearest cell."""
    from scipy.spatial import KDTree

    cells, voxels = _in_voxels(centres, grid)
    return KDTree(cells).query(voxels)[1]


def grid_to_cells(centres: np.ndarray, grid: Grid) -> sparse.csr_array:
    """P. A cell that holds several voxels takes their mean, and a smaller one the value at its centre.

    A voxel lies in the cell whose centre is nearest, unless it is outside the mesh, as in the air. There
    it is farther from that centre than the cell's neighbours are.
    """
    from scipy.ndimage import binary_closing, binary_fill_holes
    from scipy.spatial import KDTree

    cells, voxels = _in_voxels(centres, grid)
    shape, tree = voxels[-1] + 1, KDTree(cells)
    interpolation, neighbours = _interpolation(cells, shape), tree.query(cells, 2 * len(shape) + 1)[0]
    if interpolation.nnz == len(cells) and neighbours[:, 1].max() < 2:  # each cell is one voxel
        return interpolation
    distance, cell = tree.query(voxels)
    is_near = np.pad((distance < neighbours[cell, -1]).reshape(shape), _GAP)
    closed = binary_closing(is_near, np.ones((3,) * len(shape)), _GAP)[(slice(_GAP, -_GAP),) * len(shape)]
    inside = np.flatnonzero(binary_fill_holes(closed))
    counts = np.bincount(cell[inside], minlength=len(cells))
    means = sparse.csr_array((1 / counts[cell[inside]], (cell[inside], inside)), interpolation.shape)
    return (
        sparse.diags_array(1.0 * (counts > 1)) @ means
        + sparse.diags_array(1.0 * (counts <= 1)) @ interpolation
    )
