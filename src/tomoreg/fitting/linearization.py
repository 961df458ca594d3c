"""The problem of one Gauss–Newton step, as a method sees it: ‖A(m − mₖ) − r‖² + λ‖m − mₖ‖² ≤ target².

The λ term stands for what the linearization leaves out. It enters as further rows, so any method
honours it unchanged, and it vanishes as the steps settle, so it is no part of the answer.
A linear physics has λ = 0.
"""

import copy
import math
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import blas, eigh

from tomoreg.forward.operator import Operator
from tomoreg.forward.sparse import SparseOperator
from tomoreg.gaussian.nuisance import Nuisance, Whitened
from tomoreg.inversion import can_diagonalize, projector
from tomoreg.methods.problem import Problem
from tomoreg.native.vectors import dot
from tomoreg.solvers.conjugate_gradients import conjugate_gradients, fixed_damping
from tomoreg.solvers.linear import LinearMap, counted, gram_norm
from tomoreg.solvers.projection import Projection, fitting_weight
from tomoreg.solvers.steps import Step, run
from tomoreg.solvers.uneven_coverage import UnevenCoverage

_MOST_DENSE_ENTRIES = 50_000_000
_MOST_ROWS_OF_A_MAP = 1000  # with more, a map's preconditioners are faster than the exact projection
_FAINT = 1e-3  # of λ: an eigenvalue of A Aᵀ below it counts as 0
_SAME_RAYS = 0.05  # a model that has changed by less than this fraction of its norm keeps its rays
_FIT_ITERATIONS = 200
_LATE_GAIN = 0.01  # of the whole gain: if the last third of the iterations brought less, they end


