"""`tv` and `huber-tv`, and what the whole family shares: bounds on the model, and free constants."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field, field_validator

from tomoreg.methods.convex import ConvexMethod
from tomoreg.methods.fit import Fit
from tomoreg.methods.problem import Problem
from tomoreg.native.moduli import modulus
from tomoreg.solvers.conjugate_gradients import Product, conjugate_gradients
from tomoreg.solvers.linear import LinearMap
from tomoreg.solvers.penalties import Box, Huber, SumOfModuli
from tomoreg.solvers.program import Link, Program, Term, Unknown
from tomoreg.solvers.steps import Run, Step, run
from tomoreg.transforms.differences import Differences


def gradient_link(problem: Problem, unknown: int) -> Link:
    differences = Differences(problem.shape, problem.spacing)
    return Link(unknown, LinearMap(differences.gradient, differences.gradient_adjoint), differences.norm)


class TVFamily(ConvexMethod):
    """`bounds` is [lower, upper] in the model's units; either may be null."""

    bounds: tuple[float | None, float | None] | None = None

    @field_validator("bounds")
    @classmethod
    def _ordered(cls, bounds: tuple[float | None, float | None] | None) -> object:
        if bounds and bounds[0] is not None and bounds[1] is not None and bounds[0] >= bounds[1]:
            raise ValueError("the lower bound has to be below the upper one")
        return None if bounds == (None, None) else bounds

    def unbounded(self, problem: Problem) -> Program:
        raise NotImplementedError

    def with_bounds(self, program: Program) -> Program:
        if not (box := self.bounding_box()):
            return program
        model = [Link(index) for index, unknown in enumerate(program.unknowns) if unknown.to_model]
        return Program(program.unknowns, [*program.terms, Term(box, model)])

    def program(self, problem: Problem) -> Program:
        return self.with_bounds(self.unbounded(problem))

    def bounding_box(self) -> Box | None:
        return Box(*self.bounds) if self.bounds else None

    def free_models(self, problem: Problem) -> list[np.ndarray]:
        return [problem.zeros() + 1]

    def first_guess(self, problem: Problem) -> float:
        return problem.noise_pull


class TV(TVFamily):
    """‖Am − d‖² + 2μ Σ|∇m|.

    A count of iterations runs the paper's reweighted conjugate gradients, which know no bounds; with
    bounds it runs the primal-dual solver. `floor`, a share of the amplitude, keeps the weights finite.
    """

    floor: float = Field(3e-3, gt=0)
    restart: int = Field(20, ge=1)

    def unbounded(self, problem: Problem) -> Program:
        return Program([Unknown(problem.zeros())], [Term(SumOfModuli(), [gradient_link(problem, 0)])])

    def uses_projection(self, iterations: int | None) -> bool:
        return iterations is None or self.bounds is not None

    def idle_options(self, iterations: int | None) -> dict[str, str]:
        names = ["floor", "restart"] if iterations is None or self.bounds else []
        return super().idle_options(iterations) | dict.fromkeys(names, "a count of iterations without bounds")

    def penalty_size(self, problem: Problem, fit: Fit) -> float:
        return SumOfModuli().value(gradient_link(problem, 0).map.forward(fit.model))

    def solve(self, problem: Problem, mu: float, iterations: int) -> Run:
        if self.bounds:
            return super().solve(problem, mu, iterations)
        return run(self._reweighted_steps(problem, mu), iterations)

    def _reweighted_steps(self, problem: Problem, mu: float) -> Iterator[Step]:
        gradient, floor = gradient_link(problem, 0).map, self.floor * problem.amplitude

        def reweighted(model: np.ndarray) -> tuple[Product, np.ndarray, float]:
            slope = gradient.forward(model)
            size = modulus(slope)
            weight = mu / np.sqrt(size * size + floor**2)
            pull = gradient.adjoint(weight * slope)
            return lambda v: gradient.adjoint(weight * gradient.forward(v)), pull, 2 * mu * float(size.sum())

        return conjugate_gradients(problem.operator, problem.data, reweighted, problem.zeros(), self.restart)


class HuberTV(TVFamily):
    """TV that is quadratic for steps below `corner` times the amplitude (Loris and Verhoeven 2012)."""

    corner: float = Field(0.02, gt=0)

    def unbounded(self, problem: Problem) -> Program:
        return Program(
            [Unknown(problem.zeros())],
            [Term(Huber(self.corner * problem.amplitude), [gradient_link(problem, 0)])],
        )
