"""The primal-dual iteration of Chambolle and Pock (2011), over-relaxed, with self-balancing steps."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from tomoreg.native.vectors import combine, dot, norm
from tomoreg.solvers.linear import LinearMap
from tomoreg.solvers.penalties import Ball, Constraint
from tomoreg.solvers.program import Program
from tomoreg.solvers.projection import DataProjection
from tomoreg.solvers.steps import Step

RELAXATION = 1.8
CHECK_EVERY = 10

Arrays = Sequence[np.ndarray]


def _joint_norm(arrays: Arrays) -> float:
    return math.sqrt(sum(dot(array, array) for array in arrays))


class _StepSizes:
    """τⱼ = aⱼ / Σᵢ ‖Kᵢⱼ‖ bᵢ and σᵢ = bᵢ / Σⱼ ‖Kᵢⱼ‖ aⱼ converge for any positive a and b.

    They converge fastest if these are the distances that the primal and dual variables have yet to go,
    for which the distances lately gone stand in. Nothing here depends on units.
    """

    def __init__(self, norms: np.ndarray, primal: Sequence[float], dual: Sequence[float]) -> None:
        self._norms, self._distances = norms, np.array([*primal, *dual])
        self._anchor: Arrays = ()
        self._set()

    def _set(self) -> None:
        a, b = np.split(self._distances, [self._norms.shape[1]])
        self.tau, self.sigma = (0.99 * a / (b @ self._norms)).tolist(), (b / (self._norms @ a)).tolist()

    def rebalance(self, variables: Arrays) -> None:
        if self._anchor:
            change = (
                np.array([norm(now - then) for now, then in zip(variables, self._anchor, strict=True)])
                / self._distances
            )
            if change.any():
                change /= np.exp(np.log(change[change > 0]).mean())
                self._distances *= np.sqrt(np.where(change > 0, np.clip(change, 0.1, 10), 1))
                self._set()
        self._anchor = variables


class PrimalDual:
    """Minimize R(x) subject to ‖Am − d‖ ≤ radius. The constraint's multiplier gives the μ of ‖Am − d‖² + 2μR.

    A given `mu` makes it minimize that sum instead. With a `projection` every iterate fits the data;
    without, the data are one more dual term. `amplitude` is the rough size of the model's values.

    The certificate is the largest of these, each relative and each 0 at a solution: the residual of
    the optimality condition Σ Kᵀp + Aᵀy = 0, the sum of the terms' Fenchel gaps, and the distance to
    each constraint.
    """

    def __init__(
        self,
        program: Program,
        operator: LinearMap,
        fit: Ball,
        gram_norm: float,
        amplitude: float,
        projection: DataProjection | None,
        mu: float | None = None,
    ) -> None:
        self._mu = mu
        self.program, self._operator, self._fit, self._projection = program, operator, fit, projection
        self.x = [unknown.start for unknown in program.unknowns]
        self.solution = self.x
        self._p = [np.zeros_like(term.forward(self.x)) for term in program.terms]
        self._y = np.zeros_like(fit.centre)
        self._in_model = [unknown.to_model is not None for unknown in program.unknowns]

        norms = np.zeros((len(program.terms) + 1, len(self.x)))
        for row, term in zip(norms, program.terms, strict=False):
            for link in term.links:
                row[link.unknown] += link.norm
        norms[-1] = math.sqrt(gram_norm) * np.array(self._in_model)
        root = math.sqrt(program.model(self.x).size)
        self._model_norm, self._negligible = amplitude * root, 1e-3 * amplitude * root**2
        duals = len(program.terms) + (projection is None)
        dual_norms = [root] * len(program.terms) + [root / math.sqrt(gram_norm)]
        self._sizes = _StepSizes(norms[:duals], [0.1 * self._model_norm] * len(self.x), dual_norms[:duals])

    def steps(self) -> Iterator[Step]:
        """`program`'s penalties may change between steps."""
        next_balance = 0
        for n in itertools.count():
            if n == next_balance:
                self._sizes.rebalance([*self.x, *self._p, *([self._y] if self._projection is None else [])])
                next_balance = n + max(CHECK_EVERY, n // 2)
            yield self._step(check=n % CHECK_EVERY == CHECK_EVERY - 1)

    def _step(self, check: bool) -> Step:
        program, tau, sigma, x = self.program, self._sizes.tau, self._sizes.sigma, self.x
        pull = program.adjoint(self._p)
        moved = [part - t * force for part, t, force in zip(x, tau, pull, strict=True)]
        if self._projection is None:
            data_pull = self._operator.adjoint(self._y)
        else:
            model_step = sum(itertools.compress(tau, self._in_model))
            shift, residual, weight = self._projection(
                program.model(moved), self._mu and model_step / self._mu
            )
            data_pull, y = shift / model_step, residual * (weight / model_step)
        new_x = [
            part - t * force for part, t, force in zip(moved, tau, program.from_model(data_pull), strict=True)
        ]

        ahead = [2 * new - old for new, old in zip(new_x, x, strict=True)]
        new_p, nearest = [], []
        for term, p, s in zip(program.terms, self._p, sigma, strict=False):
            point = term.forward(ahead) + p / s
            nearest.append(term.penalty.prox(point, 1 / s))
            new_p.append(s * (point - nearest[-1]))  # Moreau's identity
        if self._projection is None:
            point = self._operator.forward(program.model(ahead)) + self._y / sigma[-1]
            if self._mu is None:
                y = sigma[-1] * (point - self._fit.prox(point, 0))
            else:
                y = (point - self._fit.centre) / (1 / sigma[-1] + self._mu)

        def relax(old: np.ndarray, new: np.ndarray) -> np.ndarray:
            return combine(1 - RELAXATION, old, RELAXATION, new, 0, new)

        self.x, self._p, self._y = (
            list(map(relax, x, new_x)),
            list(map(relax, self._p, new_p)),
            relax(self._y, y),
        )
        self.solution = new_x
        self._latest = new_p, nearest, y
        return self.certify() if check else Step(new_x[0], math.nan, math.nan)

    def certify(self) -> Step:
        """Measure the latest iterate afresh, with A itself. Only steps made here hold the model."""
        program, x, (p, nearest, y) = self.program, self.solution, self._latest
        model = program.model(x)
        residual = self._operator.forward(model) - self._fit.centre
        misfit, radius = norm(residual), self._fit.radius

        data_pull = program.from_model(self._operator.adjoint(y))
        imbalance = _joint_norm([a + b for a, b in zip(program.adjoint(p), data_pull, strict=True)])
        if self._mu is None:
            objective, gap, distances = 0.0, abs(radius * norm(y) - dot(y, residual)), [misfit / radius - 1]
        else:
            objective, gap, distances = (
                misfit**2 / (2 * self._mu),
                norm(residual - self._mu * y) ** 2 / (2 * self._mu),
                [0.0],
            )
        for term, dual, z in zip(program.terms, p, nearest, strict=True):
            image = term.forward(x)
            value = term.penalty.value(image)
            objective += value
            gap += abs(value - term.penalty.value(z) - dot(dual, image - z))
            if isinstance(term.penalty, Constraint):
                distances.append(norm(image - term.penalty.prox(image, 0)) / self._model_norm)
        if not y.any():  # the data hold nothing back, so only a penalty of nothing is a minimum
            return Step(
                model, misfit, objective, max(abs(objective) / self._negligible, *distances), math.inf
            )
        certificate = max(imbalance / (_joint_norm(data_pull) or 1), gap / (abs(objective) or 1), *distances)
        return Step(model, misfit, objective, certificate, self._mu or radius / norm(y))
