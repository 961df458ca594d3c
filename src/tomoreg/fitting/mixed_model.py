"""The most likely values of a smooth ground and of statics, where all of them are Gaussian.

    d = A m + Σ Zₖ sₖ + noise

The ground m has a Matérn spectrum, and the statics sₖ of each kind are independent. A solver takes the
variance of each of these effects and of each row's noise. Few data are solved exactly, and more by conjugate
gradients, with random probes for the traces.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from scipy import fft, sparse
from scipy.linalg import blas, cholesky, lapack

from tomoreg.forward.operator import Operator
from tomoreg.forward.sparse import SparseOperator
from tomoreg.solvers.conjugate_gradients import conjugate_gradients, fixed_damping
from tomoreg.solvers.linear import LinearMap
from tomoreg.solvers.steps import Step, run
from tomoreg.transforms.differences import Differences, cosine_transform, inverse_cosine_transform

GROUND = "ground"
Columns = Mapping[str, sparse.csr_array]
Sensitivity: TypeAlias = sparse.csr_array | Operator

_SMOOTHNESS = 1.5  # the power by which the ground's spectrum falls with the squared wavenumber
_MOST_EXACT_ROWS, _MOST_DENSE_ENTRIES = 1200, 50_000_000
_COLUMNS_AT_ONCE = 4096
_SIGNS, _MOST_PROBES = 6000, 4  # in all probes together
_MOST_ITERATIONS, _WINDOW, _SETTLED = 300, 8, 2e-3  # so many iterations gain this share of the objective


class Ground:
    """A prior of unit variance, correlated over a good part of the grid."""

    def __init__(self, shape: tuple[int, ...], spacing: tuple[float, ...]) -> None:
        squares = Differences(shape, spacing).squared_wavenumbers()
        spectrum = (squares + 4 * squares[squares > 0].min(initial=1)) ** -_SMOOTHNESS
        self.shape, self.spectrum = shape, (spectrum / spectrum.mean()).astype(np.float32)

    def sample(self) -> np.ndarray:
        white = np.random.default_rng(0).standard_normal(self.shape, np.float32)
        return inverse_cosine_transform(np.sqrt(self.spectrum) * white).ravel()

    def precision_times(self, model: np.ndarray) -> np.ndarray:
        return inverse_cosine_transform(cosine_transform(model.reshape(self.shape)) / self.spectrum).ravel()


@dataclass(frozen=True)
class Solution:
    model: np.ndarray
    statics: dict[str, np.ndarray]  # the values of the other effects
    residuals: np.ndarray  # what no effect explains
    unfitted: np.ndarray  # each row's 1 − leverage: the share of its own noise that stays in its residual
    squares: dict[str, float]  # of each effect's values, in prior standard deviations
    freedom: dict[str, float]  # each effect's degrees of freedom


class MixedModel(Protocol):
    def solve(self, variances: Mapping[str, float], noise: np.ndarray) -> Solution:
        """Only the effects in `variances` take part. `noise` is a variance too."""


class Exact:
    """By the inverse of the data's covariance."""

    def __init__(self, matrix: Sensitivity, data: np.ndarray, ground: Ground, columns: Columns) -> None:
        self._matrix, self._data, self._ground, self._columns = matrix, data, ground, columns
        axes = [1 + axis for axis, size in enumerate(ground.shape) if size > 1]
        if isinstance(matrix, Operator):
            rows = np.array([matrix.adjoint_product(unit) for unit in np.eye(len(data), dtype=np.float32)])
        else:
            rows = matrix.astype(np.float32).toarray()
        rows = rows.reshape(-1, *ground.shape)
        rows = fft.dctn(rows, axes=axes or [1], norm="ortho", overwrite_x=True).reshape(len(data), -1)
        rows *= np.sqrt(ground.spectrum).ravel()
        # Each effect's covariance in the data, of which only the upper triangle is kept.
        self._kernels = {kind: np.triu((part @ part.T).toarray()) for kind, part in columns.items()}
        self._kernels[GROUND] = np.zeros((len(data), len(data)))
        for first in range(0, rows.shape[1], _COLUMNS_AT_ONCE):
            part = rows[:, first : first + _COLUMNS_AT_ONCE].astype(float)
            self._kernels[GROUND] += blas.dsyrk(1.0, part.T, trans=1, lower=True).T

    def solve(self, variances: Mapping[str, float], noise: np.ndarray) -> Solution:
        covariance = np.diag(noise)
        for name, variance in variances.items():
            blas.daxpy(self._kernels[name].ravel(), covariance.ravel(), a=variance)
        factor = cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
        inverse = lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T
        weights, diagonal = blas.dsymv(1.0, inverse.T, self._data, lower=True), inverse.diagonal()
        squares, freedom = {}, {}
        for name, variance in variances.items():
            kernel, own = self._kernels[name], self._kernels[name].diagonal()
            squares[name] = variance * float(2 * weights @ kernel @ weights - weights**2 @ own)
            freedom[name] = variance * float(2 * np.vdot(inverse, kernel) - diagonal @ own)
        pull = cosine_transform((self._matrix.T @ weights).reshape(self._ground.shape))
        model = inverse_cosine_transform(variances[GROUND] * self._ground.spectrum * pull)
        statics = {k: size * (self._columns[k].T @ weights) for k, size in variances.items() if k != GROUND}
        return Solution(
            model.astype(np.float32), statics, noise * weights, noise * diagonal, squares, freedom
        )


