"""The search for a solver that can be watched: a trial that is bound to miss stops early, as a pilot.

Forecasts only choose what to try. The result has taken all its steps, and its misfit is measured.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from tomoreg.discrepancy import Curve, Outcome, Tally, Trial, excess_of
from tomoreg.methods.forecast import forecast, most_promising, slope_at
from tomoreg.methods.landing import CHEAP_REACH, Forks, Landing
from tomoreg.methods.problem import Problem
from tomoreg.solvers.steps import Run, Step, Stepper, run

FEWEST_STEPS = 40  # of a run that is worth watching

_MOST_PILOTS = 8
_WHOLE_RUNS = 2  # after which the search no longer needs forecasts
_LOOKS = 20  # at the forecast, in a whole run
_FIRST_LOOK, _FIRST_LOOK_SHARE, _LAST_LOOK_SHARE = 12, 0.05, 0.7
_CAUTION = 3  # times the doubt, until a run has gone twice as far as any before it
_NEAR = 0.1  # in the excess
_AIM = 0.4  # of the tolerance: a weight's pilots are cheap, so it can land well inside


@dataclass
class _Attempt:
    """A run from zero, as far as it has gone."""

    parameter: float
    steps: Iterator[Step]
    forks: Forks | None
    course: list[float] = field(default_factory=list)
    history: list[tuple[float, float, float]] = field(default_factory=list)


class PilotedSearch:
    def __init__(
        self, problem: Problem, stepper: Stepper, iterations: int, tolerance: float, largest_count: int | None
    ) -> None:
        self._problem, self._stepper, self._iterations = problem, stepper, iterations
        self._largest_count = largest_count
        self._near_enough = max(tolerance, CHEAP_REACH) if stepper.resume else _AIM * tolerance
        self._tally: Tally[Run] = Tally(tolerance, is_count=largest_count is not None)
        self._landing = Landing(problem, stepper, iterations, largest_count, self._tally)
        self._courses: dict[float, np.ndarray] = {}
        self._whole: dict[float, float] = {}  # the excess of each run that went to its end
        self._stopped: _Attempt | None = None  # the latest pilot, which may be asked to go on

    def run(self, guess: float, slope: float) -> Outcome[Run]:
        parameter = next(Curve(guess, slope, self._largest_count).parameters())
        for _ in range(_MOST_PILOTS):
            self._try(parameter, may_stop=parameter not in self._courses)
            best, excess = most_promising(self._courses, self._iterations)
            slope = slope_at(best, self._courses, self._iterations, self._largest_count is not None) or slope
            if abs(excess) < _NEAR:  # else the pilots may have strayed, and whole runs start afresh
                guess = best
            parameter = next(self._curve(best, slope, {best: excess}).parameters(), best)
            if self._tally.has_hit or len(self._whole) >= _WHOLE_RUNS or parameter in self._whole:
                break

        curve = self._curve(guess, slope, self._whole)
        parameters = curve.parameters()
        while not self._tally.has_hit and (parameter := next(parameters, 0)):
            self._try(parameter, may_stop=False)
            curve.add(parameter, self._whole[parameter])
        return self._tally.outcome(curve)

    def _curve(self, guess: float, slope: float, excesses: dict[float, float]) -> Curve:
        curve = Curve(guess, slope, self._largest_count)
        for parameter, excess in excesses.items():
            curve.add(parameter, excess)
        return curve

    def _try(self, parameter: float, may_stop: bool) -> None:
        attempt, self._stopped = self._stopped, None
        if attempt is None or attempt.parameter != parameter:
            forks = Forks(self._iterations) if self._stepper.resume else None
            attempt = _Attempt(parameter, self._stepper.start(parameter), forks)
        else:
            self._tally.trials.pop()  # it is one trial, not two
        course, forks = attempt.course, attempt.forks

        def watch(step: Step) -> bool:
            course.append(excess_of(step.misfit / self._problem.noise_norm))
            if forks:
                forks.watch(step)
            return (
                may_stop and self._is_time_to_look(len(course)) and self._is_bound_to_miss(np.array(course))
            )

        steps = run(attempt.steps, self._iterations - len(course), watch)
        attempt.history += steps.history
        if len(attempt.history) < self._iterations:
            ratio = steps.last.misfit / self._problem.noise_norm
            self._tally.note(Trial(parameter, ratio, len(course)), ", stopped")
            self._courses[parameter], self._stopped = np.array(course), attempt
            return

        whole = self._stepper.to_model(Run(steps.last, attempt.history))
        trial = Trial(parameter, self._problem.misfit_ratio(whole.last.model), self._iterations)
        self._tally.enter(whole, trial)
        self._whole[parameter] = excess_of(trial.misfit_ratio)
        self._courses[parameter] = np.array([*course, self._whole[parameter]])
        if forks:
            self._landing.mend(trial, whole, forks)

    def _is_time_to_look(self, taken: int) -> bool:
        first = max(_FIRST_LOOK, _FIRST_LOOK_SHARE * self._iterations)
        is_due = taken % (self._iterations // _LOOKS) == 0
        return is_due and first <= taken <= _LAST_LOOK_SHARE * self._iterations

    def _is_bound_to_miss(self, course: np.ndarray) -> bool:
        """Caution makes the near misses grow in length, so that together they cost about one run."""
        excess, doubt = forecast(course, self._iterations, self._courses)
        has_gone_far = len(course) >= 2 * max(map(len, self._courses.values()), default=0)
        return abs(excess) > self._near_enough + (1 if has_gone_far else _CAUTION) * doubt
