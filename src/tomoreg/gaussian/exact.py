"""The mixed model by Cholesky factors: of the data's covariance, or of the unknowns' precision."""

import math

import numpy as np
from scipy import fft
from scipy.linalg import blas, cho_solve, cholesky, lapack

from tomoreg.forward.operator import Operator
from tomoreg.gaussian.field import Field
from tomoreg.gaussian.mixed_model import (
    Blocks,
    MixedModel,
    Prior,
    Sensitivity,
    Solution,
    Values,
    log_likelihood,
)
from tomoreg.transforms.differences import LONGEST_COSINE_MATRIX, cosine_transform, inverse_cosine_transform

_AT_ONCE = 4096  # columns, or rows
# In noise variances, summed over all data: the cosines that together add less than the first are left out
# while a field learns, and those that add less than the second are summed in single precision.
_NEGLIGIBLE, _SINGLE_PRECISION = 1.0, 1e4
_NEGLIGIBLE_SHARE = 1e-4  # of a weak field's own variance, the most that is left out
_MOST_GROWTH = 30  # of a field over the noise, before its kernel is summed again
_FEW_COLUMNS = 256  # of a sparse block: up to these it is multiplied as a dense one
_PROBES = 16


def _columns(block: Sensitivity) -> np.ndarray:
    """The transpose, as a dense array."""
    if not isinstance(block, Operator):
        return block.T.astype(np.float32).toarray(order="C")
    rows, columns = block.shape
    if rows <= columns:
        return np.column_stack([block.adjoint_product(unit) for unit in np.eye(rows, dtype=np.float32)])
    return np.array([block.forward(unit) for unit in np.eye(columns, dtype=np.float32)])


def _in_cosines(columns: np.ndarray, field: Field | None) -> np.ndarray:
    """The cosine transform along the first axis, which runs over the field's cells."""
    shape, before = columns.shape, 1
    for size in field.shape if field else ():
        columns, before = columns.reshape(before, size, -1), before * size
        if size > LONGEST_COSINE_MATRIX:
            columns = fft.dct(columns, axis=1, norm="ortho")
        elif size > 1:
            columns = fft.dct(np.eye(size, dtype=columns.dtype), axis=0, norm="ortho") @ columns
    return columns.reshape(shape)


def _gram(columns: np.ndarray) -> np.ndarray:
    """The upper triangle of the sum of the columns' outer products, in the columns' precision."""
    return (
        blas.get_blas_funcs("syrk", [columns])(1.0, columns.T, lower=True).T if len(columns) else np.zeros(())
    )


def _by_cosine(prior: Prior, values: np.ndarray) -> np.ndarray:
    return values if prior.field and prior.field.learns else values.sum(keepdims=True)


