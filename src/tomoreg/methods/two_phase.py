"""`two-phase`: a body of one contrast in a smooth background."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pydantic import Field, field_validator
from scipy import ndimage

from tomoreg.methods.convex import finished, primal_dual
from tomoreg.methods.problem import Problem
from tomoreg.methods.tv_smooth import TVSmooth
from tomoreg.solvers.penalties import Constraint
from tomoreg.solvers.primal_dual import PrimalDual, Progress
from tomoreg.solvers.program import Link, Program, Term
from tomoreg.solvers.steps import Run, Step, log, run

_RAMP = (0.0, 0.25, 0.5, 1.0)  # of the push: the first stage is convex
_STAGE_ITERATIONS = 50


class _Contrast(NamedTuple):
    """The estimated contrast, which all trials and all steps of a nonlinear inversion share."""

    value: float


class _Phases(Constraint):
    """u between 0 and the contrast c, at the cost push · Σ u (c − u) / |c|, linearized about the last u."""

    def __init__(self, contrast: float, start: np.ndarray) -> None:
        self._contrast = contrast
        self.linearize(start, 0.0)

    def _clip(self, body: np.ndarray) -> np.ndarray:
        return np.clip(body, min(0, self._contrast), max(0, self._contrast))

    def linearize(self, body: np.ndarray, push: float) -> None:
        body = self._clip(body)
        self._slope = push / abs(self._contrast) * (self._contrast - 2 * body)
        self._offset = push / abs(self._contrast) * float(np.square(body, dtype=float).sum())

    def value(self, z: np.ndarray) -> float:
        return float((self._slope * z).sum(dtype=float)) + self._offset

    def prox(self, v: np.ndarray, step: float) -> np.ndarray:
        return self._clip(v - step * self._slope)


def estimate_contrast(blocky: np.ndarray, model: np.ndarray) -> float:
    """The step in the model from just outside the strongest body in `blocky` to just inside it."""
    blocky = blocky - np.median(blocky)
    peak = max(np.quantile(blocky, [0.002, 0.998]), key=abs)
    body = blocky * peak > peak**2 / 2
    if not body.any():
        return 0.0
    # Edges are blurred over about two voxels, which are left out where the body is thick enough.
    depth, distance = ndimage.distance_transform_edt(body), ndimage.distance_transform_edt(~body)
    inside = depth >= min(3, np.quantile(depth[body], 0.75))
    outside = (distance >= min(3, distance.max())) & (distance <= 6)
    return float(np.median(model[inside]) - np.median(model[outside]))


class TwoPhase(TVSmooth):
    """m = u + v as in `tv-smooth`, with u held between 0 and `contrast` and pushed toward those two values.

    The push makes the penalty concave in part, so it starts once the convex problem has settled, and a
    converged run claims a stationary point only. A `contrast` that is not given is estimated from a
    first `tv-smooth` model.
    """

    contrast: float | None = None
    stiffness: float = Field(0.7, gt=0)
    push: float = Field(0.4, ge=0)

    @field_validator("contrast")
    @classmethod
    def _not_zero(cls, contrast: float | None) -> float | None:
        if contrast == 0:
            raise ValueError(
                "a contrast of 0 is no body. Give the body's value less the background's, or null"
            )
        return contrast

    def uses_projection(self, iterations: int | None) -> bool:
        return True

    def _contrast(self, problem: Problem) -> float:
        if self.contrast:
            return self.contrast
        if (known := problem.warm_start.get(_Contrast)) is None:
            solver = primal_dual(problem, self.unbounded(problem))
            last = finished(solver, run(solver.steps(), 300, lambda step: step.certificate <= 0.03)).last
            known = _Contrast(estimate_contrast(solver.solution[0], last.model) or problem.amplitude)
            log.info("estimated contrast: %.4g", known.value)
            problem.warm_start.keep(known)
        return known.value

    def _stages(
        self, problem: Problem, mu: float | None, stage_length: int, progress: Progress | None = None
    ) -> tuple[PrimalDual, Iterator[Step]]:
        contrast, convex = self._contrast(problem), self.unbounded(problem)
        phases = _Phases(contrast, problem.zeros())
        program = Program(convex.unknowns, [*convex.terms, Term(phases, [Link(0)])])
        # Long steps in voxels that few data cross would make the push oscillate there.
        solver = primal_dual(problem, self.with_bounds(program), mu, even_steps=True)
        ramp_length = stage_length * len(_RAMP)
        if progress:  # an earlier run has already raised the push to its full strength
            solver.resume(progress)
            phases.linearize(solver.solution[0], self.push)

        def steps() -> Iterator[Step]:
            for n, step in enumerate(solver.steps(), start=1 + (ramp_length if progress else 0)):
                stage = min(max(0, n // stage_length - 1), len(_RAMP) - 1)
                # Only a step at full strength can be certified, and its tangent is then one step old.
                yield step if n > ramp_length else step._replace(certificate=math.nan)
                phases.linearize(solver.solution[0], self.push * _RAMP[stage])

        return solver, steps()

    def solve(self, problem: Problem, mu: float, iterations: int) -> Run:
        solver, steps = self._stages(problem, mu, max(1, min(_STAGE_ITERATIONS, iterations // 6)))
        return self._clipped(finished(solver, run(steps, iterations)))

    def certificate_kind(self) -> str:
        return "stationarity residual"

    def _resumed(self, problem: Problem, mu: float | None) -> tuple[PrimalDual, Iterator[Step]]:
        return self._stages(problem, mu, _STAGE_ITERATIONS, problem.warm_start.get(Progress))
