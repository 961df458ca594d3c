"""`level-set`: its options, its last run on all the data, and what it claims."""

import math
from dataclasses import replace
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from tomoreg.discrepancy import Trial
from tomoreg.methods.fit import Fit, certified, fit_of
from tomoreg.methods.level_set.fields import Cosines
from tomoreg.methods.level_set.rows import Rows, noise_of, offset_and_amplitude
from tomoreg.methods.level_set.stages import CONVINCING, Given, examine
from tomoreg.methods.level_set.state import State
from tomoreg.methods.method import Method
from tomoreg.methods.problem import Problem
from tomoreg.solvers.steps import Run

# The discrepancy principle asks for more damping than the priors do. The background takes most of it.
_LAST_BODY_WEIGHT = 0.6
_LAST_WEIGHT = 0.15  # of the misfit, to start from
_SAME_TARGET = 0.05  # a smaller relative change of the target misfit keeps the priors and the body

_NO_BODY = (
    "The data do not support a body: a smooth model predicts held-out data at least as well. "
    "This model is that smooth one, and its indicator is 0. Compare `laplacian` and `tv`."
)
_DOUBTFUL_BODY = (
    "The data do not clearly support a body: it gains {support:.1f} standard errors over a smooth model "
    "in predicting held-out data, where {needed:g} are needed. Do not interpret its outline."
)


class _Start(NamedTuple):
    state: State
    support: float
    noise: float  # at which the data were examined


