"""Occam's inversion (Constable, Parker and Constable 1987), which fits the data to a target misfit.

Each Gauss–Newton step gives the method the linearized data and a misfit to meet, which falls to the target in
stages. Every model on the way is the method's own solution, so a blocky or sparse one stays so. Early steps
run the method to a low precision, and the last ones to its full precision. A linear problem takes one step,
unless robust weights have to converge too.

The travel times of bent rays are not convex in the model, so the result is a local minimum, and a method's
certificate holds only for the last linearized problem.
"""

import logging
import math
from dataclasses import replace

import numpy as np

from tomoreg.fitting.error_model import ErrorsOf, stated_errors
from tomoreg.fitting.estimate import Estimate, OutOfReachError, Targets
from tomoreg.fitting.gauss_newton import CANNOT_FIT, MOST_STEPS, GaussNewton, State
from tomoreg.fitting.linearization import Linearization
from tomoreg.forward.spectrum import Spectrum
from tomoreg.inversion import Solver
from tomoreg.methods.bayesian import BayesianMethod
from tomoreg.methods.fit import Fit
from tomoreg.methods.method import within_bounds
from tomoreg.methods.problem import Problem
from tomoreg.native.threads import serial_blas
from tomoreg.physics.base import Physics
from tomoreg.physics.parameterization import Observations

log = logging.getLogger("tomoreg")

_STAGE = 0.5  # a step's target is at least this fraction of the present misfit
_SLACK = 0.3  # the fraction of the possible fall in squared misfit that a step gives up to the penalty

_NEAR = 1.02  # times the target: below this, a step is accepted even if it raises the misfit
_SETTLING_STEPS = 2  # near the target, before the method runs to its full precision
_LOOSE_PRECISION = 0.01  # a method with this precision, or a looser one, takes only one such step
# The misfit has stalled if, at its rate of fall over the last 6 steps, the target is over 4 × 6 steps away.
_RATE_STEPS, _STALLED = 6, 4
_MOST_SHRINKINGS = 12

_ROUGH_PRECISION, _ROUGH_ITERATIONS = 0.05, 300
_ROUGH_TOLERANCES = 0.003, 0.03
_ROUGH_SHARE = 0.2  # a rough step's tolerance is this fraction of the fall in misfit that it asks for

# With bent rays the held-out misfit varies erratically by about 1.5%, so cross-validation ignores smaller
# gains, and its targets are at least 6% apart.
_JITTER, _LEAST_TARGET_STEP = 0.015, 0.94


