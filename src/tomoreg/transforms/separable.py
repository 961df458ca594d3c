"""One small matrix along each axis of a volume: a wavelet level is three matrix products."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tomoreg.native import banded
from tomoreg.native.vectors import in_pieces

_FULLEST_BAND = 1 / 3  # of a matrix's entries: with more, BLAS is the faster
_SHORTEST_ROW = 32  # of the values that one entry multiplies: with fewer, BLAS is the faster


class _Factor:
    def __init__(self, matrix: np.ndarray) -> None:
        self.matrix = np.ascontiguousarray(matrix)

    @cached_property
    def _taps(self) -> banded.Taps | None:
        is_banded = np.count_nonzero(self.matrix) <= _FULLEST_BAND * self.matrix.size
        return banded.Taps.of(self.matrix) if is_banded else None

    def _multiply(self, source: np.ndarray, out: np.ndarray, first: int, last: int) -> None:
        if last - first >= _SHORTEST_ROW and self._taps:
            banded.multiply(*self._taps, source, out, first, last)
        else:
            np.matmul(self.matrix, source[:, :, first:last], out=out[:, :, first:last])

    def along(self, axis: int, volume: np.ndarray) -> np.ndarray:
        rows, columns = self.matrix.shape
        out = np.empty((*volume.shape[:axis], rows, *volume.shape[axis + 1 :]), volume.dtype)
        stack, width = math.prod(volume.shape[:axis]), math.prod(volume.shape[axis + 1 :])
        source, target = volume.reshape(stack, columns, width), out.reshape(stack, rows, width)
        longer = max(rows, columns)
        if width == 1:  # one large product serves the whole stack
            lines, results = source[..., 0], target[..., 0]
            in_pieces(lambda a, b: np.matmul(lines[a:b], self.matrix.T, out=results[a:b]), stack, longer)
        elif stack == 1:
            in_pieces(lambda a, b: self._multiply(source, target, a, b), width, longer)
        else:
            in_pieces(lambda a, b: self._multiply(source[a:b], target[a:b], 0, width), stack, longer * width)
        return out


class Separable:
    """The product of a matrix along x, one along y and one along z."""

    def __init__(self, matrices: Sequence[np.ndarray]) -> None:
        self._matrices = matrices
        self._by_type: dict[np.dtype, list[_Factor]] = {}
        self.shape = tuple(len(matrix) for matrix in matrices)  # of its result

    @cached_property
    def transposed(self) -> "Separable":
        return Separable([matrix.T for matrix in self._matrices])

    def __call__(self, volume: np.ndarray) -> np.ndarray:
        if volume.dtype not in self._by_type:
            self._by_type[volume.dtype] = [_Factor(matrix.astype(volume.dtype)) for matrix in self._matrices]
        factors, volume = self._by_type[volume.dtype], np.ascontiguousarray(volume)
        # Along z the zeros are multiplied too, so that is done where the volume is smallest.
        for axis in (2, 1, 0) if self.shape[2] > volume.shape[2] else (0, 1, 2):
            volume = factors[axis].along(axis, volume)
        return volume


def fit_levels(length: int, wanted: int, shortest: int) -> tuple[int, int]:
    """An axis's levels, none of which splits fewer than `shortest` samples, and its padded length."""
    levels = min(wanted, (length // shortest).bit_length())
    return levels, -(-length >> levels) << levels