class ByData(MixedModel):
    """Factors the data's covariance, which suits few data. Symmetric matrices keep their upper triangles."""

    def __init__(self, blocks: Blocks, data: np.ndarray) -> None:
        super().__init__(blocks, data)
        self._cosines: dict[str, np.ndarray] = {}
        self._kernels: dict[str, tuple[Field | None, np.ndarray]] = {}
        self._signals: dict[str, float] = {}  # each field's variance over the noise, when it was summed
        self._kept: dict[str, tuple[np.ndarray, np.ndarray]] = {}  # the cosines in a kernel, and their data
        self._factor = np.empty(0)

    def _kernel(self, name: str) -> np.ndarray:
        """The covariance of an effect of unit variance, in the data."""
        (variance, field), block = self._priors[name], self.blocks[name]
        signal = variance / self._noise.min()
        is_precise = signal < _MOST_GROWTH * self._signals.get(name, math.inf)
        if name in self._kernels and self._kernels[name][0] is field and is_precise:
            return self._kernels[name][1]
        if field is not None:
            kernel, self._signals[name] = self._field_kernel(name, variance, field), signal
        elif block.shape[1] <= _FEW_COLUMNS:
            kernel = _gram(_columns(block).astype(float))
        else:
            kernel = np.triu((block @ block.T).toarray())
        self._kernels[name] = field, kernel
        return kernel

    def _field_kernel(self, name: str, variance: float, field: Field) -> np.ndarray:
        if name not in self._cosines:
            self._cosines[name] = _in_cosines(_columns(self.blocks[name]), field)
        cosines, spectrum = self._cosines[name], field.spectrum.ravel()
        sizes = variance * spectrum * np.einsum("ij,ij->i", cosines, cosines) / self._noise.min()
        order = np.argsort(sizes)
        totals = np.cumsum(sizes[order], dtype=float)
        first, strong = np.searchsorted(
            totals, [min(_NEGLIGIBLE, _NEGLIGIBLE_SHARE * totals[-1]) * field.learns, _SINGLE_PRECISION]
        )
        columns = cosines[order[first:]] * np.sqrt(spectrum[order[first:], None])
        kernel = np.zeros((len(self.data),) * 2) + _gram(columns[: strong - first])
        for begin in range(strong - first, len(columns), _AT_ONCE):
            kernel += _gram(columns[begin : begin + _AT_ONCE].astype(float))
        self._kept[name] = order[first:], columns
        return kernel

    def _values(self, weights: np.ndarray) -> Values:
        values = {}
        for name, (variance, field) in self._priors.items():
            pull = self.blocks[name].T @ weights
            if field:
                pull = inverse_cosine_transform(field.spectrum * cosine_transform(pull.reshape(field.shape)))
            values[name] = (variance * pull.ravel()).astype(np.float32)
        return values

    def mean(self, data: np.ndarray) -> Values:
        return self._values(cho_solve((self._factor, True), data, check_finite=False))

    def _solution(self) -> Solution:
        covariance = np.diag(self._noise)
        for name, prior in self._priors.items():
            blas.daxpy(self._kernel(name).ravel(), covariance.ravel(), a=prior.variance)
        self._factor = cholesky(covariance.T, lower=True, overwrite_a=True, check_finite=False)
        root = lapack.dtrtri(self._factor, lower=True)[0]
        inverse = lapack.dlauum(root, lower=True)[0].T
        weights, diagonal = blas.dsymv(1.0, inverse.T, self.data, lower=True), inverse.diagonal()
        squares, freedom = {}, {}
        for name, (variance, field) in self._priors.items():
            if field and field.learns:
                kept, columns = self._kept[name]
                whitened = blas.strmm(1.0, root.astype(np.float32), columns.T, lower=True)
                squares[name], freedom[name] = np.zeros((2, field.spectrum.size))
                squares[name][kept] = variance * np.square(columns @ weights.astype(np.float32), dtype=float)
                freedom[name][kept] = variance * np.einsum("ij,ij->j", whitened, whitened)
            else:
                kernel = self._kernel(name)
                own = kernel.diagonal()
                squares[name] = variance * np.array([2 * weights @ kernel @ weights - weights**2 @ own])
                freedom[name] = variance * np.array([2 * np.vdot(inverse, kernel) - diagonal @ own])
        log_determinant = 2 * np.log(self._factor.diagonal()).sum()
        return Solution(
            self._values(weights),
            self._noise * weights,
            self._noise * diagonal,
            squares,
            freedom,
            log_likelihood(weights @ self.data, log_determinant, len(weights)),
        )


