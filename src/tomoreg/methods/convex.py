"""Methods that the primal-dual solver takes to convergence, with μ as the constraint's multiplier."""

import math
from collections.abc import Callable, Iterator

from tomoreg.discrepancy import Trial
from tomoreg.methods.fit import Fit, certified, fit_of
from tomoreg.methods.method import Method, within_bounds
from tomoreg.methods.problem import Problem
from tomoreg.solvers.penalties import Ball
from tomoreg.solvers.primal_dual import PrimalDual, Progress
from tomoreg.solvers.program import Program
from tomoreg.solvers.steps import Run, Step, run


def primal_dual(
    problem: Problem, program: Program, mu: float | None = None, brisk: bool = False, even_steps: bool = False
) -> PrimalDual:
    return PrimalDual(
        program,
        problem.operator,
        Ball(problem.data, problem.noise_norm),
        gram_norm=problem.gram_norm,
        amplitude=problem.amplitude,
        projection=problem.projection(),
        mu=mu,
        brisk=brisk,
        gram_bound=problem.preconditioners.gram_bound if problem.preconditioners and not even_steps else None,
    )


def finished(solver: PrimalDual, steps: Run) -> Run:
    """The run, with the certificate of its last step computed if the solver skipped it."""
    if math.isnan(steps.last.certificate):
        last = solver.certify()
        return Run(last, [*steps.history[:-1], (last.misfit, last.objective, last.certificate)])
    return steps


class ConvexMethod(Method):
    """Subclasses give `program`, and may give the paper's own algorithm as `solve`."""

    def program(self, problem: Problem) -> Program:
        raise NotImplementedError

    def uses_projection(self, iterations: int | None) -> bool:
        return iterations is None or type(self).solve is ConvexMethod.solve

    def solve(self, problem: Problem, mu: float, iterations: int) -> Run:
        solver = primal_dual(problem, self.program(problem), mu)
        return self._clipped(finished(solver, run(solver.steps(), iterations)))

    def penalty_size(self, problem: Problem, fit: Fit) -> float:
        return fit.penalty

    def converge(self, problem: Problem, tolerance: float) -> Fit:
        steps = self._until(problem, None, lambda step: self._is_done(problem, tolerance, step))
        mu, ratio = steps.last.multiplier, problem.misfit_ratio(steps.last.model)
        status = "ok" if abs(ratio - 1) <= tolerance else "overfits" if math.isinf(mu) else "missed"
        trials = [] if math.isinf(mu) else [Trial(mu, ratio, len(steps.history))]
        fit = fit_of(problem, steps, mu if trials else None, status, trials)
        return certified(fit, self.precision, self.certificate_kind())

    def converged_run(self, problem: Problem, mu: float) -> Run:
        return self._until(problem, mu, lambda step: step.certificate <= self.precision)

    def _resumed(self, problem: Problem, mu: float | None) -> tuple[PrimalDual, Iterator[Step]]:
        """The solver of a converged run, from the warm start if there is one, and its steps."""
        solver = primal_dual(problem, self.program(problem), mu, brisk=True)
        if progress := problem.warm_start.get(Progress):
            solver.resume(progress)
        return solver, solver.steps()

    def _until(self, problem: Problem, mu: float | None, done: Callable[[Step], bool]) -> Run:
        """With no `mu`, the misfit's target is a constraint."""
        solver, steps = self._resumed(problem, mu)
        taken = run(steps, self.max_iterations, done)
        problem.warm_start.keep(solver.progress)
        return self._clipped(finished(solver, taken))

    def _is_done(self, problem: Problem, tolerance: float, step: Step) -> bool:
        if not step.certificate <= self.precision:
            return False
        return (
            math.isinf(step.multiplier)
            or abs(problem.misfit_ratio(within_bounds(self, step.model)) - 1) <= tolerance / 2
        )

    def _clipped(self, steps: Run) -> Run:
        return Run(steps.last._replace(model=within_bounds(self, steps.last.model)), steps.history)
