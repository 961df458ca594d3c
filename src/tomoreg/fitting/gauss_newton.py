"""Gauss–Newton steps within a trust region, for any physics and any method.

A misfit is the RMS of the residuals over their errors, so a target of 1 is χ²/N = 1. Statics are eliminated
from them, which adds the statics' own χ².
"""

import copy
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tomoreg.fitting.error_model import ErrorsOf, errors_and_unknown, stated_errors
from tomoreg.fitting.estimate import Estimate
from tomoreg.fitting.learning import learn
from tomoreg.fitting.linearization import Linearization
from tomoreg.fitting.robust import error_factors
from tomoreg.gaussian.nuisance import Nuisance
from tomoreg.inversion import Solver
from tomoreg.methods.bayesian import LearntPrior
from tomoreg.methods.fit import Fit
from tomoreg.methods.problem import Problem, WarmStart
from tomoreg.native.threads import serial_blas
from tomoreg.physics.base import Physics
from tomoreg.physics.parameterization import Observations
from tomoreg.solvers.cost import with_cost

log = logging.getLogger("tomoreg")

MOST_STEPS = 60
_FIRST_DAMPING = 0.2  # at first, a change of 1 in every cell costs this fraction of the squared misfit
_DAMPING_FALL, _DAMPING_RISE = 0.4, 4.0  # the limits of the damping's change in one step
_SETTLED = 0.03  # of the residuals' norm: a step that changes the predictions by less is small
# Where rays jump between paths the steps never get small, so a misfit that is steady for long ends them too.
_STEADY, _STEADY_STEPS = 0.01, 8
CANNOT_FIT = "no model fits the data that closely"


@dataclass(frozen=True)
class State:
    """All that the iteration needs to go on from a model."""

    fit: Fit
    predicted: np.ndarray  # for all rows, without the statics
    factors: np.ndarray  # by which the errors of outliers are widened
    nuisance: Nuisance | None  # the statics, for those errors
    history: tuple[float, ...] = ()
    damping: float = 0.0


