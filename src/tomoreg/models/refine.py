"""Transfer volumes between a grid and a finer one that divides each cell into equal parts."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import zoom

FINE_AXES = ("fine_x", "fine_y", "fine_z")


def interpolated(volume: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """A smooth volume on the finer grid of this shape, by cubic splines."""
    return zoom(volume, np.divide(shape, volume.shape), order=3, mode="reflect", grid_mode=True)


def block_means(volume: np.ndarray, shape: Sequence[int], counted: np.ndarray | bool = True) -> np.ndarray:
    """Average onto the coarser `shape`, over each block's `counted` cells, or over all if none is counted."""
    parted = [
        size for coarse, fine in zip(shape, volume.shape, strict=True) for size in (coarse, fine // coarse)
    ]
    counted = np.broadcast_to(counted, volume.shape).reshape(parted)
    counted = counted | ~counted.any(axis=(1, 3, 5), keepdims=True)
    return volume.reshape(parted).mean(axis=(1, 3, 5), dtype=float, where=counted)
