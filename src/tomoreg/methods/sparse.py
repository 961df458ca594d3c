"""`l1-…` and `l0-…`: few coefficients in a wavelet or curvelet frame, m = Wᵀw."""

import collections
from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field, field_validator

from tomoreg.errors import nearest
from tomoreg.methods.convex import ConvexMethod
from tomoreg.methods.fit import Fit
from tomoreg.methods.method import Method
from tomoreg.methods.problem import Problem
from tomoreg.native.vectors import norm
from tomoreg.solvers.conjugate_gradients import conjugate_gradients, fixed_damping
from tomoreg.solvers.fista import fista
from tomoreg.solvers.linear import LinearMap
from tomoreg.solvers.penalties import Largest, SumOfModuli
from tomoreg.solvers.program import Link, Program, Term, Unknown
from tomoreg.solvers.steps import Run, Step, run
from tomoreg.transforms.catalog import frame_names, make_frame
from tomoreg.transforms.frame import Frame

_SETTLING_ITERATIONS = 25


class _InFrame(Method):
    wavelet: str
    levels: int | None = Field(None, ge=1, le=12)

    @field_validator("wavelet")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in frame_names():
            raise ValueError(
                f"'{name}' is not an orthogonal wavelet or a tight frame. {nearest(name, frame_names(), 8)}"
            )
        return name

    def frame(self, problem: Problem) -> Frame:
        return problem.shared(
            (self.wavelet, self.levels), lambda: make_frame(self.wavelet, problem.shape, self.levels)
        )

    def on_coefficients(self, problem: Problem) -> LinearMap:
        """A Wᵀ."""
        frame = self.frame(problem)
        return LinearMap(
            lambda w: problem.forward(frame.synthesize(w)), lambda r: frame.analyse(problem.adjoint(r))
        )

    def as_model(self, problem: Problem, steps: Run) -> Run:
        return Run(steps.last._replace(model=self.frame(problem).synthesize(steps.last.model)), steps.history)


class L1(_InFrame, ConvexMethod):
    """‖AWᵀw − d‖² + 2μ‖w‖₁.

    `scale_weights` run from the finest scale to the low-pass; the last one serves all that remain.
    `refit` then solves least squares on the support, and the discrepancy principle applies to that model.
    """

    scale_weights: list[Annotated[float, Field(ge=0)]] | None = Field(None, min_length=1)
    refit: bool = False

    @field_validator("scale_weights")
    @classmethod
    def _penalizes_something(cls, weights: list[float] | None) -> list[float] | None:
        if weights and not weights[0]:
            raise ValueError("the finest scale needs a weight above 0")
        return weights

    def _penalty(self, problem: Problem) -> SumOfModuli:
        if self.scale_weights is None:
            return SumOfModuli()
        return SumOfModuli(
            np.array(self.scale_weights, problem.data.dtype).take(self.frame(problem).scales, mode="clip")
        )

    def _fista(self, problem: Problem, mu: float, restart: bool = False) -> Iterator[Step]:
        return fista(
            self.on_coefficients(problem),
            problem.data,
            self._penalty(problem),
            mu,
            problem.gram_norm,
            restart,
        )

    def solve(self, problem: Problem, mu: float, iterations: int) -> Run:
        steps = run(self._fista(problem, mu), iterations)
        return self.as_model(problem, self._refitted(problem, steps, iterations) if self.refit else steps)

    def program(self, problem: Problem) -> Program:
        frame = self.frame(problem)
        coefficients = Unknown(frame.analyse(problem.zeros()), LinearMap(frame.synthesize, frame.analyse))
        return Program([coefficients], [Term(self._penalty(problem), [Link(0)])])

    def is_continuous(self) -> bool:
        return not self.refit

    def certificate_kind(self) -> str:
        return super().certificate_kind() + " before the refit" * self.refit

    def converge(self, problem: Problem, tolerance: float) -> Fit:
        """A refitted model is no solution of the constrained problem, so its μ has to be searched for."""
        return (
            Method.converge(self, problem, tolerance) if self.refit else super().converge(problem, tolerance)
        )

    def converged_run(self, problem: Problem, mu: float) -> Run:
        if not self.refit:
            return super().converged_run(problem, mu)
        steps = run(
            self._certified_fista(problem, mu), self.max_iterations, lambda s: s.certificate <= self.precision
        )
        return self.as_model(problem, self._refitted(problem, steps, self.max_iterations))

    def _certified_fista(self, problem: Problem, mu: float) -> Iterator[Step]:
        """Every tenth step gets a certificate: a proximal gradient step's length over a gradient step's."""
        operator, penalty, alpha = (
            self.on_coefficients(problem),
            self._penalty(problem),
            1 / problem.gram_norm,
        )
        certificate = 1.0
        for n, step in enumerate(self._fista(problem, mu, restart=True), start=1):
            if n % 10 == 0:
                move = alpha * operator.adjoint(problem.data - operator.forward(step.model))
                certificate = norm(penalty.prox(step.model + move, alpha * mu) - step.model) / (
                    norm(move) or 1
                )
            yield step._replace(certificate=certificate)

    def _refitted(self, problem: Problem, steps: Run, limit: int) -> Run:
        operator, support = self.on_coefficients(problem), steps.last.model.any(axis=0)
        on_support = LinearMap(operator.forward, lambda r: support * operator.adjoint(r))
        objectives = collections.deque([np.inf], maxlen=5)

        def settled(step: Step) -> bool:
            objectives.append(step.objective)
            return step.objective >= (1 - 1e-5) * objectives[0]

        least_squares = conjugate_gradients(
            on_support, problem.data, fixed_damping(np.zeros_like), steps.last.model
        )
        return Run(steps.last._replace(model=run(least_squares, limit, settled).last.model), steps.history)


