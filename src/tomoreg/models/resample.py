"""Resample cell values onto equal cells, one axis at a time.

Each new cell takes the mean of the old cells over a window around its centre. The window is the new
cell where that is the wider, which conserves the mean and does not alias. Otherwise it is as wide as
the old cells there, which on an even axis is linear interpolation.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

_SAME = 0.02  # of a cell; coordinates kept in float32 are about this uneven


def axis_weights(edges: np.ndarray, window: tuple[float, float], count: int) -> csr_array | None:
    """Weights from the cells within ascending `edges` to `count` cells in `window`; None if equal."""
    new, step = np.linspace(*window, count + 1, retstep=True)
    if len(edges) == len(new) and np.abs(edges - new).max() < _SAME * step:
        return None
    centres = (new[1:] + new[:-1]) / 2
    half = np.maximum(step, np.interp(centres, (edges[1:] + edges[:-1]) / 2, np.diff(edges))) / 2
    overlap = np.minimum((centres + half)[:, None], edges[1:]) - np.maximum(
        (centres - half)[:, None], edges[:-1]
    )
    overlap[overlap < 1e-9 * step] = 0
    return csr_array(overlap / overlap.sum(axis=1, keepdims=True))


def resample(values: np.ndarray, weights: Sequence[csr_array | None]) -> np.ndarray:
    """Apply each axis's weights. Only one x slab at a time is held in float64 at the old resolution."""
    along_x, along_y, along_z = weights
    if all(matrix is None for matrix in weights):
        return values.astype(np.float32)
    shape = [
        old if matrix is None else matrix.shape[0] for old, matrix in zip(values.shape, weights, strict=True)
    ]
    slabs = np.empty((len(values), *shape[1:]))
    for index, slab in enumerate(values):
        slab = slab.astype(np.float64) if along_y is None else along_y @ slab.astype(np.float64)
        slabs[index] = slab if along_z is None else (along_z @ slab.T).T
    if along_x is not None:
        slabs = (along_x @ slabs.reshape(len(values), -1)).reshape(shape)
    return slabs.astype(np.float32)
