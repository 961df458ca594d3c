"""The mixed model by conjugate gradients, with random probes for the traces."""

import math
from collections.abc import Iterable

import numpy as np

from tomoreg.forward.operator import Operator
from tomoreg.forward.sparse import SparseOperator
from tomoreg.gaussian.mixed_model import GROUND, Blocks, MixedModel, Sensitivity, Solution, Values
from tomoreg.solvers.conjugate_gradients import Product, conjugate_gradients, fixed_damping
from tomoreg.solvers.linear import LinearMap, counted
from tomoreg.solvers.steps import Step, run
from tomoreg.transforms.differences import cosine_transform, inverse_cosine_transform

_SIGNS, _MOST_PROBES = 6000, 4  # in all probes together
_MOST_ITERATIONS, _WINDOW, _SETTLED = 300, 8, 2e-3  # so many iterations gain this share of the objective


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

    def __init__(self, blocks: Blocks, data: np.ndarray, earlier: MixedModel | None = None) -> None:
        super().__init__(blocks, data)
        edges = np.cumsum([0, *(block.shape[1] for block in blocks.values())])
        self._parts = dict(zip(blocks, map(slice, edges, edges[1:]), strict=False))
        self._operator = _SideBySide(blocks.values())
        probes = min(math.ceil(_SIGNS / len(data)), _MOST_PROBES)
        self._signs = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), (probes, len(data)))
        self._latest = np.zeros((1 + probes, edges[-1]), np.float32)
        self._precondition: Product = np.asarray
        if isinstance(earlier, Iterative):
            for name in earlier._parts.keys() & self._parts.keys():
                self._latest[:, self._parts[name]] = earlier._latest[:, earlier._parts[name]]

    @property
    def _weights(self) -> np.ndarray:
        return (self._noise**-0.5).astype(np.float32)

    def _preconditioner(self) -> Product:
        diagonal = self._operator.squared_column_sums(self._weights**2).astype(np.float32)
        scaling = np.zeros_like(diagonal)
        for name, (variance, field) in self._priors.items():
            part = self._parts[name]
            scaling[part] = 1 / (diagonal[part] + (np.mean(1 / field.spectrum) if field else 1) / variance)
        return scaling.__mul__

    def _precision_times(self, unknowns: np.ndarray) -> np.ndarray:
        product = np.zeros_like(unknowns)
        for name, prior in self._priors.items():
            product[self._parts[name]] = prior.precision_times(unknowns[self._parts[name]])
        return product

    def _fit(self, data: np.ndarray, start: np.ndarray) -> np.ndarray:
        """The unknowns of data that are over their errors."""
        weights, objectives = self._weights, [math.inf] * _WINDOW
        operator = LinearMap(
            lambda unknowns: weights * self._operator.forward(unknowns),
            lambda values: self._operator.adjoint_product(weights * values),
        )

        def done(step: Step) -> bool:
            objectives.append(step.objective)
            return step.objective >= (1 - _SETTLED) * objectives[-1 - _WINDOW]

        damping, data = fixed_damping(self._precision_times), data.astype(np.float32)
        steps = conjugate_gradients(counted(operator), data, damping, start, None, self._precondition)
        return run(steps, _MOST_ITERATIONS, done).last.model

    def _parted(self, unknowns: np.ndarray) -> Values:
        return {name: unknowns[self._parts[name]].copy() for name in self._priors}

    def mean(self, data: np.ndarray) -> Values:
        return self._parted(self._fit(self._weights * data, np.zeros_like(self._latest[0])))

    def _solution(self) -> Solution:
        weights, self._precondition = self._weights, self._preconditioner()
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
        return Solution(values, residuals, 1 - leverage, squares, freedom)
