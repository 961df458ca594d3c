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

_FIRST_CYCLE = 32  # steps
# A run ends only once this many steps change the model by less than this share of the precision.
_RECENT_STEPS, _CREEP = 16, 0.2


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
        """Take steps at the misfit's present weight, or `to_target` at one that fits to the noise level."""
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
        """Bring the misfit to the noise level, or with no `tolerance` keep the weight, in ever longer cycles.

        Each cycle renews the preconditioner, which has to follow the surface and the weight.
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
            cycle = min(max(_FIRST_CYCLE, 2 * len(history)), most - len(history))
            state, steps = state.advance(cycle, to_target=tolerance is not None, done=done)
            history += steps.history
            if len(steps.history) == cycle:  # `run` does not ask about its last step
                done(steps.last)
        return state, Run(steps.last, history)
