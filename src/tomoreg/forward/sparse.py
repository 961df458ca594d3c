"""The general operator: any survey on any grid, or a user's own matrix, as threaded CSR products."""

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from tomoreg.forward.grid import Grid
from tomoreg.forward.operator import Operator
from tomoreg.forward.quadrature import RowIntegrator
from tomoreg.forward.survey import Survey
from tomoreg.native.jit import jit
from tomoreg.native.threads import parallel_map, run_ranges, serial_blas


def kernel_matrix(grid: Grid, survey: Survey) -> csr_array:
    integrate = RowIntegrator(grid)
    with serial_blas():
        rows = parallel_map(
            lambda i: integrate(survey.source[i], survey.receiver[i], survey.wavelength[i]),
            range(len(survey)),
        )
    starts = np.cumsum([0, *(len(voxels) for voxels, _ in rows)])
    starts = starts.astype(np.int32 if starts[-1] < 2**31 else np.int64)
    voxels, values = (np.concatenate(part) for part in zip(*rows, strict=True))
    return csr_array((values, voxels, starts), shape=(len(survey), grid.size))


@jit
def _rows_times(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    x: np.ndarray,
    out: np.ndarray,
    first: int,
    last: int,
) -> None:
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    for row in range(first, last):
        # Four chains of scalar sums outrun vector gathers. Unsigned indices need no check for wrap-around.
        a = b = c = d = np.float32(0)
        entry, end = np.uint64(starts[row]), np.uint64(starts[row + 1])
        while entry + three < end:
            a += values[entry] * x[columns[entry]]
            b += values[entry + one] * x[columns[entry + one]]
            c += values[entry + two] * x[columns[entry + two]]
            d += values[entry + three] * x[columns[entry + three]]
            entry += four
        while entry < end:
            a += values[entry] * x[columns[entry]]
            entry += one
        out[row] = (a + b) + (c + d)


@jit
def _columns_times(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    y: np.ndarray,
    out: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Threads own ranges of columns, so they need neither a stored transpose nor a sum at the end."""
    for row in range(len(y)):
        begin, end, weight = starts[row], starts[row + 1], y[row]
        if last - first < len(out):
            of_row = columns[begin:end]
            begin, end = begin + np.searchsorted(of_row, first), begin + np.searchsorted(of_row, last)
        for entry in range(np.uint64(begin), np.uint64(end)):
            out[columns[entry]] += values[entry] * weight


class SparseOperator(Operator):
    def __init__(self, matrix: csr_array) -> None:
        super().__init__(matrix.shape)
        self.matrix = csr_array(matrix, dtype=np.float32)
        self.matrix.sum_duplicates()  # and sorts each row
        columns = self.matrix.indices.astype(np.int32, copy=False).view(np.uint32)
        self._arrays = self.matrix.indptr.astype(np.int64), columns, self.matrix.data

    @cached_property
    def _column_cost(self) -> np.ndarray:
        sample = self.matrix.indices[:: 1 + self.matrix.nnz // 1_000_000]
        return np.concatenate([[0], np.cumsum(np.bincount(sample, minlength=self.shape[1]))])

    def forward(self, model: np.ndarray) -> np.ndarray:
        data = np.empty(self.shape[0], np.float32)
        run_ranges(lambda first, last: _rows_times(*self._arrays, model, data, first, last), self._arrays[0])
        return data

    def adjoint_product(self, data: np.ndarray) -> np.ndarray:
        model = np.zeros(self.shape[1], np.float32)
        run_ranges(
            lambda first, last: _columns_times(*self._arrays, data, model, first, last), self._column_cost
        )
        return model

    def absolute_column_sums(self, row_weights: np.ndarray) -> np.ndarray:
        return self._column_sums(np.abs(self.matrix.data), row_weights)

    def squared_column_sums(self, row_weights: np.ndarray) -> np.ndarray:
        return self._column_sums(np.square(self.matrix.data), row_weights)

    def _column_sums(self, entries: np.ndarray, row_weights: np.ndarray) -> np.ndarray:
        """The weighted column sums of the matrix, with these entries in place of its own."""
        sums, weights = np.zeros(self.shape[1], np.float32), row_weights.astype(np.float32)
        _columns_times(*self._arrays[:2], entries, weights, sums, 0, len(sums))
        return sums
