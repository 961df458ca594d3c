"""A method's models for one parameter after another, and the search for the one with the lowest score.

Searches move along the *strength* of the regularization: log μ, or −log k where the parameter is a count k.
None of this needs the noise level. A method that scales itself by the noise is given the misfit of its own
model instead.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from tomoreg.discrepancy import Trial
from tomoreg.fitting.estimate import Estimate, Fitter
from tomoreg.inversion import Solver

log = logging.getLogger("tomoreg")

FIRST_NOISE = 0.2  # the first guess of the noise, as a fraction of the starting model's misfit
_FAR_OFF = 1.5  # a search resets the assumed noise once the misfit differs from it by this factor
_SELF_CONSISTENT = 0.003  # how near the last run's misfit has to come to the noise that it assumed
_NEARLY = 0.02  # if it is this near, the next run starts from its model
_MOST_PASSES = 5
_ROUGH_PRECISION = 0.03

_STRIDE = math.log(3)
_MOST_STRIDES = 25
_FLAT = 1e-4  # a relative change of the score that counts as none
_NARROW = math.log(4.5)  # a bracket through which a parabola finds the minimum well enough
_LEAST_STEP = math.log(1.4)


class NoMinimumError(Exception):
    """Raised by a score that has no meaning at so weak a penalty. The message is a clause."""


class Walk:
    """Runs one `Fitter` at any parameter, starting each run from the last model, and keeps the trials."""

    def __init__(self, fitter: Fitter, solver: Solver, noise_share: float = FIRST_NOISE) -> None:
        self.fitter, self.solver = fitter, solver
        self._told = self._misfit = noise_share * fitter.start_misfit
        fitter.tell(self._told, afresh=True)
        problem = fitter.linearized()
        self.largest_count = solver.method.largest_count(problem)
        self.first_strength = strength_of(solver.method.first_guess(problem), self.largest_count)
        self.misfits: dict[float, float] = {}  # by parameter
        self._iterations: dict[float, int] = {}

    def parameter(self, strength: float) -> float:
        return parameter_of(strength, self.largest_count)

    def at(self, parameter: float) -> Estimate:
        if not 1 / _FAR_OFF < self._misfit / self._told < _FAR_OFF:
            self._told = self._misfit
            self.fitter.tell(self._told, afresh=True)
        estimate = self.fitter.settle(lambda problem: self.solver.run_at(problem, parameter))
        fit = estimate.fit
        self.note(parameter, fit.misfit, fit.iterations)
        self._misfit = fit.misfit if 0 < fit.misfit < math.inf else self._misfit
        log.info("parameter %.6g, %d iterations: misfit %.6g", parameter, fit.iterations, fit.misfit)
        return estimate

    def approach(self) -> float:
        """A first strength: the method's guess, corrected until the misfit nears the assumed noise."""
        strength, solver = self.first_strength, self.solver
        self.solver = solver.with_precision(_ROUGH_PRECISION)
        for _ in range(_MOST_PASSES if self.largest_count is None else 0):
            self.at(self.parameter(strength))
            if self._misfit > self._told / _FAR_OFF:
                break
            strength += math.log(self._misfit / self._told)
        self.solver, self.misfits = solver, {}
        return strength

    def note(self, parameter: float, misfit: float, iterations: int = 0) -> None:
        self.misfits[parameter], self._iterations[parameter] = misfit, iterations

    def conclude(self, parameter: float, scores: dict[float, float]) -> Estimate:
        """The full run at the chosen parameter. It lists the trials, each with its score."""
        known = sorted((math.log(at), misfit) for at, misfit in self.misfits.items() if misfit < math.inf)
        guess = float(np.interp(math.log(parameter), *np.transpose(known))) if known else self._told
        estimate = at_parameter(self.fitter, parameter, guess or self._told)
        over = estimate.fit.noise_norm or math.nan
        trials = [
            Trial(at, misfit / over, self._iterations[at], scores.get(at, math.nan))
            for at, misfit in self.misfits.items()
        ]
        return estimate.with_fit(trials=trials)


def step_scale(largest_count: int | None) -> float:
    """The factor on a step in strength. A count acts about as one over the root of μ."""
    return 1.0 if largest_count is None else 0.5


def strength_of(parameter: float, largest_count: int | None) -> float:
    return math.log(parameter) if largest_count is None else -math.log(parameter)


def parameter_of(strength: float, largest_count: int | None) -> float:
    if largest_count is None:
        return math.exp(strength)
    return min(max(round(math.exp(-strength)), 1), largest_count)


