"""The Gauss–Newton driver: Occam's inversion (Constable, Parker and Constable 1987), within a trust region.

Each step hands the method the linearized data and a misfit to meet, which falls to the target in stages.
Every model on the way is the method's own answer, so a blocky or sparse one stays so. A linear problem
takes one step, unless robust weights have to settle too.

A misfit is the RMS of the residuals over their errors, so a target of 1 is χ²/N = 1.
"""

import logging
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tomoreg.fitting.error_estimate import ErrorEstimate, estimate_errors
from tomoreg.fitting.estimate import Estimate, OutOfReachError, Targets
from tomoreg.fitting.linearization import Linearization
from tomoreg.fitting.robust import error_factors
from tomoreg.forward.spectrum import Spectrum
from tomoreg.inversion import Solver
from tomoreg.methods.fit import Fit
from tomoreg.methods.method import within_bounds
from tomoreg.methods.problem import Problem, WarmStart
from tomoreg.native.threads import serial_blas
from tomoreg.physics.base import Physics
from tomoreg.physics.parameterization import Observations

log = logging.getLogger("tomoreg")

_STAGE = 0.5  # a step asks for no less than this share of the misfit
_SLACK = 0.3  # the share of a step's possible gain that is left to the penalty
_FIRST_DAMPING = 0.2  # a change of 1 in every cell costs this share of the squared misfit
_DAMPING_FALL, _DAMPING_RISE = 0.4, 4.0  # the most in one step

_NEAR = 1.02  # of the target: within it, steps serve the penalty and may let the misfit rise
_SETTLING_STEPS = 2  # near the target, before the method runs to its full precision
_PATIENCE = 6  # steps, over which the misfit's pace is judged
_HOPELESS = 4  # times as many steps still to go at that pace
_MOST_STEPS = 60
_MOST_SHRINKINGS = 12

_ROUGH_PRECISION, _ROUGH_ITERATIONS = 0.03, 300
_ROUGH_TOLERANCES = 0.003, 0.03
_ROUGH_SHARE = 0.2  # of the gain that a step asks for: its tolerance, between those two

_TARGET_STEP = 0.8
_LEAST_TARGET = 1e-6  # of the data, where they have no noise
_CANNOT_FIT = "no model fits the data that closely"


@dataclass(frozen=True)
class _State:
    """All that the iteration needs to go on from a model."""

    fit: Fit
    predicted: np.ndarray  # for all rows
    factors: np.ndarray  # of the errors
    history: tuple[float, ...] = ()
    damping: float = 0.0


