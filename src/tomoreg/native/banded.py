"""A matrix with few entries in each row, times a stack of dense ones. BLAS would multiply the zeros too."""

from typing import NamedTuple

import numpy as np

from tomoreg.native.jit import jit

_RUN = 1024  # values of a row, so that the rows in use stay in the cache


class Taps(NamedTuple):
    """Each row's entries in groups of four, filled up with zeros. A group takes one pass over the sum."""

    groups: np.ndarray  # how many a row has
    columns: np.ndarray  # by row, group and place
    weights: np.ndarray

    @classmethod
    def of(cls, matrix: np.ndarray) -> "Taps":
        groups = np.maximum(-(-np.count_nonzero(matrix, axis=1) // 4), 1)
        columns = np.zeros((len(matrix), 4 * groups.max()), np.int64)
        weights = np.zeros(columns.shape, matrix.dtype)
        for row, values in enumerate(matrix):
            used = np.flatnonzero(values)
            columns[row] = used[0] if len(used) else 0
            columns[row, : len(used)], weights[row, : len(used)] = used, values[used]
        return cls(groups, columns.reshape(len(matrix), -1, 4), weights.reshape(len(matrix), -1, 4))


@jit
def multiply(
    groups: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray,
    source: np.ndarray,
    out: np.ndarray,
    first: int,
    last: int,
) -> None:
    """out[n, :, first:last] = matrix @ source[n, :, first:last] for each n. The matrix is given as `Taps`."""
    for n in range(len(source)):
        for start in range(first, last, _RUN):
            stop = min(start + _RUN, last)
            for row in range(len(groups)):
                total = out[n, row, start:stop]
                for group in range(groups[row]):
                    at, by = columns[row, group], weights[row, group]
                    a, b = source[n, at[0], start:stop], source[n, at[1], start:stop]
                    c, d = source[n, at[2], start:stop], source[n, at[3], start:stop]
                    p, q, r, s = by[0], by[1], by[2], by[3]
                    if group:
                        for i in range(len(total)):
                            total[i] += p * a[i] + q * b[i] + r * c[i] + s * d[i]
                    else:
                        for i in range(len(total)):
                            total[i] = p * a[i] + q * b[i] + r * c[i] + s * d[i]
