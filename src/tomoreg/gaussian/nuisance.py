"""Unknowns that no penalty sees, such as statics. They are eliminated, so a method never meets them.

Let Z, divided by the errors, be the sensitivity to unknowns u with a unit Gaussian prior. The minimum of
‖r − Zu‖² + ‖u‖² is ‖Wr‖² for W = (I + ZZᵀ)^−½. So W turns the data's errors into independent ones.
"""

import numpy as np
from scipy import sparse
from scipy.linalg import eigh

from tomoreg.forward.operator import Operator


class Nuisance:
    def __init__(self, columns: sparse.csr_array) -> None:
        self._columns, self._transposed = columns, sparse.csr_array(columns.T)
        self._values, self._vectors = eigh((self._transposed @ columns).toarray(), driver="evd")
        root = np.sqrt(1 + np.maximum(self._values, 0))
        half = self._vectors / np.sqrt(root * (1 + root))
        self._core = (half @ half.T).astype(np.float32)  # W = I − Z core Zᵀ

    def whitened(self, residuals: np.ndarray) -> np.ndarray:
        """W times a vector, or times each column of a matrix."""
        shared = self._core @ (self._transposed @ residuals).astype(np.float32)
        return (residuals - self._columns @ shared).astype(residuals.dtype, copy=False)

    def whitened_gram(self, gram: np.ndarray) -> np.ndarray:
        """W A Aᵀ W from A Aᵀ."""
        return self.whitened(self.whitened(gram).T)

    def unknowns(self, residuals: np.ndarray) -> np.ndarray:
        """The u that minimizes ‖r − Zu‖² + ‖u‖² for these residuals r."""
        return self._vectors @ (self._vectors.T @ (self._transposed @ residuals) / (1 + self._values))


class Whitened(Operator):
    """W A."""

    def __init__(self, operator: Operator, nuisance: Nuisance) -> None:
        super().__init__(operator.shape)
        self._operator, self._nuisance = operator, nuisance

    def forward(self, model: np.ndarray) -> np.ndarray:
        return self._nuisance.whitened(self._operator.forward(model))

    def adjoint_product(self, data: np.ndarray) -> np.ndarray:
        return self._operator.adjoint_product(self._nuisance.whitened(data))
