"""An objective with a value for each unknown, and the runs that move them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tomoreg.methods.level_set.objective import Objective
from tomoreg.solvers.quasi_newton import QuasiNewton
from tomoreg.solvers.steps import Run, Step, run

_FIRST_SPELL = 32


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

    def land(self, fewest: int, most: int, is_done: Callable[[Step], bool]) -> tuple["State", Run]:
        """Bring the misfit to the noise level, in spells of growing length.

        Each spell renews the preconditioner, which has to follow the surface and the weight.
        """
        state, history = self, []
        while True:
            is_early = len(history) < fewest - 1
            spell = min(max(_FIRST_SPELL, 2 * len(history)), (fewest if is_early else most) - len(history))
            state, steps = state.advance(spell, to_target=True, done=None if is_early else is_done)
            history += steps.history
            if len(history) >= most or (len(history) >= fewest and is_done(steps.last)):
                return state, Run(steps.last, history)
