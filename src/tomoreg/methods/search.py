"""The discrepancy search over a method's runs. Each trial is a whole run, so its parameter reproduces it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from tomoreg.discrepancy import TYPICAL_SLOPE, search
from tomoreg.methods.fit import Fit, fit_of
from tomoreg.methods.problem import Problem
from tomoreg.native.vectors import norm
from tomoreg.solvers.cost import Cost, with_cost
from tomoreg.solvers.steps import Run

_SHORT_RUNS_FROM = 200  # iterations: from here on, shorter runs find the first guess
# How many times shorter they are, and their tolerance, for a weight μ and for a count k. A convex method's
# misfit settles early. That of ℓ0 keeps falling, so its short runs are longer and only a rough guide.
_SHORT_RUNS_OF_A_WEIGHT, _SHORT_RUNS_OF_A_COUNT = (10, 0.005), (3, 0.03)
_DIVERGED = 1000  # times the zero model's misfit


def has_diverged(problem: Problem, misfit_ratio: float) -> bool:
    return not misfit_ratio * problem.noise_norm <= _DIVERGED * norm(problem.data)


class _Guess(NamedTuple):
    parameter: float
    slope: float = TYPICAL_SLOPE  # of log misfit against log μ, or against −log k


@dataclass(frozen=True)
class Search:
    problem: Problem
    tolerance: float
    first_guess: Callable[[Problem], float]
    largest_count: int | None

    def with_iterations(self, solve: Callable[[float, int], Run], iterations: int) -> Fit:
        """`solve` takes a parameter and a count of iterations."""
        warm_start, earlier = self.problem.warm_start, []
        if iterations >= _SHORT_RUNS_FROM and not warm_start.get(_Guess):
            times, tolerance = _SHORT_RUNS_OF_A_COUNT if self.largest_count else _SHORT_RUNS_OF_A_WEIGHT
            rough = replace(self, tolerance=max(self.tolerance, tolerance))
            short = rough.with_iterations(solve, iterations // times)
            earlier = short.trials
            if guess := warm_start.get(_Guess):
                warm_start.keep(self._for_longer_runs(guess, short, times))
        fit = self.run(lambda parameter: solve(parameter, iterations), iterations=iterations)
        return replace(fit, iterations=iterations, certificate=None, trials=earlier + fit.trials)

    def _for_longer_runs(self, guess: _Guess, short: Fit, times: int) -> _Guess:
        """Correct the guess for the misfit that a run `times` as long is expected to reach.

        ℓ0's misfit falls by about the same factor each time the iterations double.
        """
        ratio, misfits = short.misfit_ratio, short.history[:, 0]
        if self.largest_count and len(misfits) > 1:
            ratio *= (misfits[-1] / misfits[len(misfits) // 2 - 1]) ** math.log2(times)
        change = (1 if self.largest_count else -1) * math.log(ratio) / guess.slope
        return guess._replace(parameter=guess.parameter * math.exp(min(max(change, -1), 1)))

    def run(self, solve: Callable[[float], Run], guess: float | None = None, iterations: int = 0) -> Fit:
        """Without a `guess`, the search starts where the last one on a similar problem ended."""
        problem = self.problem

        def trial(parameter: float) -> tuple[tuple[Run, Cost], float, int]:
            run, cost = with_cost(lambda: solve(parameter))
            ratio = problem.misfit_ratio(run.last.model)
            return (
                (run, cost),
                math.inf if has_diverged(problem, ratio) else ratio,
                iterations or len(run.history),
            )

        start = _Guess(guess) if guess else problem.warm_start.get(_Guess)
        start = start or _Guess(self.first_guess(problem))
        found = search(trial, start.parameter, self.tolerance, self.largest_count, start.slope)
        if found.status in ("ok", "missed"):  # the others end at an extreme, which is no place to start
            problem.warm_start.keep(_Guess(found.chosen.parameter, found.slope))
        run, cost = found.solution
        fit = fit_of(problem, run, found.chosen.parameter, found.status, found.trials)
        return replace(fit, run_cost=cost)
