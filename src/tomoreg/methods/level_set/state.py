"""An objective with a value for each unknown, and the runs that move them."""

import itertools
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tomoreg.methods.level_set.objective import Objective
from tomoreg.native.vectors import norm
from tomoreg.solvers.quasi_newton import QuasiNewton
from tomoreg.solvers.steps import Run, Step, run

_FIRST_SPELL = 32
_RECENT_STEPS, _CREEP = 16, 0.2  # the model's relative change over these, in units of the precision


@dataclass(frozen=True)
class State:
    objective: Objective
    unknowns: np.ndarray

    @property
    def model(self) -> np.ndarray:
        cosines, body = self.objective.cosines, self.unknowns[-1] * self.objective.indicator(self.unknowns)
        return cosines.synthesize(self.unknowns[: cosines.size]) + body

    def advance(
        self, steps: int, to_target: bool = False, done: Callable[[Step], bool] | None = None
    ) -> tuple["State", Run]:
        """At the present weight, or with one that brings the misfit to the noise level."""
        objective = self.objective
        diagonal = objective.inverse_diagonal(self.unknowns)
        target = objective.rows.count / 2 if to_target else None
        solver = QuasiNewton(
            objective.evaluate, objective.shifted(self.unknowns, 1), diagonal, objective.weight, target
        )
        result = run(solver.steps(), steps, done)
        return State(replace(objective, weight=solver.weight), objective.shifted(solver.unknowns, -1)), result

    def settle(
        self, fewest: int, most: int, tolerance: float | None, precision: float
    ) -> tuple["State", Run]:
        """Bring the misfit to the noise level, or with no `tolerance` keep the weight, in ever longer spells.

        Each spell renews the preconditioner, which has to follow the surface and the weight.
        """
        history: list[tuple[float, float, float]] = []
        state, recent, has_ended = self, deque([self.model], _RECENT_STEPS), False
        count, target = itertools.count(1), math.sqrt(self.objective.rows.count)

        def done(step: Step) -> bool:
            nonlocal has_ended
            has_ended = (
                next(count) >= fewest
                and (tolerance is None or abs(step.misfit / target - 1) <= tolerance / 2)
                and step.certificate <= precision
                # Where no ray passes, the surface can creep a long way under a small gradient.
                and norm(step.model - recent[0]) <= _CREEP * precision * norm(step.model - step.model.mean())
            )
            recent.append(step.model)
            return has_ended

        while not has_ended and len(history) < most:
            spell = min(max(_FIRST_SPELL, 2 * len(history)), most - len(history))
            state, steps = state.advance(spell, to_target=tolerance is not None, done=done)
            history += steps.history
            if len(steps.history) == spell:  # `run` does not ask about its last step
                done(steps.last)
        return state, Run(steps.last, history)
