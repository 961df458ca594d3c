"""Preconditioners for a map whose coverage is very uneven.

Cosines treat all places alike, and so cannot serve both a dense array and the empty area around it.
For AᵀA + μΔ², AᵀA is taken as diagonal: smooth changes are solved for on coarse splines, and rough ones
cell by cell.
"""

import math
from functools import cached_property, reduce

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import splu

from tomoreg.solvers.conjugate_gradients import Product

_CELLS_PER_KNOT, _DEGREE = 4, 2
_SMOOTH_GAIN = 5  # of AᵀA over its diagonal: a smooth change adds up along a path


def _splines(cells: int) -> sparse.csr_array:
    if cells <= _CELLS_PER_KNOT:
        return sparse.eye_array(cells, format="csr")
    spans = math.ceil(cells / _CELLS_PER_KNOT)
    knots = np.arange(-_DEGREE, spans + _DEGREE + 1) * cells / spans
    return BSpline.design_matrix(np.arange(cells) + 0.5, knots, _DEGREE)


def _laplacian(shape: tuple[int, ...]) -> sparse.csr_array:
    """`Differences.laplacian` as a matrix."""
    steps = [sparse.eye_array(n - 1, n, k=1) - sparse.eye_array(n - 1, n) for n in shape if n > 1]
    return reduce(sparse.kronsum, [step.T @ step for step in reversed(steps)]) / (2 * len(steps))


class UnevenCoverage:
    def __init__(self, matrix: sparse.csr_array, shape: tuple[int, ...], damping: float = 0.0) -> None:
        """The matrix has no negative entry, and its columns are square cells. `damping` adds to AᵀA."""
        squares = sparse.csr_array((matrix.data**2, matrix.indices, matrix.indptr), matrix.shape)
        self._shape, self._diagonal = shape, squares.sum(axis=0).astype(float) + damping
        # A diagonal that is no less than AᵀA, by Gershgorin's theorem.
        self.gram_bound = (matrix.T @ matrix.sum(axis=1)).reshape(shape) + damping

    @cached_property
    def _parts(self) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array, np.ndarray]:
        """The splines; the data's term and Δ² among them; and the diagonal of Δ²."""
        splines, laplacian = reduce(sparse.kron, map(_splines, self._shape)).tocsr(), _laplacian(self._shape)
        bending, of_data = laplacian @ splines, sparse.diags_array(_SMOOTH_GAIN * self._diagonal)
        return splines, splines.T @ of_data @ splines, bending.T @ bending, (laplacian**2).sum(axis=0)

    def for_laplacian(self, mu: float) -> Product:
        """A rough inverse of AᵀA + μΔ²."""
        splines, of_data, of_penalty, penalty_diagonal = self._parts
        fine = self._diagonal + mu * penalty_diagonal
        coarse = splu(
            (of_data + mu * of_penalty).tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        return lambda v: (splines @ coarse.solve(splines.T @ v.ravel()) + v.ravel() / fine).reshape(v.shape)
