"""How a count lands on its target: a near miss takes its last steps again with another k.

A new run from zero would draw the misfit's jitter anew. One from a late checkpoint keeps most of it.
"""

import itertools
from typing import NamedTuple

import numpy as np

from tomoreg.discrepancy import Curve, Tally, Trial, excess_of
from tomoreg.methods.problem import Problem
from tomoreg.solvers.steps import Checkpoint, Run, Step, Stepper, run

CHEAP_REACH = 0.003  # of the misfit: what the last tenth can mend, and so what pilots aim within


class _Approach(NamedTuple):
    share: float  # of the steps, that are taken again
    reach: float  # of the misfit: from further off, the first k would leave its mark on the model
    slope: float  # of the excess against the strength
    trials: int
    largest_change: float  # of k
    fewest_iterations: int = 0  # of a run, for this to pay


_APPROACHES = (
    _Approach(share=0.1, reach=CHEAP_REACH, slope=0.1, trials=4, largest_change=0.1),
    _Approach(share=0.3, reach=0.008, slope=0.3, trials=2, largest_change=0.04, fewest_iterations=400),
)


class Forks:
    """Watches a run that has `taken` so many steps, and keeps a checkpoint for each approach still ahead."""

    def __init__(self, iterations: int, taken: int = 0) -> None:
        usable = (approach for approach in _APPROACHES if iterations >= approach.fewest_iterations)
        at = {approach: iterations - round(approach.share * iterations) for approach in usable}
        self._at = {approach: fork for approach, fork in at.items() if fork > taken}
        self._taken, self._models = taken, dict[int, np.ndarray]()

    def watch(self, step: Step) -> bool:
        self._taken += 1
        if any(self._taken in (fork - 1, fork) for fork in self._at.values()):
            self._models[self._taken] = step.model
        return False

    def nearest(self, miss: float) -> tuple[_Approach, Checkpoint] | None:
        """The latest checkpoint that can mend this miss."""
        for approach, fork in self._at.items():
            if miss <= approach.reach:
                return approach, Checkpoint(fork, self._models[fork - 1], self._models[fork])
        return None


class Landing:
    def __init__(
        self,
        problem: Problem,
        stepper: Stepper,
        iterations: int,
        largest_count: int | None,
        tally: Tally[Run],
    ) -> None:
        self._problem, self._stepper, self._iterations = problem, stepper, iterations
        self._largest_count, self._tally = largest_count, tally

    def mend(self, near_miss: Trial, whole: Run, forks: Forks) -> None:
        """Enter a run that is on target into the tally, if one can be had from this one."""
        if self._tally.has_hit or not (found := forks.nearest(abs(near_miss.misfit_ratio - 1))):
            return
        approach, fork = found
        curve = Curve(near_miss.parameter, approach.slope, self._largest_count, jitters=False)
        curve.add(near_miss.parameter, excess_of(near_miss.misfit_ratio))
        for count in itertools.islice(curve.parameters(), approach.trials):
            if self._tally.has_hit or abs(count / near_miss.parameter - 1) > approach.largest_change:
                return
            trial, branch, later_forks = self._resumed(count, whole, fork)
            curve.add(count, excess_of(trial.misfit_ratio))
            self.mend(trial, branch, later_forks)

    def _resumed(self, count: float, whole: Run, fork: Checkpoint) -> tuple[Trial, Run, Forks]:
        assert self._stepper.resume
        later_forks, steps = Forks(self._iterations, fork.taken), self._iterations - fork.taken
        end = self._stepper.to_model(run(self._stepper.resume(count, fork), steps, later_forks.watch))
        trial = Trial(count, self._problem.misfit_ratio(end.last.model), steps)
        branch = Run(end.last, whole.history[: fork.taken] + end.history)
        remark = f", resumed after step {fork.taken}"
        if self._tally.is_on_target(trial):
            self._tally.enter(branch, trial, remark)
        else:
            self._tally.note(trial, remark)
        return trial, branch, later_forks
