"""Methods that estimate their priors and the noise level by maximizing the marginal likelihood."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from tomoreg.folds import typical_size
from tomoreg.forward.operator import Operator
from tomoreg.gaussian.field import Field
from tomoreg.gaussian.mixed_model import GROUND, Blocks, MixedModel, Prior, Priors, Values
from tomoreg.gaussian.regression import Forward, Regression, mixed_model
from tomoreg.gaussian.variances import Variances
from tomoreg.methods.fit import Fit, Interfaces
from tomoreg.methods.problem import Problem
from tomoreg.methods.self_tuning import Choice, SelfTuningMethod
from tomoreg.methods.structure import Structured

_FIRST_NOISE = 0.1  # of the data's variance


@dataclass(frozen=True)
class Terrain:
    """What a method may know of a survey on a ground surface. Depths are measured from that surface."""

    depths: np.ndarray  # of the cells in a column of the model
    places: Mapping[str, np.ndarray]  # of its columns, in each of the user's horizontal coordinates
    longest_offset: float
    # The forward problem relative to a constant velocity, so that the starting model leaves no imprint.
    uniform: Forward
    velocity: float  # that constant
    start: np.ndarray  # the starting model, as ln(slowness) relative to that constant


class LearntPrior(NamedTuple):
    """Estimated priors. Held fixed, they make the solution of a linearized problem linear in the data."""

    priors: Priors
    to_model: Mapping[str, sparse.csr_array]  # the model's derivative by each effect other than GROUND
    noise: float = 1.0  # of each row


@dataclass(frozen=True)
class Learnt:
    """A regression that has converged, of a plain field or of a structure."""

    regression: Regression
    estimates: dict[str, float] = field(default_factory=dict)
    interfaces: Interfaces | None = None
    warnings: tuple[str, ...] = ()

    @property
    def _structured(self) -> Structured | None:
        return self.regression.forward if isinstance(self.regression.forward, Structured) else None

    @property
    def plain(self) -> Forward:
        """The problem that `model` belongs to."""
        return self._structured.plain if self._structured else self.regression.forward

    def model(self, change: Values | None = None) -> np.ndarray:
        """The most probable model, or the model after `change` is added to its unknowns."""
        values = {name: own + (change[name] if change else 0) for name, own in self.regression.values.items()}
        return self._structured.model(values) if self._structured else values[GROUND]

    @property
    def prior(self) -> LearntPrior:
        priors, values = self.regression.variances.priors, self.regression.values
        to_model = self._structured.structure.derivatives(values) if self._structured else {}
        return LearntPrior({name: priors[name] for name in values}, to_model)

    def fit(self, cell: float, vertical_weight: float = 1.0, unit: float = 1.0) -> Fit:
        """The result in the user's units: `cell` scales the field's lengths, and `unit` the model."""
        variance, field = self.regression.variances.priors[GROUND]
        assert field
        horizontal, vertical = field.correlation_lengths
        found = {"strength": unit * variance**0.5, "smoothness": field.smoothness}
        found |= {"horizontal_length": cell * horizontal} if field.shape[:2] != (1, 1) else {}
        found |= {"vertical_length": cell * vertical * vertical_weight} if field.shape[2] > 1 else {}
        status = "ok" if self.regression.has_settled else "unsettled"
        fit = Fit(
            unit * self.model(), None, np.nan, status, self.regression.steps, estimates=found | self.estimates
        )
        return replace(fit, interfaces=self.interfaces, warnings=self.warnings)


def finest_cell(shape: tuple[int, ...], spacing: tuple[float, ...]) -> float:
    return min((side for side, count in zip(spacing, shape, strict=True) if count > 1), default=1.0)


class _Scaled(Operator):
    """The product factor · A · to_model, or factor · A if there is no `to_model`."""

    def __init__(self, problem: Problem, factor: float, to_model: sparse.csr_array | None = None) -> None:
        super().__init__((len(problem.data), (problem.matrix if to_model is None else to_model).shape[1]))
        self._problem, self._factor, self._to_model = problem, factor, to_model

    def forward(self, model: np.ndarray) -> np.ndarray:
        model = model if self._to_model is None else self._to_model @ model
        return (self._factor * self._problem.forward(model.astype(self._problem.data.dtype))).astype(
            np.float32
        )

    def adjoint_product(self, data: np.ndarray) -> np.ndarray:
        model = self._factor * self._problem.adjoint(data.astype(self._problem.data.dtype)).ravel()
        return (model if self._to_model is None else self._to_model.T @ model).astype(np.float32)


class _Linear(NamedTuple):
    operator: Operator
    data: np.ndarray

    def is_linear_up_to(self, values: Values) -> bool:
        return True

    def residuals(self, values: Values) -> np.ndarray:
        return self.data - self.operator @ values[GROUND]

    def jacobians(self, values: Values) -> Blocks:
        return {GROUND: self.operator}


class BayesianMethod(SelfTuningMethod):
    """With a physics, the driver gives `learn` the whole nonlinear problem, with its noise and statics."""

    @abstractmethod
    def learn(self, regression: Regression, terrain: Terrain | None, iterations: int) -> Learnt:
        """Fit the model and its priors. `regression` has taken no step, and holds the first guesses."""

    def about_a_model(self) -> Self:
        """The variant of this method that inverts for small perturbations of a given model."""
        return self

    def choose(self, problem: Problem, iterations: int) -> Choice:
        fit = self.iterate(problem, iterations, 0)
        return Choice(fit.model, None, fit.iterations, fit.estimates)

    def iterate(self, problem: Problem, iterations: int, tolerance: float) -> Fit:
        if kept := problem.warm_start.get(LearntPrior):
            fit = Fit(_solve_with_prior(kept, problem), None, np.nan, "ok", 1)
        elif size := typical_size(problem.data.astype(float), robust=False):
            field = Field.broad(problem.shape, problem.spacing)
            image = problem.forward(field.sample(np.random.default_rng(0)).astype(problem.data.dtype))
            gain = typical_size(image.astype(float), robust=False)
            variances = Variances(
                {GROUND: Prior(1, field)}, {"all": np.ones(len(image))}, _FIRST_NOISE, np.ones_like
            )
            forward, zero = _Linear(_Scaled(problem, 1 / gain), problem.data / size), problem.zeros().ravel()
            learnt = self.learn(Regression(forward, {GROUND: zero}, variances, {}), None, iterations)
            fit = learnt.fit(finest_cell(problem.shape, problem.spacing), unit=size / gain)
            fit = replace(fit, estimates=fit.estimates | {"noise": size * float(variances.errors[0])})
        else:
            fit = Fit(problem.zeros(), None, np.nan, "zero-fits")
        model = fit.model.reshape(problem.shape).astype(problem.data.dtype)
        return replace(fit, model=model, misfit_ratio=problem.misfit_ratio(model))


class _Solved(NamedTuple):
    linear: MixedModel
    values: Values


def _solve_with_prior(kept: LearntPrior, problem: Problem) -> np.ndarray:
    """A second call solves only for the change in the data, so that the two models differ accurately."""
    data = problem.data.astype(float)
    if solved := problem.warm_start.get(_Solved):
        change = solved.linear.mean(data - solved.linear.data)
        values = {name: own + change[name] for name, own in solved.values.items()}
    else:
        blocks = {name: _Scaled(problem, 1, kept.to_model.get(name)) for name in kept.priors}
        linear = mixed_model(blocks, data, kept.priors)
        values = linear.solve(kept.priors, np.full(len(data), kept.noise**2)).values
        problem.warm_start.keep(_Solved(linear, values))
    return values[GROUND] + sum(to_model @ values[name] for name, to_model in kept.to_model.items())
