"""A method from a penalty's value and prox alone: the shortest way to a method of one's own."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from tomoreg.methods.convex import ConvexMethod
from tomoreg.methods.problem import Problem
from tomoreg.solvers.fista import fista
from tomoreg.solvers.program import Link, Program, Term, Unknown
from tomoreg.solvers.steps import Run, run


class ProximalMethod(ConvexMethod):
    """The base class of a method that minimizes ‖Am − d‖² + 2μ R(m) for a convex penalty R. A subclass
    defines `value(problem, model)`, which is R, and `prox(problem, model, step)`, its proximal operator.
    tomoreg supplies the solvers.

    A number of iterations runs FISTA, and "converged" runs the primal-dual solver.

    Examples
    --------
    >>> import numpy as np, tomoreg
    >>> class Lasso(tomoreg.ProximalMethod):
    ...     def value(self, problem, model):
    ...         return np.abs(model).sum()
    ...     def prox(self, problem, model, step):
    ...         return model - np.clip(model, -step, step)
    >>> fit = tomoreg.invert(np.eye(4), [5, 0, 0, 0], Lasso(), shape=(2, 2), noise_norm=1)
    >>> fit.model.round(1).tolist()
    [[4.0, 0.0], [0.0, 0.0]]
    """

    @abstractmethod
    def value(self, problem: Problem, model: np.ndarray) -> float:
        """R(model)."""

    @abstractmethod
    def prox(self, problem: Problem, model: np.ndarray, step: float) -> np.ndarray:
        """The m that minimizes step · R(m) + ½‖m − model‖². It must leave `model` as it is."""

    def solve(self, problem: Problem, mu: float, iterations: int) -> Run:
        return run(
            fista(problem.operator, problem.data, _Penalty(self, problem), mu, problem.gram_norm), iterations
        )

    def program(self, problem: Problem) -> Program:
        return Program([Unknown(problem.zeros())], [Term(_Penalty(self, problem), [Link(0)])])


@dataclass(frozen=True)
class _Penalty:
    """A method's `value` and `prox` on one problem, in the form that the solvers take."""

    method: ProximalMethod
    problem: Problem

    def value(self, z: np.ndarray) -> float:
        return float(self.method.value(self.problem, z.copy()))  # z is the solver's own iterate

    def prox(self, v: np.ndarray, step: float) -> np.ndarray:
        return self.problem.as_model(
            self.method.prox(self.problem, v, step), f"{type(self.method).__name__}.prox"
        )
