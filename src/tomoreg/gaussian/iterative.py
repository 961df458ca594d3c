"""The mixed model by conjugate gradients, with random probes for the traces."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from tomoreg.forward.operator import Operator
from tomoreg.forward.sparse import SparseOperator
from tomoreg.gaussian.mixed_model import (
    GROUND,
    Blocks,
    MixedModel,
    Sensitivity,
    Solution,
    Values,
    is_learning,
)
from tomoreg.solvers.conjugate_gradients import Product, conjugate_gradients, fixed_damping
from tomoreg.solvers.linear import LinearMap, counted
from tomoreg.solvers.steps import Step, run
from tomoreg.transforms.differences import cosine_transform, inverse_cosine_transform

_SIGNS, _MOST_PROBES = 6000, 4  # the random signs wanted in all probes together, and the limit on probes
_MOST_ITERATIONS, _WINDOW = 300, 8
# A solve ends when `_WINDOW` iterations lower the objective by less than this share. The looser value
# serves where only the noise is estimated.
_SETTLED, _ROUGHLY_SETTLED = 2e-4, 2e-3
# The iterations for which each preconditioner is tried, and the change in `Field.power` that repeats that.
_TRIAL, _RETRY = 16, 1.0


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


class Iterative(MixedModel):
    """Each solve goes on from the one before, which may be that of an `earlier` linearization."""

    draws = 24

    def __init__(self, blocks: Blocks, data: np.ndarray, earlier: MixedModel | None = None) -> None:
        super().__init__(blocks, data)
        edges = np.cumsum([0, *(block.shape[1] for block in blocks.values())])
        self._parts = dict(zip(blocks, map(slice, edges, edges[1:]), strict=False))
        self._operator = _SideBySide(blocks.values())
        probes = min(math.ceil(_SIGNS / len(data)), _MOST_PROBES)
        self._signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (probes, len(data)))
        self._latest = np.zeros((1 + probes, edges[-1]), np.float32)
        self._precondition: Product = np.asarray
        self._is_for_a_model, self._in_cosines, self._tried_at = False, False, math.inf
        if isinstance(earlier, Iterative):
            self._in_cosines, self._tried_at = earlier._in_cosines, earlier._tried_at
            for name in earlier._parts.keys() & self._parts.keys():
                self._latest[:, self._parts[name]] = earlier._latest[:, earlier._parts[name]]

    @property
    def _weights(self) -> np.ndarray:
        return (self._noise**-0.5).astype(np.float32)

    def _preconditioner(self, in_cosines: bool) -> Product:
        """The inverse of the normal matrix's diagonal: by cell, or for the fields `in_cosines`."""
        diagonal = self._operator.squared_column_sums(self._weights**2).astype(np.float32)
        scaling, spectra = np.zeros_like(diagonal), {}
        for name, (variance, field) in self._priors.items():
            if field and in_cosines:
                pull = self.blocks[name].T @ (self._weights * self._signs[0])
                power = field.band_means(cosine_transform(pull.reshape(field.shape)) ** 2)
                spectra[name] = (1 / (power + 1 / (variance * field.spectrum))).astype(np.float32)
            else:
                precision = (np.mean(1 / field.spectrum) if field else 1) / variance
                scaling[self._parts[name]] = 1 / (diagonal[self._parts[name]] + precision)

        def precondition(residual: np.ndarray) -> np.ndarray:
            scaled = scaling * residual
            for name, spectrum in spectra.items():
                cosines = cosine_transform(residual[self._parts[name]].reshape(spectrum.shape))
                scaled[self._parts[name]] = inverse_cosine_transform(spectrum * cosines).ravel()
            return scaled

        return precondition

    def _choose_preconditioner(self) -> None:
        """Cells suit a rough field under uneven coverage, and cosines all else. A short trial tells which."""
        field = self._priors[GROUND].field
        if field and field.learns and abs(field.power - self._tried_at) > _RETRY:
            objectives, self._tried_at = [], field.power
            for in_cosines in (False, True):
                self._precondition = self._preconditioner(in_cosines)
                steps = self._steps(self._weights * self.data, np.zeros_like(self._latest[0]))
                objectives.append(run(steps, _TRIAL).last.objective)
            self._in_cosines = objectives[1] < objectives[0]
        self._precondition = self._preconditioner(self._in_cosines)

    def _precision_times(self, unknowns: np.ndarray) -> np.ndarray:
        product = np.zeros_like(unknowns)
        for name, prior in self._priors.items():
            product[self._parts[name]] = prior.precision_times(unknowns[self._parts[name]])
        return product

    def _steps(self, data: np.ndarray, start: np.ndarray) -> Iterator[Step]:
        weights, damping = self._weights, fixed_damping(self._precision_times)
        operator = LinearMap(
            lambda unknowns: weights * self._operator.forward(unknowns),
            lambda values: self._operator.adjoint_product(weights * values),
        )
        return conjugate_gradients(
            counted(operator), data.astype(np.float32), damping, start, None, self._precondition
        )

    def _fit(self, data: np.ndarray, start: np.ndarray) -> np.ndarray:
        """Solve for the unknowns, given data that are divided by their errors."""
        objectives, settled = [math.inf] * _WINDOW, _SETTLED if self._is_for_a_model else _ROUGHLY_SETTLED

        def done(step: Step) -> bool:
            objectives.append(step.objective)
            return step.objective >= (1 - settled) * objectives[-1 - _WINDOW]

        return run(self._steps(data, start), _MOST_ITERATIONS, done).last.model

    def _parted(self, unknowns: np.ndarray) -> Values:
        return {name: unknowns[self._parts[name]].copy() for name in self._priors}

    def mean(self, data: np.ndarray) -> Values:
        return self._parted(self._fit(self._weights * data, np.zeros_like(self._latest[0])))

    def _solution(self) -> Solution:
        weights, self._is_for_a_model = self._weights, is_learning(self._priors)
        self._choose_preconditioner()
        for name in self._parts.keys() - self._priors.keys():
            self._latest[:, self._parts[name]] = 0
        for latest, data in zip(self._latest, [weights * self.data, *self._signs], strict=True):
            latest[:] = self._fit(data, latest)
        values, squares, freedom, leverage = self._parted(self._latest[0]), {}, {}, np.zeros(len(weights))
        for name, prior in self._priors.items():
            block, responses, field = self.blocks[name], self._latest[1:, self._parts[name]], prior.field
            own = weights * np.mean(self._signs.T * (block @ responses.T), axis=1)
            leverage += own
            if field and field.learns:

                def cosines(flat: np.ndarray, shape: tuple[int, ...] = field.shape) -> np.ndarray:
                    return cosine_transform(flat.reshape(shape)).ravel().astype(float)

                squares[name] = cosines(values[name]) ** 2 / (prior.variance * field.spectrum.ravel())
                pairs = zip((block.T @ (weights * signs) for signs in self._signs), responses, strict=True)
                freedom[name] = np.mean([cosines(pull) * cosines(found) for pull, found in pairs], axis=0)
            else:
                squares[name] = np.array([values[name] @ prior.precision_times(values[name])], float)
                freedom[name] = own.sum(keepdims=True, dtype=float)
        residuals = self.data - self._operator.forward(self._latest[0])
        return Solution(values, residuals, 1 - leverage, squares, freedom, math.nan)