class Inversion(GaussNewton):
    """The `Fitter` of a physics."""

    def __init__(
        self,
        physics: Physics,
        data: Observations,
        solver: Solver,
        start: np.ndarray | None = None,
        errors_of: ErrorsOf = stated_errors,
    ) -> None:
        super().__init__(physics, data, solver, start, errors_of)
        self._by_target = {math.inf: self._start}
        self._spectrum: Spectrum | None = None  # kept between the fits of a linear problem

    @property
    def targets(self) -> Targets:
        """The misfits that cross-validation tries. The first is that of the errors' smooth model."""
        errors = self.error_model
        if self._physics.is_linear:
            return Targets(errors.misfit, errors.step)
        return Targets(errors.misfit, min(errors.step, _LEAST_TARGET_STEP), _JITTER)

    def fit(self, target: float, insist: bool = False) -> Estimate:
        """The model whose misfit is `target`, or the nearest that was found.

        Where a linear problem has no such model, it raises OutOfReachError unless told to `insist`.
        """
        self._noise_norm, self._undamped = target * math.sqrt(self.count), None
        if isinstance(self.solver.method, BayesianMethod):
            return self.most_probable()
        if self.solver.tunes_itself:
            return self.settle(self.solver.solve)
        with serial_blas():
            self._latest = self._one_step(insist) if self.is_one_step else self._many_steps(target)
        if self._meets_a_bound():
            self._by_target = {math.inf: self._start}
            return self.fit(target, insist)
        estimate = self._estimate(self._latest)
        if estimate.shortfall and self._physics.is_linear and not insist:
            raise OutOfReachError(estimate.shortfall)
        return estimate

    def _one_step(self, insist: bool) -> State:
        """It bypasses `linearized`, whose cache would keep a copy of the matrix alive for every fold."""
        about = self._linearize(self._start)
        about.operator.spectrum = about.operator.spectrum or self._spectrum
        problem = self._problem(about, 0, self._noise_norm)
        if not insist and problem.least_squares.misfit > problem.noise_norm:
            raise OutOfReachError(CANNOT_FIT)
        fit = self.solver.solve(problem)
        self._spectrum = about.operator.spectrum
        return replace(self._moved(self._start, fit), history=())

    def _many_steps(self, target: float) -> State:
        """Iterate to this target, starting from the model of the nearest larger target fitted so far."""
        if target not in self._by_target:
            state = self._by_target[min(looser for looser in self._by_target if looser > target)]
            if self._misfit(state) > target:
                state = self._shrunk(self._descend(state, target), target)
            self._by_target[target] = state
        state = self._with_true_misfit(self._by_target[target], self._noise_norm)
        return replace(state, fit=replace(state.fit, status=self._status(state.fit)))

    def _descend(self, state: State, target: float) -> State:
        """Step until the method, at its full precision, fits to the target, or until the misfit stalls."""
        damping = self._first_damping(state)
        about, aim, misfits = None, target, [self._misfit(state)]
        settling = _SETTLING_STEPS - 1 if self.solver.method.precision >= _LOOSE_PRECISION else 0
        for number in range(1, MOST_STEPS + 1):
            about = about or self._linearize(state)
            problem = self._stage(about, damping, aim)
            is_last_stage = problem.noise_norm <= math.sqrt(self.count) * target * (1 + self.solver.tolerance)
            is_rough = settling < _SETTLING_STEPS or not is_last_stage
            fit = (self._rough_solver(about, problem) if is_rough else self.solver).solve(problem)
            trial = replace(self._moved(state, fit), damping=damping)
            is_taken = self._misfit(trial) <= max(misfits[-1], _NEAR * target)
            # A method with a fixed count of iterations gets further on a problem that is damped more.
            has_failed = not is_taken or trial.fit.misfit_ratio > 1 + _ROUGH_TOLERANCES[1]
            damping = self._next_damping(about, trial, has_failed)
            verdict = "" if is_taken else ", so it is refused"
            log.info("step %d toward %.4g: misfit %.4g%s", number, target, self._misfit(trial), verdict)
            if is_taken:
                state = self._reweighted(trial, target)
                # The steps at full precision keep the last rays, unless new robust weights have changed A.
                keeps_rays = is_last_stage and settling >= _SETTLING_STEPS - 1 and not self.solver.robust
                about = about.moved_to(state.fit.model, self._residuals(state)) if keeps_rays else None
            misfits.append(misfit := self._misfit(state))

            fits = misfit <= target * (1 + self.solver.tolerance)
            if fits and is_taken and not is_rough:
                break
            if misfit <= _NEAR * target:
                settling += 1
                aim *= 1 if fits or is_rough else target / misfit
            elif _has_stalled(misfits, target):
                break
        return replace(state, damping=damping)

    def _stage(self, about: Linearization, damping: float, aim: float) -> Problem:
        """The linearized problem of one step. Its target is `aim`, or a larger misfit that it can reach."""
        present = about.misfit(about.model)
        wanted = max(self.count * aim**2, _STAGE**2 * present)
        closest = about.closest(damping, enough=(wanted - _SLACK * present) / (1 - _SLACK))
        noise_norm = math.sqrt(max(wanted, closest.objective + _SLACK * max(present - closest.objective, 0)))
        amplitude = float(np.quantile(np.abs(about.model + closest.model), 0.99))
        problem = self._problem(about, damping, noise_norm)
        return replace(problem, known_amplitude=amplitude, known_to_fit=True)

    def _rough_solver(self, about: Linearization, stage: Problem) -> Solver:
        gain = math.sqrt(about.misfit(about.model)) / stage.noise_norm - 1
        tolerance = max(self.solver.tolerance, float(np.clip(_ROUGH_SHARE * gain, *_ROUGH_TOLERANCES)))
        return replace(self.solver.with_precision(_ROUGH_PRECISION, _ROUGH_ITERATIONS), tolerance=tolerance)

    def _shrunk(self, state: State, target: float) -> State:
        """Scale a model toward the starting model if its true, nonlinear misfit is below the target."""
        tolerance, fit = self.solver.tolerance, state.fit
        under, over = (
            (1.0, self._misfit(state)),
            (0.0, self._misfit(replace(state, predicted=self.start_predicted))),
        )
        if fit.status == "overfits" or not under[1] < target * (1 - tolerance) < over[1]:
            return state
        for _ in range(_MOST_SHRINKINGS):
            scale = _crossing(under, over, target)
            model = within_bounds(self.solver.method, fit.model * np.float32(scale))
            state = self._moved(state, replace(fit, model=model))
            if abs((misfit := self._misfit(state)) / target - 1) <= tolerance:
                break
            under, over = ((scale, misfit), over) if misfit < target else (under, (scale, misfit))
        return replace(state, history=(*state.history[:-1], misfit))

    def _status(self, fit: Fit) -> str:
        ratio = fit.misfit_ratio
        if ratio > 1 + self.solver.tolerance:
            return "unreachable"
        if self.solver.iterations is None and (fit.certificate or 0) > self.solver.method.precision:
            return "not-converged"
        if ratio >= 1 - self.solver.tolerance:
            return "ok"
        return fit.status if fit.status in ("zero-fits", "overfits") else "missed"


def _has_stalled(misfits: list[float], target: float) -> bool:
    if len(misfits) <= _RATE_STEPS:
        return False
    return _STALLED * math.log(misfits[-1 - _RATE_STEPS] / misfits[-1]) < math.log(misfits[-1] / target)


def _crossing(under: tuple[float, float], over: tuple[float, float], target: float) -> float:
    """The scale at which the misfit meets the target, interpolated between two (scale, misfit) points.

    Over the whole range of scales, the squared misfit rises as about the power 1.5 of the change.
    """
    share = (target**2 - under[1] ** 2) / (over[1] ** 2 - under[1] ** 2)
    return under[0] + (over[0] - under[0]) * share ** (1 / 1.5 if over[0] == 0 else 1)
