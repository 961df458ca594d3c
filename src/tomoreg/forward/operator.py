"""What tomoreg's own operators share, and the choice of some of their rows."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.linalg import LinearOperator

if TYPE_CHECKING:
    from tomoreg.forward.spectrum import Spectrum


class Operator(LinearOperator):
    """A float32 sensitivity matrix. Subclasses give `forward` and `adjoint` on contiguous float32 vectors.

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
        """|A|ᵀ times the weights: how strongly the data sense each voxel."""
        raise NotImplementedError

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


def rows_of(whole: Operator, rows: np.ndarray) -> Operator:
    if np.array_equal(rows, np.arange(whole.shape[0])):
        return whole
    return (
        RowSubset(whole.whole, whole.rows[rows]) if isinstance(whole, RowSubset) else RowSubset(whole, rows)
    )
