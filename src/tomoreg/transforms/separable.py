"""One small matrix along each axis of a volume: a wavelet level is three matrix products."""

from collections.abc import Sequence

import numpy as np

from tomoreg.native.threads import parallel_map

_SLAB_VALUES = 1 << 17  # of the larger of input and output: what the second-level cache holds with ease


def along_axes(matrices: Sequence[np.ndarray], volume: np.ndarray) -> np.ndarray:
    along_x, along_y, along_z = (matrix.astype(volume.dtype, copy=False) for matrix in matrices)
    out = np.empty((len(along_x), len(along_y), len(along_z)), volume.dtype)
    planes = np.ascontiguousarray(volume)
    step = max(1, _SLAB_VALUES // max(out[0].size, planes[0].size))

    def within_planes(source: np.ndarray, target: np.ndarray, start: int) -> None:
        slab = source[start : start + step]
        if len(along_z) > slab.shape[2]:  # the dearer product goes to the axis that is one large GEMM
            np.matmul(
                (along_y @ slab).reshape(-1, slab.shape[2]),
                along_z.T,
                out=target[start : start + step].reshape(-1, len(along_z)),
            )
        else:
            narrowed = (slab.reshape(-1, slab.shape[2]) @ along_z.T).reshape(len(slab), -1, len(along_z))
            np.matmul(along_y, narrowed, out=target[start : start + step])

    def across_planes(source: np.ndarray, target: np.ndarray) -> None:
        source, target = source.reshape(len(source), -1), target.reshape(len(target), -1)
        width = max(64, _SLAB_VALUES // max(along_x.shape))
        parts = [slice(start, start + width) for start in range(0, source.shape[1], width)]
        parallel_map(lambda part: np.matmul(along_x, source[:, part], out=target[:, part]), parts)

    # Going across planes is done where the planes are smallest.
    if out[0].size >= planes[0].size:
        middle = np.empty((len(out), *planes.shape[1:]), volume.dtype)
        across_planes(planes, middle)
        parallel_map(lambda start: within_planes(middle, out, start), range(0, len(middle), step))
    else:
        middle = np.empty((len(planes), *out.shape[1:]), volume.dtype)
        parallel_map(lambda start: within_planes(planes, middle, start), range(0, len(middle), step))
        across_planes(middle, out)
    return out


def fit_levels(length: int, wanted: int, shortest: int) -> tuple[int, int]:
    """An axis's levels, none of which splits fewer than `shortest` samples, and its padded length."""
    levels = min(wanted, (length // shortest).bit_length())
    return levels, -(-length >> levels) << levels