class GaussNewton:
    """One method on one set of rows. `start` is a velocity that replaces the physics' own starting model."""

    def __init__(
        self,
        physics: Physics,
        data: Observations,
        solver: Solver,
        start: np.ndarray | None = None,
        errors_of: ErrorsOf = stated_errors,
    ) -> None:
        self._physics, self._data, self.solver = physics, data, solver
        self._is_linear, self.count, self._warm_start = physics.is_linear, len(data), WarmStart()
        with serial_blas():
            self.error_model, self._unknown = errors_and_unknown(physics, data, start, errors_of)
        zero = Fit(np.zeros(self._unknown.shape, np.float32), None, math.nan, "zero-fits")
        self.start_velocity = self._unknown.velocity(zero.model)
        self.start_predicted = self._unknown.predict(zero.model)
        self.facts = self._unknown.facts | self.error_model.facts
        with serial_blas():
            self._start = self._reweighted(
                self._weighted(State(zero, self.start_predicted, np.ones(0), None)), 0
            )
        self.start_misfit = self._noise_norm = self._misfit(self._start) * math.sqrt(self.count)
        self._latest = self._start
        self._undamped: Problem | None = None  # about the latest model
        self._learnt_prior: LearntPrior | None = None

    @property
    def is_one_step(self) -> bool:
        return self._is_linear and not self.solver.robust

    @property
    def model(self) -> np.ndarray:
        return self._latest.fit.model

    def tell(self, noise_norm: float, afresh: bool) -> None:
        self._noise_norm = noise_norm
        if afresh:
            self._warm_start, self._latest = WarmStart(), self._start
            self._undamped = self._undamped if self.is_one_step else None
        if self._undamped:
            warm_start = self._warm_start if self.is_one_step else WarmStart()
            self._undamped = self._undamped.changed(noise_norm=noise_norm, warm_start=warm_start)

    def linearized(self) -> Problem:
        if self._undamped is None:
            about = self._linearize(self._start if self.is_one_step else self._latest)
            problem = self._problem(about, 0, self._noise_norm)
            self._undamped = problem if self.is_one_step else replace(problem, warm_start=WarmStart())
        if self._learnt_prior:
            self._undamped.warm_start.keep(self._learnt_prior)
        return self._undamped

    def residuals(self, predicted: np.ndarray) -> np.ndarray:
        return self._misses(replace(self._latest, predicted=predicted))

    def with_statics(self, predicted: np.ndarray) -> np.ndarray:
        """Add to another model's predictions the statics that its residuals in this fitter's rows imply."""
        return self._with_statics(replace(self._start, predicted=predicted))[0]

    def branch(self) -> Self:
        other = copy.copy(self)
        other._warm_start = self._warm_start.copy()
        other.tell(self._noise_norm, afresh=False)
        return other

    def settle(self, answer: Callable[[Problem], Fit]) -> Estimate:
        with serial_blas():
            if self.is_one_step:
                self._latest = replace(self._moved(self._start, answer(self.linearized())), history=())
            else:
                state, cost = with_cost(lambda: self._settled(self._latest, answer))
                self._latest, self._undamped = replace(state, fit=replace(state.fit, run_cost=cost)), None
        return self.settle(answer) if self._meets_a_bound() else self._estimate(self._latest)

    def most_probable(self) -> Estimate:
        """Run a Bayesian method. The prior that it learns then holds for every linearized problem."""
        state = self._start
        if not self.error_model.is_exact and self.start_misfit:
            with serial_blas():
                found, cost = with_cost(
                    lambda: learn(self._physics, self._data, self._unknown, self.solver, self.error_model)
                )
            self._unknown, self.error_model = found.unknown, found.errors
            self.facts, self._learnt_prior = self.facts | found.errors.facts, found.prior
            self._is_linear = self._is_linear and self._unknown.is_linear_up_to(found.fit.model)
            self._start = self._weighted(self._start)
            state = self._moved(self._start, replace(found.fit, cost=cost, run_cost=cost))
            state = self._reweighted(state, found.prior.noise)
        self._latest, self._undamped = self._with_true_misfit(state, self._noise_norm), None
        return self._estimate(self._latest)

    def _weighted(self, state: State) -> State:
        """The state with the weights and the statics of the error model."""
        errors = self.error_model
        factors = np.ones(self.count) if errors.factors is None else errors.factors
        return replace(state, factors=factors, nuisance=errors.nuisance(self._data.rows, factors))

    def _meets_a_bound(self) -> bool:
        """Whether a velocity bound has just made a linear problem nonlinear. If so, the fit restarts."""
        if not self._is_linear or self._unknown.is_linear_up_to(self.model):
            return False
        self._is_linear = False
        self.tell(self._noise_norm, afresh=True)
        return True

    def _settled(self, state: State, answer: Callable[[Problem], Fit]) -> State:
        """Step until two steps in a row are small, or until the misfit has long been steady.

        The answer lowers the linearized objective by at least ‖A Δ‖² + 2λ‖Δ‖² if its penalty is convex. So a
        step is taken where the true misfit exceeds the linearized one by less than that.
        """
        damping, about, small_steps, earlier = self._first_damping(state), None, 0, len(state.history)
        for number in range(1, MOST_STEPS + 1):
            about = about or self._linearize(state)
            fit = answer(self._problem(about, damping, self._noise_norm))
            if math.isinf(fit.misfit):
                return replace(state, fit=replace(fit, model=state.fit.model))
            trial, step = replace(self._moved(state, fit), damping=damping), fit.model.ravel() - about.model
            foreseen = float(np.sum(about.products.forward(step.astype(np.float32)) ** 2))
            squared_misfit = self.count * self._misfit(trial) ** 2
            gain = foreseen + 2 * damping * float(step @ step)
            is_taken = self._is_linear or squared_misfit - about.misfit(fit.model) <= gain
            damping = self._next_damping(about, trial, has_failed=not is_taken)
            log.info(
                "step %d: misfit %.4g%s", number, self._misfit(trial), ", so it is refused" * (not is_taken)
            )
            if is_taken:
                state, about = self._reweighted(trial, self._noise_norm / math.sqrt(self.count)), None
            small_steps = small_steps + 1 if gain <= _SETTLED**2 * squared_misfit else 0
            recent = state.history[earlier:][-_STEADY_STEPS:]
            is_steady = len(recent) == _STEADY_STEPS and max(recent) <= (1 + _STEADY) * min(recent)
            if has_settled := small_steps >= 2 or is_steady:
                break
        # Where every step was refused, the model is the earlier one.
        fit = replace(fit, model=state.fit.model, status=fit.status if has_settled else "unsettled")
        return self._with_true_misfit(replace(state, fit=fit), self._noise_norm)

    def _with_true_misfit(self, state: State, noise_norm: float) -> State:
        misfit = self._misfit(state) * math.sqrt(self.count)
        fit = replace(state.fit, misfit=misfit, noise_norm=noise_norm, misfit_ratio=misfit / noise_norm)
        return replace(state, fit=fit)

    def _estimate(self, state: State) -> Estimate:
        fit, unknown, shortfall = state.fit, self._unknown, ""
        velocity = unknown.velocity(fit.model)
        if fit.status == "unreachable":
            bounds = " within the velocity bounds" if unknown.is_bounded else ""
            stall = f"the misfit stalls at {fit.misfit_ratio:.3g} times its target{bounds}"
            shortfall = CANNOT_FIT if self.is_one_step else stall
        if velocity is not None and ((velocity <= 0) | np.isinf(velocity)).any():
            shortfall = "the slowness falls to zero or less"
        indicator = None if fit.indicator is None else unknown.on_grid(fit.indicator)
        fit = replace(fit, model=unknown.on_grid(fit.model), indicator=indicator)
        factors = state.factors if self.solver.robust or self.error_model.factors is not None else None
        predicted, delays = self._with_statics(state)
        return Estimate(fit, velocity, predicted, shortfall, list(state.history), factors, delays)

    def _with_statics(self, state: State) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The predictions for all rows, and the delays."""
        if not (state.nuisance and (statics := self.error_model.statics)):
            return state.predicted, {}
        unknowns = state.nuisance.unknowns(self._misses(state, statics.expected))
        change = statics.expected + statics.columns @ unknowns
        return self._physics.shifted(state.predicted, change), statics.delays(unknowns)

    def _misses(self, state: State, change: np.ndarray | None = None) -> np.ndarray:
        """Observed less predicted, over the errors. The predictions of all rows may have a `change`."""
        misses = self._physics.residuals(self._data, state.predicted[self._data.rows])
        misses = misses if change is None else misses - change[self._data.rows]
        return misses / (self.error_model.errors * state.factors)

    def _residuals(self, state: State) -> np.ndarray:
        if not (state.nuisance and (statics := self.error_model.statics)):
            return self._misses(state)
        return state.nuisance.whitened(self._misses(state, statics.expected))

    def _misfit(self, state: State) -> float:
        return math.sqrt(np.mean(self._residuals(state) ** 2))

    def _moved(self, state: State, fit: Fit) -> State:
        return replace(state, fit=fit, predicted=self._unknown.predict(fit.model))

    def _reweighted(self, state: State, target: float) -> State:
        """Update the robust weights from the state's residuals, and add its misfit to the history."""
        if self.solver.robust:
            misses = self._misses(replace(state, predicted=self._with_statics(state)[0])) * state.factors
            factors = error_factors(misses, target) if misses.any() else state.factors
            nuisance = self.error_model.nuisance(self._data.rows, factors)
            state = replace(state, factors=factors, nuisance=nuisance)
        return replace(state, history=(*state.history, self._misfit(state)))

    def _linearize(self, state: State) -> Linearization:
        model, errors = state.fit.model, self.error_model.errors * state.factors
        jacobian = self._unknown.jacobian(model, self._data.rows, errors)
        return Linearization(jacobian, self._residuals(state), model, self._unknown.spacing, state.nuisance)

    def _problem(self, about: Linearization, damping: float, noise_norm: float) -> Problem:
        pair = self._physics.pairs[self._data.rows]
        return replace(about.problem(damping, noise_norm), warm_start=self._warm_start, pair=pair)

    def _first_damping(self, state: State) -> float:
        first = _FIRST_DAMPING * self.count * self._misfit(state) ** 2 / state.fit.model.size
        return 0.0 if self._is_linear else state.damping or first

    def _next_damping(self, about: Linearization, trial: State, has_failed: bool) -> float:
        """The damping λ that would have made the linearized misfit of the last step equal the true one."""
        damping, model = trial.damping, trial.fit.model
        unforeseen = self.count * self._misfit(trial) ** 2 - about.misfit(model)
        moved = float(np.sum((model.ravel() - about.model) ** 2))
        least = damping * (math.sqrt(_DAMPING_RISE) if has_failed else _DAMPING_FALL)
        return float(np.clip(unforeseen / moved if moved else damping, least, _DAMPING_RISE * damping))