class ByUnknowns(MixedModel):
    """Factors the unknowns' precision, which suits few cells.

    The unknowns are divided by their prior standard deviations, and a field's are its cosine coefficients.
    Beyond the `most` cosines, it keeps those that add most variance to the data, and is no longer exact.
    """

    def __init__(self, blocks: Blocks, data: np.ndarray, most: float = math.inf) -> None:
        super().__init__(blocks, data)
        self._most = most
        self._kept: dict[str, np.ndarray] = {}  # the indices of each effect's unknowns
        self._columns: dict[str, np.ndarray] = {}  # their columns of the sensitivity matrix
        self._factor = self._deviations = np.empty(0)

    def _strongest(self) -> dict[str, np.ndarray]:
        """The indices of the unknowns to keep. Random probes tell how much the data sense each cosine."""
        kept = {name: np.arange(self.blocks[name].shape[1]) for name in self._priors}
        fields = {name: field for name, (_, field) in self._priors.items() if field}
        if sum(len(kept[name]) for name in fields) <= self._most:
            return kept
        probes = np.random.default_rng(0).standard_normal((len(self.data), _PROBES), np.float32)
        probes /= np.sqrt(self._noise[:, None])
        sizes = {}
        for name, field in fields.items():
            sensed = np.square(_in_cosines(self.blocks[name].T @ probes, field)).mean(axis=1)
            sizes[name] = self._priors[name].variance * field.spectrum.ravel() * sensed
        least = np.sort(np.concatenate(list(sizes.values())))[-int(self._most)]
        return kept | {name: np.flatnonzero(own >= least) for name, own in sizes.items()}

    def _keep(self, name: str, numbers: np.ndarray) -> None:
        if name in self._kept and np.array_equal(numbers, self._kept[name]):
            return
        block, field = self.blocks[name], self._priors[name].field
        self._kept[name] = numbers
        if field is None:
            self._columns[name] = _columns(block)
        else:
            batches = np.array_split(numbers, 1 + len(numbers) // _FEW_COLUMNS)
            self._columns[name] = np.vstack(
                [(block @ field.cosines(each)).T for each in batches if len(each)]
                or [np.empty((0, len(self.data)))]
            )

    def _rows(self, first: int) -> np.ndarray:
        """A batch of rows of the scaled sensitivity matrix, divided by the data's errors."""
        chosen = slice(first, first + _AT_ONCE)
        rows = np.vstack([self._columns[name][:, chosen] for name in self._priors]).T
        return rows * self._deviations / np.sqrt(self._noise[chosen, None])

    def _parted(self, unknowns: np.ndarray) -> Values:
        """The unknowns split by effect, with zeros for those that are left out."""
        edges = np.cumsum([len(self._kept[name]) for name in self._priors])
        return {
            name: np.bincount(self._kept[name], own, self.blocks[name].shape[1]).astype(float)
            for name, own in zip(self._priors, np.split(unknowns, edges[:-1]), strict=True)
        }

    def _unknowns(self, data: np.ndarray) -> np.ndarray:
        pulls = (
            _in_cosines(self.blocks[name].T @ (data / self._noise), prior.field)[self._kept[name]]
            for name, prior in self._priors.items()
        )
        return cho_solve(
            (self._factor, True), self._deviations * np.concatenate(list(pulls)), check_finite=False
        )

    def _values(self, unknowns: np.ndarray) -> Values:
        values = self._parted(self._deviations * unknowns)
        for name, (_, field) in self._priors.items():
            own = inverse_cosine_transform(values[name].reshape(field.shape)) if field else values[name]
            values[name] = own.ravel().astype(np.float32)
        return values

    def mean(self, data: np.ndarray) -> Values:
        return self._values(self._unknowns(data))

    def _solution(self) -> Solution:
        variances = []
        for name, numbers in self._strongest().items():
            self._keep(name, numbers)
            variance, field = self._priors[name]
            variances.append(variance * (field.spectrum.ravel()[numbers] if field else np.ones(len(numbers))))
        self._deviations, firsts = (
            np.sqrt(np.concatenate(variances), dtype=float),
            range(0, len(self.data), _AT_ONCE),
        )
        precision, pull, data = np.eye(len(self._deviations)), 0.0, self.data / np.sqrt(self._noise)
        for first in firsts:
            rows = self._rows(first)
            precision += blas.dsyrk(1.0, rows.T, lower=True)
            pull += data[first : first + _AT_ONCE] @ rows
        self._factor = cholesky(precision, lower=True, overwrite_a=True, check_finite=False)
        root, unknowns = lapack.dtrtri(self._factor, lower=True)[0], cho_solve((self._factor, True), pull)
        leverage = [np.square(blas.dtrmm(1.0, root, self._rows(n).T, lower=1)).sum(axis=0) for n in firsts]
        residuals = self.data - self.predict(values := self._values(unknowns))
        squares, freedom = (
            {name: _by_cosine(self._priors[name], own) for name, own in self._parted(each).items()}
            for each in (unknowns**2, 1 - np.square(root).sum(axis=0))
        )
        misfit = residuals @ (residuals / self._noise) + unknowns @ unknowns
        log_determinant = 2 * np.log(self._factor.diagonal()).sum() + np.log(self._noise).sum()
        likelihood = log_likelihood(misfit, log_determinant, len(data))
        return Solution(values, residuals, 1 - np.concatenate(leverage), squares, freedom, likelihood)