class LevelSet(Method):
    """m = c Φ(ψ) + v: a body of contrast c wherever the smooth field ψ is positive, in a background v.

    ψ and v have Gaussian priors, and the surface has a cost. Whatever is not given is estimated from
    the data. The penalty is not convex, so a converged run claims a stationary point only.

    `stages.py` finds the priors and a first body on four fifths of the data. L-BFGS then fits all the data,
    with one multiplier μ on the whole penalty that brings the misfit to its target.
    """

    contrast: float | None = None
    sign: Literal[-1, 1] | None = None
    body_length: float | None = Field(None, gt=0, le=1)
    background_strength: float | None = Field(None, gt=0)
    background_length: float | None = Field(None, gt=0, le=1)
    precision: float = Field(0.05, gt=0, lt=1)
    max_iterations: int = Field(2000, ge=1)

    @model_validator(mode="after")
    def _contrast_makes_sense(self) -> Self:
        if self.contrast == 0:
            raise ValueError(
                "a contrast of 0 is no body. Give the body's value less the background's, or null"
            )
        if self.contrast and self.sign and self.contrast * self.sign < 0:
            raise ValueError("`contrast` and `sign` disagree. Give one of them")
        return self

    def first_guess(self, problem: Problem) -> float:
        return noise_of(problem) ** 2 / _LAST_WEIGHT

    def free_models(self, problem: Problem) -> list[np.ndarray]:
        return [problem.zeros() + 1]

    def uses_projection(self, iterations: int | None) -> bool:
        return False

    def idle_options(self, iterations: int | None) -> dict[str, str]:
        return {name: mode for name, mode in super().idle_options(iterations).items() if name == "precision"}

    def iterate(self, problem: Problem, iterations: int, tolerance: float) -> Fit:
        """At least `iterations` steps, and as many more as the misfit needs to meet its target."""
        can_fit = problem.closest_fit <= 1
        fit = self._fit(problem, tolerance, iterations, iterations + self.max_iterations * can_fit)
        return replace(fit, status=fit.status if can_fit else "unreachable", certificate=None)

    def converge(self, problem: Problem, tolerance: float) -> Fit:
        fit = self._fit(problem, tolerance, 1, self.max_iterations, self.precision)
        return certified(fit, self.precision, self.certificate_kind())

    def run_at(self, problem: Problem, parameter: float, iterations: int | None) -> Fit:
        if iterations is not None:
            return replace(self._fit(problem, None, iterations, iterations, mu=parameter), certificate=None)
        fit = self._fit(problem, None, 1, self.max_iterations, self.precision, parameter)
        return certified(fit, self.precision, self.certificate_kind())

    def certificate_kind(self) -> str:
        return "stationarity residual"

    def is_continuous(self) -> bool:
        return False

    def _given(self, problem: Problem, amplitude: float) -> Given:
        def scaled(value: float | None, factor: float) -> float | None:
            return None if value is None else value * factor

        side, per_amplitude = max(Cosines(problem.shape, problem.spacing).sides), 1 / amplitude
        return Given(
            contrast=scaled(self.contrast, per_amplitude),
            sign=int(math.copysign(1, self.contrast)) if self.contrast else self.sign,
            body_length=scaled(self.body_length, side),
            background_strength=scaled(self.background_strength, per_amplitude),
            background_length=scaled(self.background_length, side),
        )

    def _begin(self, problem: Problem) -> _Start:
        """The start of the last run. Gauss–Newton steps reuse it while the target misfit stays the same."""
        earlier = problem.warm_start.get(_Start)
        if earlier and abs(math.log(noise_of(problem) / earlier.noise)) < _SAME_TARGET:
            return earlier
        offset, amplitude = offset_and_amplitude(problem)
        without_body, with_body, support = examine(
            problem, self._given(problem, amplitude), offset, amplitude
        )
        # A body whose contrast was given stays, whatever the held-out data say.
        state = with_body if with_body and (support > 0 or self.contrast) else without_body
        body = state.objective.body and replace(state.objective.body, weight=_LAST_BODY_WEIGHT)
        objective = replace(state.objective, body=body, weight=_LAST_WEIGHT)
        return _Start(State(objective, state.unknowns), support, noise_of(problem))

    def _fit(
        self,
        problem: Problem,
        tolerance: float | None,
        fewest: int,
        most: int,
        precision: float = math.inf,
        mu: float | None = None,
    ) -> Fit:
        """To within `tolerance` of the misfit's target, or else with the given `mu`."""
        start = self._begin(problem)
        rows = Rows(problem, np.ones(problem.data.size, bool), start.state.objective.rows.amplitude)
        weight = start.state.objective.weight if mu is None else rows.noise**2 / mu
        on_all_data = State(replace(start.state.objective, rows=rows, weight=weight), start.state.unknowns)
        state, steps = on_all_data.settle(fewest, most, tolerance, precision)
        problem.warm_start.keep(start._replace(state=state))

        history = [(rows.noise * misfit, penalty, residual) for misfit, penalty, residual in steps.history]
        last, mu = steps.last, mu or rows.noise**2 * steps.last.multiplier
        fit = fit_of(problem, Run(last._replace(model=rows.amplitude * last.model), history), mu, "ok", [])
        return replace(
            fit,
            status="ok" if tolerance is None or abs(fit.misfit_ratio - 1) <= tolerance else "missed",
            trials=[Trial(mu, fit.misfit_ratio, fit.iterations)],
            indicator=state.objective.indicator(state.unknowns),
            estimates=_estimates(state) | {"support": start.support},
            warnings=_warnings(state, start.support),
        )


def _warnings(state: State, support: float) -> tuple[str, ...]:
    if state.objective.body is None:
        return (_NO_BODY,)
    return (_DOUBTFUL_BODY.format(support=support, needed=CONVINCING),) if support < CONVINCING else ()


def _estimates(state: State) -> dict[str, float]:
    """The values that were used, under the names and in the units of the options."""
    objective = state.objective
    amplitude, side = objective.rows.amplitude, max(objective.cosines.sides)
    found = {
        "background_strength": amplitude * objective.background.strength,
        "background_length": objective.background.length / side,
    }
    if objective.body:
        found["contrast"] = amplitude * float(state.unknowns[-1])
        found["body_length"] = objective.body.shape.length / side
    return found
