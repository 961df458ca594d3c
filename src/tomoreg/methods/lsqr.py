"""`lsqr`: least squares, regularized only by stopping early (Paige and Saunders 1982)."""

from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar

import numpy as np

from tomoreg.discrepancy import Trial
from tomoreg.methods.fit import Fit, fit_of
from tomoreg.methods.method import Method
from tomoreg.methods.problem import Problem
from tomoreg.native.vectors import norm
from tomoreg.solvers.conjugate_gradients import conjugate_gradients, fixed_damping
from tomoreg.solvers.steps import Step, run


class LSQR(Method):
    """Its parameter is the number of iterations. They are those of conjugate gradients on the normal
    equations, which in exact arithmetic are LSQR's own.
    """

    parameter_name: ClassVar[str] = "iterations"
    lands_on_target: ClassVar[bool] = False

    def first_guess(self, problem: Problem) -> float:
        return 3

    def largest_count(self, problem: Problem) -> int:
        """Exact arithmetic would converge within rank(A) iterations, but rounding delays that."""
        return min(self.max_iterations, 10 * min(problem.matrix.shape))

    def uses_projection(self, iterations: int | None) -> bool:
        return False

    def penalty_size(self, problem: Problem, fit: Fit) -> float:
        return norm(fit.model)

    def iterate(self, problem: Problem, iterations: int, tolerance: float) -> Fit:
        """The first iterate that fits to the target, of at most `iterations`."""
        fit = self._stopped(problem, iterations, lambda step: step.misfit <= problem.noise_norm)
        return fit if fit.misfit_ratio <= 1 + tolerance else replace(fit, status="unreachable")

    def converge(self, problem: Problem, tolerance: float) -> Fit:
        return self.iterate(problem, self.max_iterations, tolerance)

    def run_at(self, problem: Problem, parameter: float, iterations: int | None) -> Fit:
        return self._stopped(problem, int(parameter))

    def _stopped(self, problem: Problem, limit: int, done: Callable[[Step], bool] | None = None) -> Fit:
        steps = conjugate_gradients(
            problem.operator, problem.data, fixed_damping(np.zeros_like), problem.zeros()
        )
        taken = run((step._replace(certificate=np.nan) for step in steps), limit, done)
        fit = fit_of(problem, taken, len(taken.history), "ok", [])
        trials = [Trial(fit.iterations, fit.misfit_ratio, fit.iterations)]
        return replace(fit, certificate=None, trials=trials)
