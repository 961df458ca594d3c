"""The primal-dual iteration of Chambolle and Pock (2011), over-relaxed, with self-balancing steps.

    x⁺ = x − τ (Kᵀp + Aᵀy)
    p⁺ = prox of σg* at p + σK (2x⁺ − x)
    y⁺ = likewise for the data, with A for K

With a projection, y is instead whatever makes x⁺ fit the data.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tomoreg.native.vectors import combine, dot, norm
from tomoreg.solvers.linear import IDENTITY, LinearMap
from tomoreg.solvers.penalties import Ball, Constraint, conjugate_prox
from tomoreg.solvers.program import Program
from tomoreg.solvers.projection import Projection
from tomoreg.solvers.step_sizes import StepSizes
from tomoreg.solvers.steps import Step

RELAXATION = 1.8

_CHECK_EVERY = 10
_BRISK_CHECK_EVERY = 5
_BRISK_SWEEPS = 4
_MOST_BRISK_STEPS = 500  # then plain ones, for which convergence is proven
_SWEEP_STRIDE = 1.8  # times σ: with an even number of sweeps, the dual step may be up to twice as long
_FIRST_DISTANCE = 0.1  # the assumed distance of each unknown from its solution, over the model's norm
_BRISK_FIRST_DISTANCE = 0.8
_LEAST_SHARE = 1e-3  # keeps τ finite in a voxel that neither the data nor a penalty constrain
_NEGLIGIBLE = 1e-3  # of the amplitude, for each voxel: a penalty that counts as none

Arrays = Sequence[np.ndarray]


class _Iterate(NamedTuple):
    x: Arrays
    p: Arrays
    y: np.ndarray


class Progress(NamedTuple):
    """All that another solver needs to go on from here, on a problem that has changed a little."""

    iterate: _Iterate
    sizes: StepSizes


def _layout(progress: Progress) -> list[object]:
    x, p, y = progress.iterate
    return [len(progress.sizes.sigma), *((array.shape, array.dtype) for array in (*x, *p, y))]


def _joint_norm(arrays: Arrays) -> float:
    return math.sqrt(sum(dot(array, array) for array in arrays))


def _descend(x: Arrays, steps: Sequence[float], pull: Arrays) -> Arrays:
    return [combine(1, part, -step, force) for part, step, force in zip(x, steps, pull, strict=True)]


def _mix(old: Arrays, new: Arrays, share: float) -> Arrays:
    """old + share · (new − old)."""
    return [combine(1 - share, before, share, after) for before, after in zip(old, new, strict=True)]


class PrimalDual:
    """Minimize R(x) subject to ‖Am − d‖ ≤ radius. The constraint's multiplier gives the μ of ‖Am − d‖² + 2μR.

    A given `mu` makes it minimize that sum instead. With a `projection` every iterate fits the data;
    without, the data are one more dual term. `amplitude` is the rough size of the model's values.

    `brisk` turns on two accelerations, which need a projection. Between two products with A the solver
    updates the penalties' dual variables several times, in sweeps. It also shifts the ratio of the primal to
    the dual step sizes (`StepSizes.lean`) in favour of the part of the certificate that falls more slowly.

    Without a projection, a diagonal `gram_bound` ≥ AᵀA lets voxels that few data cross take longer steps.

    The certificate is the largest of these, each relative and each 0 at a solution: the residual of
    the optimality condition Σ Kᵀp + Aᵀy = 0, the sum of the terms' Fenchel gaps, and the distance to
    each constraint. A "pull" is a gradient with respect to the unknowns, such as Kᵀp or Aᵀy.
    """

    def __init__(
        self,
        program: Program,
        operator: LinearMap,
        fit: Ball,
        *,
        gram_norm: float,
        amplitude: float,
        projection: Projection | None,
        mu: float | None = None,
        brisk: bool = False,
        gram_bound: np.ndarray | None = None,
    ) -> None:
        self.program, self._operator, self._fit, self._projection = program, operator, fit, projection
        self._mu, self._is_brisk = mu, brisk and projection is not None
        x = [unknown.start for unknown in program.unknowns]
        self._state = _Iterate(
            x, [np.zeros_like(t.forward(x)) for t in program.terms], np.zeros_like(fit.centre)
        )
        self._latest = self._state  # before its relaxation
        self._in_model = [unknown.to_model is not None for unknown in program.unknowns]
        voxels = program.model(x).size
        self._model_norm, self._negligible = amplitude * math.sqrt(voxels), _NEGLIGIBLE * amplitude * voxels
        self._share = None
        in_voxels = all(unknown.to_model in (None, IDENTITY) for unknown in program.unknowns)
        if gram_bound is not None and projection is None and in_voxels:
            gram_norm = float(np.average(gram_bound, weights=gram_bound))
            self._share = np.maximum(gram_bound / gram_norm, _LEAST_SHARE)
        self._sizes = self._first_sizes(math.sqrt(voxels), math.sqrt(gram_norm))

    def _first_sizes(self, dual_norm: float, operator_norm: float) -> StepSizes:
        norms, duals = self.program.link_norms(), [dual_norm] * len(self.program.terms)
        if self._projection is None:
            norms = np.vstack([norms, operator_norm * np.array(self._in_model)])
            duals.append(dual_norm / operator_norm)
        share = _BRISK_FIRST_DISTANCE if self._is_brisk else _FIRST_DISTANCE
        return StepSizes(norms, [share * self._model_norm] * len(self.program.unknowns), duals)

    @property
    def progress(self) -> Progress:
        return Progress(self._state, self._sizes)

    def resume(self, earlier: Progress) -> None:
        """Continue from an earlier solver's state, if its arrays have the same shapes and types."""
        if _layout(earlier) == _layout(self.progress):
            self._state = self._latest = earlier.iterate
            self._sizes.take_distances(earlier.sizes)

    @property
    def solution(self) -> Arrays:
        return self._latest.x

    def steps(self) -> Iterator[Step]:
        """`program`'s penalties may change between steps."""
        next_balance = next_lean = 0
        for taken in itertools.count():
            self._is_brisk &= taken < _MOST_BRISK_STEPS
            check_every = _BRISK_CHECK_EVERY if self._is_brisk else _CHECK_EVERY
            if taken == next_balance:
                x, p, y = self._state
                self._sizes.rebalance([*x, *p] if self._projection else [*x, *p, y], keep_lean=self._is_brisk)
                next_balance = taken + max(_CHECK_EVERY, taken // 2)
            self._step()
            if (taken + 1) % check_every:
                yield Step(self.solution[0], math.nan, math.nan)
                continue
            step, lag = self._certify()
            yield step
            if self._is_brisk and taken >= next_lean:  # ever more rarely, so that the step sizes settle
                self._sizes.lean(lag)
                next_lean = taken + taken // 4

    def _step(self) -> None:
        (x, p, y), tau = self._state, self._sizes.tau
        penalty_pull = self.program.adjoint(p)
        if self._projection is None:
            new_x = self._descend_both(x, penalty_pull, self._data_pull(y))
            ahead = _mix(x, new_x, 2)
            new_y = self._ascend_data(y, ahead)
        else:
            new_x, new_y = self._project(self._projection, _descend(x, tau, penalty_pull))
            ahead = _mix(x, new_x, 2)
        new_p = self._ascend_penalties(p, ahead, penalty_pull)

        self._latest = _Iterate(new_x, new_p, new_y)
        self._state = _Iterate(
            _mix(x, new_x, RELAXATION), _mix(p, new_p, RELAXATION), *_mix([y], [new_y], RELAXATION)
        )

    def _descend_both(self, x: Arrays, penalty_pull: Arrays, data_pull: Arrays) -> Arrays:
        if self._share is None:
            return _descend(_descend(x, self._sizes.tau, penalty_pull), self._sizes.tau, data_pull)
        return [
            part - self._sizes.local_tau(j, self._share) * (penalty_pull[j] + data_pull[j])
            for j, part in enumerate(x)
        ]

    def _data_pull(self, y: np.ndarray) -> Arrays:
        return self.program.from_model(self._operator.adjoint(y))

    def _project(self, projection: Projection, x: Arrays) -> tuple[Arrays, np.ndarray]:
        """The nearest unknowns whose model fits the data, and the y that pulls them there."""
        tau = self._sizes.tau
        model_step = sum(itertools.compress(tau, self._in_model))
        weight = None if self._mu is None else model_step / self._mu
        shift, residual, weight = projection(self.program.model(x), weight)
        self._projection_pull = self.program.from_model(shift / model_step)
        return _descend(x, tau, self._projection_pull), residual * (weight / model_step)

    def _ascend_data(self, y: np.ndarray, ahead: Arrays) -> np.ndarray:
        sigma, predicted = self._sizes.sigma[-1], self._operator.forward(self.program.model(ahead))
        if self._mu is None:
            return conjugate_prox(self._fit, y + sigma * predicted, sigma)
        return (y + sigma * (predicted - self._fit.centre)) / (1 + sigma * self._mu)

    def _ascend_penalties(self, p: Arrays, ahead: Arrays, pull: Arrays) -> Arrays:
        """Each further sweep lets the unknowns answer the change in p, which costs no product with A.

        That preconditions the step by τKKᵀ, as in Liu, Xu and Yin (2021, J. Sci. Comput. 86).
        """
        if not self._is_brisk or self.program.is_direct:
            return self._sweep(p, ahead, 1)
        tau = self._sizes.tau
        p = self._sweep(p, ahead, _SWEEP_STRIDE)
        unpulled = _descend(ahead, [-step for step in tau], pull)
        for _ in range(1, _BRISK_SWEEPS):
            p = self._sweep(p, _descend(unpulled, tau, self.program.adjoint(p)), _SWEEP_STRIDE)
        return p

    def _sweep(self, p: Arrays, x: Arrays, stride: float) -> Arrays:
        terms = self.program.terms
        self._strides = [stride * sigma for sigma in self._sizes.sigma[: len(terms)]]
        self._points = [
            combine(1, dual, step, term.forward(x))
            for term, dual, step in zip(terms, p, self._strides, strict=True)
        ]
        return [
            conjugate_prox(term.penalty, point, step)
            for term, point, step in zip(terms, self._points, self._strides, strict=True)
        ]

    def _touching(self) -> Arrays:
        """For each term, the point at which its latest dual is a subgradient."""
        return [
            term.penalty.prox(point / step, 1 / step)
            for term, point, step in zip(self.program.terms, self._points, self._strides, strict=True)
        ]

    def certify(self) -> Step:
        """The latest iterate's model and certificate, computed with A itself. Most steps skip this."""
        return self._certify()[0]

    def _certify(self) -> tuple[Step, float]:
        """Also returns the lag: the optimality residual over the rest of the certificate."""
        program, (x, p, y), touching = self.program, self._latest, self._touching()
        if self._is_brisk and program.is_direct:
            x = touching  # thresholded, so free of the many tiny values that weigh on x's penalty
        model = program.model(x)
        residual = self._operator.forward(model) - self._fit.centre
        misfit = norm(residual)

        (of_data, gap, distance), penalty = self._measure_data(residual, y), 0.0
        for term, dual, z in zip(program.terms, p, touching, strict=True):
            image = term.forward(x)
            value = term.penalty.value(image)
            penalty += value
            if image is not z:
                gap += abs(value - term.penalty.value(z) - dot(dual, combine(1, image, -1, z)))
            if isinstance(term.penalty, Constraint):
                distance = max(distance, norm(image - term.penalty.prox(image, 0)) / self._model_norm)
        objective = of_data + penalty
        if not y.any():  # the data constraint is inactive, so the minimum has zero penalty
            certificate = max(abs(objective) / self._negligible, distance)
            return Step(model, misfit, objective, certificate, math.inf, penalty), math.nan

        imbalance, own_imbalance = self._imbalances(p, y)
        rest = max(gap / (abs(objective) or 1), distance)
        multiplier = self._mu or self._fit.radius / norm(y)
        lag = own_imbalance / rest if rest else math.nan
        return Step(model, misfit, objective, max(imbalance, rest), multiplier, penalty), lag

    def _measure_data(self, residual: np.ndarray, y: np.ndarray) -> tuple[float, float, float]:
        """The data term's value, its Fenchel gap, and the distance to its constraint."""
        radius, mu = self._fit.radius, self._mu
        if mu is None:
            return 0.0, abs(radius * norm(y) - dot(y, residual)), norm(residual) / radius - 1
        return dot(residual, residual) / (2 * mu), norm(residual - mu * y) ** 2 / (2 * mu), 0.0

    def _imbalances(self, p: Arrays, y: np.ndarray) -> tuple[float, float]:
        """‖Σ Kᵀp + Aᵀy‖ / ‖Aᵀy‖, and the same with the pull of the rows that a projection has filled in."""
        penalty_pull = self.program.adjoint(p)

        def against(pull: Arrays) -> float:
            total = [combine(1, ours, 1, theirs) for ours, theirs in zip(penalty_pull, pull, strict=True)]
            return _joint_norm(total) / (_joint_norm(pull) or 1)

        own = against(self._projection_pull if self._projection else self._data_pull(y))
        has_filled_in = self._projection and not self._projection.is_exact
        return against(self._data_pull(y)) if has_filled_in else own, own
