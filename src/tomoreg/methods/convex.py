"""Methods that the primal-dual solver takes to convergence, with μ as the constraint's multiplier."""

import math

from tomoreg.discrepancy import Trial
from tomoreg.methods.fit import Fit
from tomoreg.methods.method import Method, fit_of
from tomoreg.methods.problem import Problem
from tomoreg.solvers.penalties import Ball
from tomoreg.solvers.primal_dual import PrimalDual
from tomoreg.solvers.program import Program
from tomoreg.solvers.steps import Run, Step, run


def primal_dual(
    problem: Problem, program: Program, mu: float | None = None, brisk: bool = False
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
        gram_bound=problem.recall("gram_bound"),
    )


def finished(solver: PrimalDual, steps: Run) -> Run:
    """`steps`, ending on a measured step."""
    if math.isnan(steps.last.certificate):
        last = solver.certify()
        return Run(last, [*steps.history[:-1], (last.misfit, last.objective, last.certificate)])
    return steps


class ConvexMethod(Method):
    """Subclasses give `program`, and may give the paper's own algorithm as `solve`."""

    def program(self, problem: Problem) -> Program:
        raise NotImplementedError

    def uses_algebra(self, iterations: int | None) -> bool:
        return iterations is None or type(self).solve is ConvexMethod.solve

    def solve(self, problem: Problem, mu: float, iterations: int) -> Run:
        solver = primal_dual(problem, self.program(problem), mu)
        return self.clipped(finished(solver, run(solver.steps(), iterations)))

    def converge(self, problem: Problem, tolerance: float) -> Fit:
        solver = primal_dual(problem, self.program(problem), brisk=True)
        if progress := problem.recall("progress"):
            solver.resume(progress)
        steps = run(solver.steps(), self.max_iterations, lambda step: self.is_done(problem, tolerance, step))
        problem.remember(progress=solver.progress)
        return self.conclude(problem, tolerance, finished(solver, steps), "optimality residual")

    def is_done(self, problem: Problem, tolerance: float, step: Step) -> bool:
        if not step.certificate <= self.precision:
            return False
        return (
            math.isinf(step.multiplier)
            or abs(problem.misfit_ratio(self.clip(step.model)) - 1) <= tolerance / 2
        )

    def clipped(self, steps: Run) -> Run:
        return Run(steps.last._replace(model=self.clip(steps.last.model)), steps.history)

    def conclude(self, problem: Problem, tolerance: float, steps: Run, kind: str) -> Fit:
        steps = self.clipped(steps)
        mu, ratio = steps.last.multiplier, problem.misfit_ratio(steps.last.model)
        status = "ok" if abs(ratio - 1) <= tolerance else "overfits" if math.isinf(mu) else "missed"
        trials = [] if math.isinf(mu) else [Trial(mu, ratio, len(steps.history))]
        return self.certified(
            fit_of(problem, steps, mu if trials else None, status, trials), steps.last.certificate, kind
        )
