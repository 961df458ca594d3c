"""The mixed model by Cholesky factors: of the data's covariance, or of the unknowns' precision."""

import math

import numpy as np
from scipy import fft
from scipy.linalg import blas, cho_solve, cholesky, lapack

from tomoreg.forward.operator import Operator
from tomoreg.gaussian.field import Field
from tomoreg.gaussian.mixed_model import Blocks, MixedModel, Prior, Sensitivity, Solution, Values
from tomoreg.transforms.differences import cosine_transform, inverse_cosine_transform

_AT_ONCE = 4096  # columns, or rows
_SINGLE_PRECISION = 1e4  # in noise variances: a sum of columns up to this size is rounded harmlessly


def _dense(block: Sensitivity) -> np.ndarray:
    if not isinstance(block, Operator):
        return block.astype(np.float32).toarray()
    rows, columns = block.shape
    if rows <= columns:
        return np.array([block.adjoint_product(unit) for unit in np.eye(rows, dtype=np.float32)])
    return np.transpose([block.forward(unit) for unit in np.eye(columns, dtype=np.float32)])


def _in_cosines(rows: np.ndarray, field: Field | None) -> np.ndarray:
    """Each row's cosine transform, in place."""
    if field is None:
        return rows
    axes = [1 + axis for axis, size in enumerate(field.shape) if size > 1] or [1]
    return fft.dctn(rows.reshape(-1, *field.shape), axes=axes, norm="ortho", overwrite_x=True).reshape(
        rows.shape
    )


def _by_cosine(prior: Prior, values: np.ndarray) -> np.ndarray:
    return values if prior.field and prior.field.learns else values.sum(keepdims=True)


class ByData(MixedModel):
    """For few data. Its symmetric matrices keep only their upper triangles."""

    def __init__(self, blocks: Blocks, data: np.ndarray) -> None:
        super().__init__(blocks, data)
        self._cosines: dict[str, np.ndarray] = {}
        self._kernels: dict[str, tuple[Field | None, np.ndarray]] = {}
        self._factor = np.empty(0)

    def _kernel(self, name: str) -> np.ndarray:
        """The covariance of an effect of unit variance, in the data."""
        (variance, field), block = self._priors[name], self.blocks[name]
        if name in self._kernels and self._kernels[name][0] is field:
            return self._kernels[name][1]
        if field is None:
            kernel = np.triu((block @ block.T).toarray())
        else:
            if name not in self._cosines:
                self._cosines[name] = _in_cosines(_dense(block), field)
            rows = self._cosines[name] * np.sqrt(field.spectrum).ravel()
            sizes = variance * np.einsum("ij,ij->j", rows, rows) / self._noise.min()
            order = np.argsort(sizes)
            strong = order[np.cumsum(sizes[order]) > _SINGLE_PRECISION]
            kernel = np.zeros((len(rows), len(rows)))
            for first in range(0, len(strong), _AT_ONCE):
                part = rows[:, strong[first : first + _AT_ONCE]].astype(float)
                kernel += blas.dsyrk(1.0, part.T, trans=1, lower=True).T
            rows[:, strong] = 0
            kernel += blas.ssyrk(1.0, rows.T, trans=1, lower=True).T
        self._kernels[name] = field, kernel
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
                rows, sizes = self._cosines[name], variance * field.spectrum.ravel().astype(float)
                pull = cosine_transform((self.blocks[name].T @ weights).reshape(field.shape)).ravel()
                whitened = blas.strmm(1.0, root.astype(np.float32), rows.T, side=1, lower=1, trans_a=1)
                squares[name], freedom[name] = sizes * pull**2, sizes * np.einsum("ij,ij->i", whitened, whitened)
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
            _log_likelihood(weights @ self.data, log_determinant, len(weights)),
        )


class ByUnknowns(MixedModel):
    """For few cells. The unknowns count in their prior standard deviations, and fields in cosines."""

    def __init__(self, blocks: Blocks, data: np.ndarray) -> None:
        super().__init__(blocks, data)
        self._cosines: dict[str, np.ndarray] = {}
        self._factor = self._deviations = np.empty(0)

    def _rows(self, first: int) -> np.ndarray:
        """Some of them, over their errors."""
        chosen = slice(first, first + _AT_ONCE)
        rows = np.hstack([self._cosines[name][chosen] for name in self._priors])
        return rows * self._deviations / np.sqrt(self._noise[chosen, None])

    def _parted(self, unknowns: np.ndarray) -> Values:
        edges = np.cumsum([self.blocks[name].shape[1] for name in self._priors])
        return dict(zip(self._priors, np.split(unknowns, edges[:-1]), strict=True))

    def _unknowns(self, data: np.ndarray) -> np.ndarray:
        pulls = (
            _in_cosines((self.blocks[name].T @ (data / self._noise))[None], prior.field)[0]
            for name, prior in self._priors.items()
        )
        return cho_solve((self._factor, True), self._deviations * np.concatenate(list(pulls)))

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
        for name, (variance, field) in self._priors.items():
            if name not in self._cosines:
                self._cosines[name] = _in_cosines(_dense(self.blocks[name]), field)
            variances.append(variance * (field.spectrum.ravel() if field else np.ones(self.blocks[name].shape[1])))
        self._deviations, firsts = np.sqrt(np.concatenate(variances), dtype=float), range(0, len(self.data), _AT_ONCE)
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
        likelihood = _log_likelihood(misfit, log_determinant, len(data))
        return Solution(values, residuals, 1 - np.concatenate(leverage), squares, freedom, likelihood)


def _log_likelihood(misfit: float, log_determinant: float, count: int) -> float:
    return -float(misfit + log_determinant + count * math.log(2 * math.pi)) / 2