class _SideBySide(Operator):
    def __init__(self, blocks: Iterable[Sensitivity]) -> None:
        self._blocks = [block if isinstance(block, Operator) else SparseOperator(block) for block in blocks]
        self._edges = np.cumsum([block.shape[1] for block in self._blocks])
        super().__init__((self._blocks[0].shape[0], self._edges[-1]))

    def forward(self, model: np.ndarray) -> np.ndarray:
        parts = zip(self._blocks, np.split(model, self._edges[:-1]), strict=True)
        return np.sum([block.forward(part) for block, part in parts], axis=0)

    def adjoint_product(self, data: np.ndarray) -> np.ndarray:
        return np.concatenate([block.adjoint_product(data) for block in self._blocks])

    def squared_column_sums(self, row_weights: np.ndarray) -> np.ndarray:
        return np.concatenate([block.squared_column_sums(row_weights) for block in self._blocks])


class Iterative:
    """Each solve goes on from the one before, which may be that of an `earlier` linearization."""

    def __init__(
        self,
        matrix: Sensitivity,
        data: np.ndarray,
        ground: Ground,
        columns: Columns,
        earlier: "Iterative | None" = None,
    ) -> None:
        self._data, self._ground, self._blocks = data, ground, {GROUND: matrix, **columns}
        edges = np.cumsum([0, *(block.shape[1] for block in self._blocks.values())])
        self._parts = dict(zip(self._blocks, map(slice, edges, edges[1:]), strict=False))
        self._operator = _SideBySide(self._blocks.values())
        probes = min(math.ceil(_SIGNS / len(data)), _MOST_PROBES)
        self._signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (probes, len(data)))
        self._latest = np.zeros((1 + probes, edges[-1]), np.float32)
        if earlier:
            for name in earlier._parts.keys() & self._parts.keys():
                self._latest[:, self._parts[name]] = earlier._latest[:, earlier._parts[name]]

    def _fit(self, variances: Mapping[str, float], weights: np.ndarray, data: np.ndarray) -> None:
        """`data` holds the data and the probes, over their errors. The unknowns go to `_latest`."""
        cells, precision = self._parts[GROUND], np.zeros(self._operator.shape[1], np.float32)
        for name, variance in variances.items():
            precision[self._parts[name]] = 1 / variance
        diagonal = precision.copy()
        diagonal[cells] *= np.mean(1 / self._ground.spectrum)
        diagonal += self._operator.squared_column_sums(weights**2)
        scaling = (precision > 0) / np.maximum(diagonal, 1e-30)

        def prior(unknowns: np.ndarray) -> np.ndarray:
            return precision * np.append(
                self._ground.precision_times(unknowns[cells]), unknowns[cells.stop :]
            )

        operator = LinearMap(
            lambda unknowns: weights * self._operator.forward(unknowns),
            lambda values: self._operator.adjoint_product(weights * values),
        )
        for latest, values in zip(self._latest, data, strict=True):
            objectives = [math.inf] * _WINDOW

            def done(step: Step, objectives: list[float] = objectives) -> bool:
                objectives.append(step.objective)
                return step.objective >= (1 - _SETTLED) * objectives[-1 - _WINDOW]

            start = latest * (precision > 0)
            steps = conjugate_gradients(operator, values, fixed_damping(prior), start, None, scaling.__mul__)
            latest[:] = run(steps, _MOST_ITERATIONS, done).last.model

    def solve(self, variances: Mapping[str, float], noise: np.ndarray) -> Solution:
        weights = (noise**-0.5).astype(np.float32)
        self._fit(variances, weights, np.vstack([weights * self._data, self._signs]).astype(np.float32))
        found, responses = self._latest[0], self._latest[1:].T
        model, squares, freedom, leverage = found[self._parts[GROUND]], {}, {}, np.zeros(len(noise))
        for name, variance in variances.items():
            part = self._parts[name]
            pull = self._ground.precision_times(model) if name == GROUND else found[part]
            squares[name] = float(found[part] @ pull) / variance
            own = weights * np.mean(self._signs.T * (self._blocks[name] @ responses[part]), axis=1)
            freedom[name], leverage = float(own.sum()), leverage + own
        residuals = self._data - self._operator.forward(found)
        statics = {name: found[self._parts[name]].copy() for name in variances if name != GROUND}
        return Solution(
            model.reshape(self._ground.shape).copy(), statics, residuals, 1 - leverage, squares, freedom
        )


def mixed_model(
    matrix: Sensitivity,
    data: np.ndarray,
    ground: Ground,
    columns: Columns,
    earlier: MixedModel | None = None,
) -> MixedModel:
    if len(data) <= _MOST_EXACT_ROWS and math.prod(matrix.shape) <= _MOST_DENSE_ENTRIES:
        return Exact(matrix, data, ground, columns)
    return Iterative(matrix, data, ground, columns, earlier if isinstance(earlier, Iterative) else None)
