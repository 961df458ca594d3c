"""The operator that a user's Python file defines, and the checks that it has to pass."""

import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from tomoreg.errors import InputError
from tomoreg.forward.operator import Operator
from tomoreg.own_files import own_function, with_one_message

_DOT_TESTS, _ADJOINT_TOLERANCE = 3, 1e-3
_SAMPLED_ROWS = 16
# The entries are worked out if that takes few enough products, and if they are few: in all, or for each
# row and column. A Fourier transform, for one, is far faster than its matrix.
_MOST_PRODUCTS, _MOST_ENTRIES, _MOST_ENTRIES_EACH = 10_000, 2_000_000, 200
# Entries below this share of the largest are rounding error, as from a Fourier transform.
_ROUNDING = {np.float32: 1e-6, np.float64: 1e-13}
_SIGNATURE_SIZE = 4
_SMALLEST, _LARGEST = 1e-15, 1e15  # of a product with numbers near 1, whose squares float32 has to hold


class OwnOperator(Operator):
    """What `operator(shape)` in this file returns: a matrix, or anything with `matvec` and `rmatvec`."""

    def __init__(self, file: Path, sizes: Sequence[int]) -> None:
        self.file, self.sizes = file, tuple(sizes)
        self._given = given = own_function(file, "operator(shape)")(self.sizes)
        try:
            linear = aslinearoperator(given)
        except (TypeError, ValueError):
            raise InputError(
                f"{file}: `operator(shape)` returned a {type(given).__name__}. Return a SciPy or PyLops "
                "LinearOperator, or a matrix."
            ) from None
        super().__init__((int(linear.shape[0]), int(linear.shape[1])))
        self._kind = np.float32 if linear.dtype == np.float32 else np.float64
        self._products = {
            name: with_one_message(getattr(linear, name), file, name) for name in ("matvec", "rmatvec")
        }
        if self.shape[1] != math.prod(sizes) or not self.shape[0]:
            is_transposed = self.shape[0] == math.prod(sizes)
            fix = "It looks transposed" if is_transposed else "Correct it, or set `grid.shape` to its grid"
            raise InputError(
                f"{file}: its operator has the shape {self.shape}, but needs a row for each datum and a "
                f"column for each of the {math.prod(sizes)} cells of the grid {list(sizes)}. {fix}."
            )
        dims, own = ([n for n in each if n > 1] for each in (getattr(given, "dims", ()), sizes))
        if dims != own and sorted(dims) == sorted(own):
            raise InputError(
                f"{file}: its operator has the `dims` {tuple(dims)}, but the grid is {list(sizes)}. Give "
                "both in the same order."
            )

    def _product(self, name: str, vector: np.ndarray) -> np.ndarray:
        """The user's code gets a copy of the vector, and may keep the array that it returns."""
        result = np.asarray(self._products[name](vector.astype(self._kind))).ravel()
        if np.iscomplexobj(result) and np.abs(result.imag).max() > 1e-5 * np.abs(result.real).max():
            raise InputError(
                f"{self.file}: its `{name}` gives complex numbers. Make the operator real, for instance with "
                "the real and the imaginary parts as rows of their own."
            )
        with np.errstate(over="ignore"):
            return result.real.astype(np.float32)

    def forward(self, model: np.ndarray) -> np.ndarray:
        return self._product("matvec", model)

    def adjoint_product(self, data: np.ndarray) -> np.ndarray:
        return self._product("rmatvec", data)

    def check(self) -> None:
        """The dot test: ⟨Ax, y⟩ = ⟨x, Aᵀy⟩ for random x and y."""
        rng = np.random.default_rng(0)
        for _ in range(_DOT_TESTS):
            x, y = rng.standard_normal(self.shape[1]), rng.standard_normal(self.shape[0])
            image, back = self._sound("matvec", self.forward(x)), self._sound("rmatvec", self._adjoint_of(y))
            if abs(image @ y - x @ back) > _ADJOINT_TOLERANCE * np.linalg.norm(image):
                raise InputError(
                    f"{self.file}: its operator fails the dot test: ⟨Ax, y⟩ = {image @ y:.6g}, but "
                    f"⟨x, Aᵀy⟩ = {x @ back:.6g}. Make `matvec` linear, and `rmatvec` its exact adjoint."
                )

    def _adjoint_of(self, data: np.ndarray) -> np.ndarray:
        try:
            return self.adjoint_product(data)
        except InputError as error:
            if isinstance(error.__cause__, NotImplementedError):
                raise InputError(f"{self.file}: its operator has no adjoint. Give it an `rmatvec`.") from None
            raise

    def _sound(self, name: str, product: np.ndarray) -> np.ndarray:
        largest = float(np.abs(product).max())
        if not 0 < largest < math.inf:
            found = "NaN or infinity" if largest else "only zeros"
            raise InputError(f"{self.file}: its `{name}` gives {found}. Check how the operator is built.")
        if not _SMALLEST < largest < _LARGEST:
            raise InputError(
                f"{self.file}: its `{name}` gives numbers of about {largest:.0e}, which is beyond single "
                "precision. Rescale the operator."
            )
        return product.astype(float)

    @property
    def signature(self) -> np.ndarray:
        """A few numbers that tell it from any other operator."""
        rng = np.random.default_rng(0)
        image = self.forward(rng.standard_normal(self.shape[1]))
        return np.array([rng.standard_normal(len(image)) @ image for _ in range(_SIGNATURE_SIZE)])

    @property
    def _is_matrix(self) -> bool:
        return sparse.issparse(self._given) or isinstance(self._given, np.ndarray)

    @cached_property
    def _sampled_rows(self) -> np.ndarray:
        rows = np.random.default_rng(0).integers(self.shape[0], size=_SAMPLED_ROWS)
        return np.array([self.adjoint_product(_unit(self.shape[0], row)) for row in rows])

    @cached_property
    def _rounding(self) -> float:
        return _ROUNDING[self._kind] * float(np.abs(self._sampled_rows).max())

    def _as_sparse(self, lines: np.ndarray) -> sparse.csr_array:
        return sparse.csr_array(np.where(np.abs(lines) > self._rounding, lines, 0))

    @cached_property
    def entry_count(self) -> float:
        """An estimate of the number of nonzero entries."""
        return self.shape[0] * self._as_sparse(self._sampled_rows).nnz / _SAMPLED_ROWS

    @property
    def gives_entries(self) -> bool:
        """Whether its matrix is worth storing. Else every job runs the user's file."""
        is_sparse = self.entry_count <= max(_MOST_ENTRIES, _MOST_ENTRIES_EACH * sum(self.shape))
        return self._is_matrix or (is_sparse and min(self.shape) <= _MOST_PRODUCTS)

    def entries(self) -> sparse.csr_array:
        """The matrix, computed row by row, or column by column if those are fewer."""
        if self._is_matrix:
            return sparse.csr_array(self._given.real, dtype=np.float32)
        count, by_rows = min(self.shape), self.shape[0] <= self.shape[1]
        product: Any = self.adjoint_product if by_rows else self.forward
        lines = sparse.vstack([self._as_sparse(product(_unit(count, k))[None]) for k in range(count)])
        return sparse.csr_array(lines if by_rows else lines.T)


def _unit(size: int, index: int) -> np.ndarray:
    return np.eye(1, size, index, np.float32)[0]
