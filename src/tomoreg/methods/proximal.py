"""A method from a penalty's value and prox alone: the shortest way to a method of one's own."""

from dataclasses import dataclass

import numpy as np

from tomoreg.methods.convex import ConvexMethod
from tomoreg.methods.problem import Problem
from tomoreg.solvers.fista import fista
from tomoreg.solvers.program import Link, Program, Term, Unknown
from tomoreg.solvers.steps import Run, run


class ProximalMethod(ConvexMethod):
    """‖Am − d‖² + 2μ R(m) for a convex R: by FISTA for a count of iterations, or to a certificate."""

    def value(self, problem: Problem, model: np.ndarray) -> float:
        """R(model)."""
        raise NotImplementedError

    def prox(self, problem: Problem, model: np.ndarray, step: float) -> np.ndarray:
        """The m that minimizes step · R(m) + ½‖m − model‖². It must leave `model` as it is."""
        raise NotImplementedError

    @classmethod
    def missing_parts(cls) -> list[str]:
        return [name for name in ("value", "prox") if getattr(cls, name) is getattr(ProximalMethod, name)]

    def solve(self, problem: Problem, mu: float, iterations: int) -> Run:
        return run(
            fista(problem.operator, problem.data, _Bound(self, problem), mu, problem.gram_norm), iterations
        )

    def program(self, problem: Problem) -> Program:
        return Program([Unknown(problem.zeros())], [Term(_Bound(self, problem), [Link(0)])])


@dataclass(frozen=True)
class _Bound:
    method: ProximalMethod
    problem: Problem

    def value(self, z: np.ndarray) -> float:
        return float(self.method.value(self.problem, z))

    def prox(self, v: np.ndarray, step: float) -> np.ndarray:
        return self.method.checked(self.problem, self.method.prox(self.problem, v, step), "prox")