class L0(_InFrame):
    """‖AWᵀw − d‖² with at most k nonzeros. Not convex: a converged run claims only to have settled.

    The misfit is not monotone in k, so runs with the same misfit differ. On the paper's salt model their
    errors in percent have a standard deviation of about 0.25, and one late coefficient can add 1.
    """

    parameter_name: ClassVar[str] = "k"

    def largest_count(self, problem: Problem) -> int:
        return len(self.frame(problem).scales)

    def first_guess(self, problem: Problem) -> float:
        return max(1, min(len(problem.data), self.largest_count(problem)) / 20)

    def uses_projection(self, iterations: int | None) -> bool:
        return False

    def _steps(self, problem: Problem, k: float, restart: bool = False) -> Iterator[Step]:
        operator, largest = self.on_coefficients(problem), Largest(int(k))
        return fista(operator, problem.data, largest, mu=0, gram_norm=problem.gram_norm, restart=restart)

    def solve(self, problem: Problem, k: float, iterations: int) -> Run:
        return self.as_model(problem, run(self._steps(problem, k), iterations))

    def _settling(self, problem: Problem, k: float) -> Iterator[Step]:
        """The certificate is the recent relative change of the support, or ten times that of the misfit."""
        certificate, before = 1.0, None
        for n, step in enumerate(self._steps(problem, k, restart=True), start=1):
            if n % _SETTLING_ITERATIONS == 0:
                support = step.model.any(axis=0)
                if before is not None:
                    changed = np.count_nonzero(support & ~before[0]) / k
                    certificate = max(changed, 10 * abs(step.misfit - before[1]) / problem.noise_norm)
                before = support, step.misfit
            yield step._replace(certificate=certificate)

    def converged_run(self, problem: Problem, k: float) -> Run:
        steps = run(
            self._settling(problem, k), self.max_iterations, lambda s: s.certificate <= self.precision
        )
        return self.as_model(problem, steps)

    def certificate_kind(self) -> str:
        return "change of the support and the misfit"

    def is_continuous(self) -> bool:
        return False