class Inversion:
    """One method on one set of rows. `start` is a velocity that replaces the physics' own starting model."""

    def __init__(
        self, physics: Physics, data: Observations, solver: Solver, start: np.ndarray | None = None
    ) -> None:
        self._physics, self._data, self._solver = physics, data, solver
        self._unknown, self._warm_start = physics.parameterize(data, start), WarmStart()
        self._is_one_step = physics.is_linear and not solver.robust
        self._spectrum: Spectrum | None = None  # of that one step. Its matrix is too large to keep
        zero = Fit(np.zeros(self._unknown.shape, np.float32), None, math.nan, "zero-fits")
        self.facts = self._unknown.facts
        self.start_velocity = self._unknown.velocity(zero.model)
        self.start_predicted = self._unknown.predict(zero.model)

        given, factors = physics.errors(data), np.ones(len(data))
        self._errors = np.ones(len(data)) if given is None else given
        self._has_estimated_errors = given is None and physics.estimates_errors
        if self._has_estimated_errors:
            self._errors, factors = self.error_estimate.errors, self.error_estimate.factors
            self.facts["error_power"] = self.error_estimate.power
        self._start = self._reweighted(_State(zero, self.start_predicted, factors), 0)
        self._by_target = {math.inf: self._start}

    @cached_property
    def error_estimate(self) -> ErrorEstimate:
        return estimate_errors(self._physics, self._data, self._unknown, self._solver.robust)

    @property
    def targets(self) -> Targets:
        """For cross-validation: about a smooth fit's misfit if there is one, or down from the start's."""
        if self._physics.estimates_errors:
            return Targets(self.error_estimate.misfit, self.error_estimate.step, patience=1)
        least = _LEAST_TARGET * float(np.median(np.abs(self._data.values) / self._errors))
        power = math.ceil(math.log(max(self._misfit(self._start), least), _TARGET_STEP))
        return Targets(_TARGET_STEP**power, _TARGET_STEP, patience=2, refine=True)

    def fit(self, target: float, insist: bool = False) -> Estimate:
        """The model whose misfit is `target`, or the nearest that was found.

        Where a linear problem has no such model, it raises OutOfReachError unless told to `insist`.
        """
        with serial_blas():
            state = self._one_step(target, insist) if self._is_one_step else self._many_steps(target)
        fit, unknown, shortfall = state.fit, self._unknown, ""
        velocity = unknown.velocity(fit.model)
        if fit.status == "unreachable":
            bounds = " within the velocity bounds" if unknown.is_bounded else ""
            stall = f"the misfit stalls at {fit.misfit_ratio:.3g} times its target{bounds}"
            shortfall = _CANNOT_FIT if self._is_one_step else stall
        if velocity is not None and ((velocity <= 0) | np.isinf(velocity)).any():
            shortfall = "the slowness falls to zero or less"
        if shortfall and self._physics.is_linear and not insist:
            raise OutOfReachError(shortfall)
        indicator = None if fit.indicator is None else unknown.on_grid(fit.indicator)
        warnings = fit.warnings + unknown.warnings
        fit = replace(fit, model=unknown.on_grid(fit.model), indicator=indicator, warnings=warnings)
        factors = state.factors if self._solver.robust or self._has_estimated_errors else None
        return Estimate(fit, velocity, state.predicted, shortfall, list(state.history), factors)

    def _residuals(self, state: _State) -> np.ndarray:
        residuals = self._physics.residuals(self._data, state.predicted[self._data.rows])
        return residuals / (self._errors * state.factors)

    def _misfit(self, state: _State) -> float:
        return math.sqrt(np.mean(self._residuals(state) ** 2))

    def _moved(self, state: _State, fit: Fit) -> _State:
        return replace(state, fit=fit, predicted=self._unknown.predict(fit.model))

    def _reweighted(self, state: _State, target: float) -> _State:
        """With robust weights for its own residuals, and a place in the history."""
        residuals = self._residuals(state) * state.factors
        if self._solver.robust and residuals.any():
            state = replace(state, factors=error_factors(residuals, target))
        return replace(state, history=(*state.history, self._misfit(state)))

    def _linearize(self, state: _State) -> Linearization:
        jacobian = self._unknown.jacobian(state.fit.model, self._data.rows, self._errors * state.factors)
        return Linearization(jacobian, self._residuals(state), state.fit.model, self._unknown.spacing)

    def _problem(self, about: Linearization, damping: float, noise_norm: float) -> Problem:
        pair = self._physics.pairs[self._data.rows]
        return replace(about.problem(damping, noise_norm), warm_start=self._warm_start, pair=pair)

    def _one_step(self, target: float, insist: bool) -> _State:
        about = self._linearize(self._start)
        about.operator.spectrum = about.operator.spectrum or self._spectrum
        problem = self._problem(about, 0, target * math.sqrt(len(self._data)))
        if not insist and problem.least_squares.misfit > problem.noise_norm:
            raise OutOfReachError(_CANNOT_FIT)
        fit = self._solver.solve(problem)
        self._spectrum = about.operator.spectrum
        return replace(self._moved(self._start, fit), history=())

    def _many_steps(self, target: float) -> _State:
        """It goes on from the model of the nearest looser target."""
        if target not in self._by_target:
            state = self._by_target[min(looser for looser in self._by_target if looser > target)]
            if self._misfit(state) > target:
                state = self._shrunk(self._descend(state, target), target)
            self._by_target[target] = state
        state = self._by_target[target]
        ratio = self._misfit(state) / target
        return replace(
            state, fit=replace(state.fit, misfit_ratio=ratio, status=self._status(state.fit, ratio))
        )

    def _descend(self, state: _State, target: float) -> _State:
        """Step until the method's full answer fits to the target, or until that is hopeless."""
        first_damping = _FIRST_DAMPING * len(self._data) * self._misfit(state) ** 2 / state.fit.model.size
        damping = 0.0 if self._physics.is_linear else state.damping or first_damping
        about, aim, settling, misfits = None, target, 0, [self._misfit(state)]
        for number in range(1, _MOST_STEPS + 1):
            about, is_rough = about or self._linearize(state), settling < _SETTLING_STEPS
            trial = replace(self._moved(state, self._propose(about, damping, aim, is_rough)), damping=damping)
            is_taken = self._misfit(trial) <= max(misfits[-1], _NEAR * target)
            damping = self._next_damping(about, trial, is_taken)
            verdict = "" if is_taken else ", so it is refused"
            log.info("step %d toward %.4g: misfit %.4g%s", number, target, self._misfit(trial), verdict)
            if is_taken:
                state = self._reweighted(trial, target)
                # The step at full precision keeps the last rays, unless new robust weights have changed A.
                keeps_rays = settling == _SETTLING_STEPS - 1 and not self._solver.robust
                about = about.moved_to(state.fit.model, self._residuals(state)) if keeps_rays else None
            misfits.append(misfit := self._misfit(state))

            fits = misfit <= target * (1 + self._solver.tolerance)
            if fits and is_taken and not is_rough:
                break
            if misfit <= _NEAR * target:
                settling += 1
                aim *= 1 if fits or is_rough else target / misfit
            elif _is_hopeless(misfits, target):
                break
        return replace(state, damping=damping)

    def _propose(self, about: Linearization, damping: float, aim: float, rough: bool) -> Fit:
        """The method's answer for the aim, or for a stage on the way that this step can meet."""
        solver, present = self._solver, about.misfit(about.model)
        wanted = max(len(self._data) * aim**2, _STAGE**2 * present)
        closest = about.closest(damping, enough=(wanted - _SLACK * present) / (1 - _SLACK))
        noise_norm = math.sqrt(max(wanted, closest.objective + _SLACK * max(present - closest.objective, 0)))
        if rough:
            looser = {
                "precision": max(solver.method.precision, _ROUGH_PRECISION),
                "max_iterations": min(solver.method.max_iterations, _ROUGH_ITERATIONS),
            }
            tolerance = float(
                np.clip(_ROUGH_SHARE * (math.sqrt(present) / noise_norm - 1), *_ROUGH_TOLERANCES)
            )
            solver = replace(
                solver,
                method=solver.method.model_copy(update=looser),
                tolerance=max(solver.tolerance, tolerance),
            )
        amplitude = float(np.quantile(np.abs(about.model + closest.model), 0.99))
        problem = self._problem(about, damping, noise_norm)
        return solver.solve(replace(problem, known_amplitude=amplitude, known_to_fit=True))

    def _next_damping(self, about: Linearization, trial: _State, is_taken: bool) -> float:
        """About what would have made the linear problem's misfit the true one."""
        damping, model = trial.damping, trial.fit.model
        unforeseen = len(self._data) * self._misfit(trial) ** 2 - about.misfit(model)
        moved = float(np.sum((model.ravel() - about.model) ** 2))
        # A method with a fixed count of iterations gets further on a problem that is damped more.
        has_failed = not is_taken or trial.fit.misfit_ratio > 1 + _ROUGH_TOLERANCES[1]
        least = damping * (math.sqrt(_DAMPING_RISE) if has_failed else _DAMPING_FALL)
        return float(np.clip(unforeseen / moved if moved else damping, least, _DAMPING_RISE * damping))

    def _shrunk(self, state: _State, target: float) -> _State:
        """Scale down a model that fits a little too well, which only its true residuals can show."""
        tolerance, fit = self._solver.tolerance, state.fit
        under, over = (
            (1.0, self._misfit(state)),
            (0.0, self._misfit(replace(self._start, factors=state.factors))),
        )
        if fit.status == "overfits" or not under[1] < target * (1 - tolerance) < over[1]:
            return state
        for _ in range(_MOST_SHRINKINGS):
            scale = _crossing(under, over, target)
            model = within_bounds(self._solver.method, fit.model * np.float32(scale))
            state = self._moved(state, replace(fit, model=model))
            if abs((misfit := self._misfit(state)) / target - 1) <= tolerance:
                break
            under, over = ((scale, misfit), over) if misfit < target else (under, (scale, misfit))
        return replace(state, history=(*state.history[:-1], misfit))

    def _status(self, fit: Fit, ratio: float) -> str:
        if ratio > 1 + self._solver.tolerance:
            return "unreachable"
        if self._solver.iterations is None and (fit.certificate or 0) > self._solver.method.precision:
            return "not-converged"
        if ratio >= 1 - self._solver.tolerance:
            return "ok"
        return fit.status if fit.status in ("zero-fits", "overfits") else "missed"


def _is_hopeless(misfits: list[float], target: float) -> bool:
    if len(misfits) <= _PATIENCE:
        return False
    return _HOPELESS * math.log(misfits[-1 - _PATIENCE] / misfits[-1]) < math.log(misfits[-1] / target)


def _crossing(under: tuple[float, float], over: tuple[float, float], target: float) -> float:
    """Between two (scale, misfit) points. The squared misfit rises as about the power 1.5 of the change."""
    share = (target**2 - under[1] ** 2) / (over[1] ** 2 - under[1] ** 2)
    return under[0] + (over[0] - under[0]) * share ** (1 / 1.5 if over[0] == 0 else 1)