def at_parameter(fitter: Fitter, parameter: float, noise_norm: float, is_known: bool = False) -> Estimate:
    """The model for one parameter.

    Unless the noise `is_known`, the run is repeated until the noise that it assumes equals its own misfit. So
    the parameter alone reproduces the model, whichever rule chose it.
    """
    solver, afresh, run_cost = fitter.solver, True, None
    for _ in range(_MOST_PASSES):
        fitter.tell(noise_norm, afresh)
        estimate = fitter.settle(lambda problem: solver.run_at(problem, parameter))
        fit = solver.checked(estimate.fit)
        run_cost = fit.run_cost if afresh else run_cost
        if is_known or not 0 < fit.misfit < math.inf or abs(fit.misfit_ratio - 1) <= _SELF_CONSISTENT:
            break
        noise_norm, afresh = fit.misfit, abs(fit.misfit_ratio - 1) > _NEARLY
    trials = [Trial(parameter, fit.misfit_ratio, fit.iterations)]
    return replace(estimate, fit=replace(fit, run_cost=run_cost, trials=trials))


class Minimum:
    """The first minimum of a positive `score` on the way from strong penalties to weak ones.

    `obstacle` is a clause that says why there is none; `parameter` is then the one that scored least.
    """

    def __init__(
        self, score: Callable[[float], float], first_strength: float, largest_count: int | None
    ) -> None:
        self._score, self._largest_count = score, largest_count
        self.scores: dict[float, float] = {}  # by parameter
        self._scale = step_scale(largest_count)
        self._stride = self._scale * _STRIDE
        self.obstacle = self._bracket(first_strength)
        self.parameter = self._order[self._least] if self.obstacle else self._refined()

    @property
    def _order(self) -> list[float]:
        """The parameters that were tried, from the strongest on."""
        return sorted(self.scores, reverse=self._largest_count is None)

    @property
    def _least(self) -> int:
        return int(np.argmin([self.scores[parameter] for parameter in self._order]))

    def _strength(self, index: int) -> float:
        return strength_of(self._order[index], self._largest_count)

    def _try(self, strength: float) -> bool:
        """Score the parameter of this strength. False if it had been scored before."""
        parameter = parameter_of(strength, self._largest_count)
        if is_new := parameter not in self.scores:
            self.scores[parameter] = math.inf
            self.scores[parameter] = self._score(parameter)
        return is_new

    def _bracket(self, strength: float) -> str:
        beyond = ""  # why no weaker penalty can be scored
        for _ in range(_MOST_STRIDES):
            try:
                if not self._try(strength):
                    return f"it is least at {self._order[self._least]:g}, the end of its range"
            except NoMinimumError as error:
                beyond = str(error)
            scores = [self.scores[parameter] for parameter in self._order]
            lowest = min(scores) * (1 + _FLAT)
            if math.isinf(lowest):  # nothing has a score yet
                strength = self._strength(0) + self._stride
            elif scores[-1] <= lowest:
                if len(scores) > 3 and scores[-3] <= lowest < scores[0]:
                    return "it levels off as the penalty weakens"
                # A fall that has nearly stopped is near its end, and weak penalties are slow to solve.
                slows = len(scores) > 2 and 0 < 4 * (scores[-2] - scores[-1]) < scores[-3] - scores[-2]
                strength = self._strength(-1) - self._stride / (2 if slows else 1)
            elif scores[0] <= lowest:
                if len(scores) > 3 and scores[2] <= lowest:
                    return "it is least at the strongest penalty, as for data that are all noise"
                strength = self._strength(0) + self._stride
            elif math.isfinite(scores[self._least + 1]):
                return ""
            else:  # the minimum may lie short of the parameter that has no score
                here, there = self._strength(self._least), self._strength(self._least + 1)
                strength = (here + there) / 2
                if (
                    here - there < self._scale * _LEAST_STEP
                    or parameter_of(strength, self._largest_count) in self.scores
                ):
                    return beyond
        return beyond or f"it still changes after {_MOST_STRIDES} parameters"

    def _refined(self) -> float:
        """The vertex of the parabola through the least score and its neighbours, once those are near."""
        for _ in range(3):
            around = range(self._least - 1, self._least + 2)
            strong, middle, weak = map(self._strength, around)
            vertex = _vertex([strong, middle, weak], [self.scores[self._order[index]] for index in around])
            if strong - weak <= self._scale * _NARROW:
                break
            # A trial too near the middle would say little about the curvature.
            away = math.copysign(
                self._scale * _LEAST_STEP, (strong - middle) - (middle - weak) or vertex - middle
            )
            try:
                if not self._try(vertex if abs(vertex - middle) >= abs(away) else middle + away):
                    break
            except NoMinimumError:
                break
        return parameter_of(vertex, self._largest_count)


def _vertex(strengths: list[float], scores: list[float]) -> float:
    """The vertex of the parabola through three log scores, of which the middle one is least."""
    if not np.isfinite(scores).all() or min(scores) <= 0:
        return strengths[1]
    curvature, slope, _ = np.polyfit(np.subtract(strengths, strengths[1]), np.log(scores), 2)
    return strengths[1] - float(slope / (2 * curvature)) if curvature > 0 else strengths[1]
