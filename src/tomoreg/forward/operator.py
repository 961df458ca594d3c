"""What tomoreg's own operators share, and the choice and scaling of their rows."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

if TYPE_CHECKING:
    from tomoreg.forward.spectrum import Spectrum

_PROBES = 32  # of random signs, from which the sizes of the columns are estimated to about an eighth
_ROUNDING = 1e-6  # of the largest column: a smaller one is rounding error, as from a Fourier transform


class Operator(LinearOperator):
    """A float32 sensitivity matrix. Subclasses give `forward` and `adjoint_product` on contiguous vectors.

    `gram_norm` is ‖AᵀA‖ and `spectrum` the eigendecomposition of A Aᵀ, where they are known.
    """

    def __init__(self, shape: tuple[int, int]) -> None:
        super().__init__(np.dtype(np.float32), shape)
        self.gram_norm: float | None = None
        self.spectrum: Spectrum | None = None

    def forward(self, model: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def adjoint_product(self, data: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def absolute_column_sums(self, row_weights: np.ndarray) -> np.ndarray:
        """|A|ᵀ times the weights: how strongly the data sense each voxel.

        From products alone that is exact where a column has one sign. Elsewhere its norm stands in.
        """
        norms = np.sqrt(self.squared_column_sums(row_weights**2))
        sums = np.maximum(np.abs(self.rmatvec(row_weights)), norms)
        return np.where(sums > _ROUNDING * sums.max(), sums, 0)

    def squared_column_sums(self, row_weights: np.ndarray) -> np.ndarray:
        """The diagonal of Aᵀ W A. From products alone it is an estimate."""
        rng, roots = np.random.default_rng(0), np.sqrt(row_weights)
        probes = (roots * rng.choice([-1.0, 1.0], len(roots)) for _ in range(_PROBES))
        return sum((self.rmatvec(probe) ** 2 for probe in probes), np.zeros(self.shape[1])) / _PROBES

    def _matvec(self, model: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(model):
            return self._matvec(model.real) + 1j * self._matvec(model.imag)
        return self.forward(_single(model)).astype(np.result_type(self.dtype, model), copy=False)

    def _rmatvec(self, data: np.ndarray) -> np.ndarray:
        if np.iscomplexobj(data):
            return self._rmatvec(data.real) + 1j * self._rmatvec(data.imag)
        return self.adjoint_product(_single(data)).astype(np.result_type(self.dtype, data), copy=False)


def _single(vector: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.asarray(vector).ravel(), dtype=np.float32)


class RowSubset(Operator):
    """Some rows of a whole operator. A hole in the coverage is not symmetric, so all rows are computed."""

    def __init__(self, whole: Operator, rows: np.ndarray) -> None:
        super().__init__((len(rows), whole.shape[1]))
        self.whole, self.rows = whole, rows

    def embed(self, data: np.ndarray) -> np.ndarray:
        padded = np.zeros(self.whole.shape[0], np.float32)
        padded[self.rows] = data
        return padded

    def forward(self, model: np.ndarray) -> np.ndarray:
        return self.whole.forward(model)[self.rows]

    def adjoint_product(self, data: np.ndarray) -> np.ndarray:
        return self.whole.adjoint_product(self.embed(data))

    def absolute_column_sums(self, row_weights: np.ndarray) -> np.ndarray:
        return self.whole.absolute_column_sums(self.embed(row_weights))

    def squared_column_sums(self, row_weights: np.ndarray) -> np.ndarray:
        return self.whole.squared_column_sums(self.embed(row_weights))


class ScaledRows(Operator):
    """Each row times its factor, with no copy of the entries."""

    def __init__(self, operator: Operator, factors: np.ndarray) -> None:
        super().__init__(operator.shape)
        self._operator, self._factors = operator, factors.astype(np.float32)

    def forward(self, model: np.ndarray) -> np.ndarray:
        return self._factors * self._operator.forward(model)

    def adjoint_product(self, data: np.ndarray) -> np.ndarray:
        return self._operator.adjoint_product(self._factors * data)

    def squared_column_sums(self, row_weights: np.ndarray) -> np.ndarray:
        return self._operator.squared_column_sums(self._factors.astype(float) ** 2 * row_weights)


def scaled_rows(matrix: sparse.csr_array | Operator, factors: np.ndarray) -> sparse.csr_array | Operator:
    if isinstance(matrix, Operator):
        return ScaledRows(matrix, factors)
    values = matrix.data * np.repeat(factors.astype(np.float32), np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


def rows_of(whole: Operator, rows: np.ndarray) -> Operator:
    if np.array_equal(rows, np.arange(whole.shape[0])):
        return whole
    return (
        RowSubset(whole.whole, whole.rows[rows]) if isinstance(whole, RowSubset) else RowSubset(whole, rows)
    )