class Linearization:
    """A = `jacobian` and r = `residuals`, both over the errors, about the model mₖ.

    With a `nuisance`, the residuals have been whitened by it, and A is whitened here.
    """

    def __init__(
        self,
        jacobian: sparse.csr_array | Operator,
        residuals: np.ndarray,
        model: np.ndarray,
        spacing: tuple[float, ...],
        nuisance: Nuisance | None = None,
    ) -> None:
        self.operator = jacobian if isinstance(jacobian, Operator) else SparseOperator(jacobian)
        self.operator = Whitened(self.operator, nuisance) if nuisance else self.operator
        self._whitened_gram = nuisance.whitened_gram if nuisance else None
        self._matrix = None if isinstance(jacobian, Operator) else jacobian
        self._shape, self._spacing = model.shape, spacing
        self.residuals, self.model = residuals.astype(np.float32), model.ravel().astype(np.float32)
        self.products = counted(LinearMap(self.operator.forward, self.operator.adjoint_product))
        self._traced_in = self.model
        self._undamped_projection = projector(self.operator, self._matrix, self._whitened_gram)

    def moved_to(self, model: np.ndarray, residuals: np.ndarray) -> "Linearization | None":
        """The linearization about a nearby model along the same rays, or None if it needs new rays."""
        if np.linalg.norm(model.ravel() - self._traced_in) > _SAME_RAYS * np.linalg.norm(model):
            return None
        moved = copy.copy(self)
        moved.residuals, moved.model = residuals.astype(np.float32), model.ravel().astype(np.float32)
        return moved

    @cached_property
    def gram_norm(self) -> float:
        return self.operator.gram_norm or gram_norm(self.products, self.residuals)

    @cached_property
    def spectrum(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The eigenvalues of A Aᵀ, ascending, and its eigenvectors as rows."""
        matrix = self._matrix
        if matrix is None or not can_diagonalize(matrix) or math.prod(matrix.shape) > _MOST_DENSE_ENTRIES:
            return None
        gram = blas.ssyrk(1.0, _crossed_columns(matrix).T, trans=1)
        if self._whitened_gram:
            gram = self._whitened_gram(gram + np.triu(gram, 1).T)
        values, vectors = eigh(gram, lower=False, driver="evd", overwrite_a=True, check_finite=False)
        return values.astype(float), np.ascontiguousarray(vectors.T)

    def misfit(self, model: np.ndarray) -> float:
        """‖A(m − mₖ) − r‖²."""
        left = self.products.forward(model.ravel().astype(np.float32) - self.model) - self.residuals
        return dot(left, left)

    def closest(self, damping: float, enough: float = 0.0) -> Step:
        """The step from mₖ that about minimizes the damped misfit. It stops once that is small `enough`."""
        steps = conjugate_gradients(
            self.products, self.residuals, fixed_damping(lambda v: damping * v), np.zeros_like(self.model)
        )
        objectives = [dot(self.residuals, self.residuals)]

        def done(step: Step) -> bool:
            objectives.append(step.objective)
            late_gain = objectives[len(objectives) * 2 // 3 - 1] - step.objective
            return step.objective <= enough or late_gain <= _LATE_GAIN * (objectives[0] - step.objective)

        return run(steps, _FIT_ITERATIONS, done).last

    def problem(self, damping: float, target: float) -> Problem:
        def damped_projection(problem: Problem) -> Projection | None:
            return None if self.spectrum is None else _DampedProjection(self, damping, problem.noise_norm)

        operator = _Stacked(self.operator, math.sqrt(damping)) if damping else self.operator
        data = operator.forward(self.model)
        data[: len(self.residuals)] += self.residuals
        problem = Problem(operator, data, target, self._shape, self._spacing, self.gram_norm + damping)
        problem.make_projection = damped_projection if damping else self._undamped_projection
        is_map = self._shape[2] == 1 and math.isclose(*self._spacing[:2])
        if is_map and self._matrix is not None and self._matrix.data.min() >= 0:
            problem.preconditioners = UnevenCoverage(self._matrix, self._shape, damping)
            if len(self.residuals) > _MOST_ROWS_OF_A_MAP:
                problem.make_projection = lambda problem: None
        return problem


def _crossed_columns(matrix: sparse.csr_array) -> np.ndarray:
    """The columns that hold an entry, as a dense array."""
    is_crossed = np.zeros(matrix.shape[1], bool)
    is_crossed[matrix.indices] = True
    place = np.cumsum(is_crossed, dtype=np.int32) - 1
    shape = matrix.shape[0], int(place[-1]) + 1
    return sparse.csr_array((matrix.data, place[matrix.indices], matrix.indptr), shape).toarray()


class _Stacked(Operator):
    """A stacked on top of `root` times the identity."""

    def __init__(self, top: Operator, root: float) -> None:
        super().__init__((sum(top.shape), top.shape[1]))
        self._top, self._root = top, root

    def forward(self, model: np.ndarray) -> np.ndarray:
        return np.concatenate([self._top.forward(model), self._root * model])

    def adjoint_product(self, data: np.ndarray) -> np.ndarray:
        rows = self._top.shape[0]
        return self._top.adjoint_product(data[:rows]) + self._root * data[rows:]


class _DampedProjection:
    """A `DataProjection` for the stacked rows, from the spectrum of A Aᵀ alone.

    Their singular values are √(σ² + λ) along A's own directions, and √λ across all of those.
    """

    is_exact = True

    def __init__(self, about: Linearization, damping: float, radius: float) -> None:
        assert about.spectrum is not None
        values, vectors = about.spectrum
        first = np.searchsorted(values, _FAINT * damping)
        self._about, self._damping = about, damping
        self._squares, self._vectors = values[first:], vectors[first:]
        self._data = (self._vectors @ about.residuals).astype(float)
        self._eigenvalues = np.append(self._squares, 0) + damping
        explained = np.sum(self._data**2 * self._squares / self._eigenvalues[:-1])
        self._least = max(dot(about.residuals, about.residuals) - explained, 0)
        self._room = math.sqrt(max(radius**2 - self._least, 1e-6 * radius**2))

    def least_misfit(self) -> float:
        return math.sqrt(self._least)

    def _fitting_weight(self, change: np.ndarray, image: np.ndarray) -> float:
        singular, stacked = np.sqrt(self._squares), self._eigenvalues[:-1]
        along = image / singular
        across = math.sqrt(self._damping * max(dot(change, change) - along @ along, 0))
        coefficients = np.append((stacked * along - singular * self._data) / np.sqrt(stacked), across)
        return fitting_weight(self._eigenvalues, coefficients, self._room)

    def __call__(
        self, model: np.ndarray, weight: float | None = None
    ) -> tuple[np.ndarray, np.ndarray, float]:
        about = self._about
        change = model.ravel() - about.model
        predicted = about.products.forward(change)
        image = (self._vectors @ predicted).astype(float)
        weight = self._fitting_weight(change, image) if weight is None else weight
        shrink = 1 / (1 + weight * self._damping)
        gain = weight * shrink * self._squares
        fitted = ((shrink * image - self._data) * gain / (1 + gain)).astype(np.float32) @ self._vectors
        residual = shrink * predicted - about.residuals - fitted
        kept = shrink * (change - weight * about.products.adjoint(residual))
        stacked_residual = np.concatenate([residual, math.sqrt(self._damping) * kept])
        return (change - kept).reshape(model.shape), stacked_residual, weight
