"""Limited-memory BFGS on a smooth penalty plus a weighted misfit, and a weight that follows the misfit.

Nocedal and Wright, Numerical Optimization (2006): algorithm 7.4, and section 17.4 for the multiplier.
"""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from tomoreg.native.vectors import dot
from tomoreg.solvers.steps import Step

_MEMORY = 24
_SUFFICIENT_DECREASE = 1e-4
_MOST_BACKTRACKS = 20
_ROUNDING = 1e-6  # of the objective: a smaller change is judged by the slope instead
_STIFFNESS = 20  # the weight's relative change per relative excess of the squared misfit
_STEPS_PER_WEIGHT = 8
_STEPS_PER_SCALE = 4  # between updates of the certificate's denominator, which costs a second gradient
_WEIGHT_CHANGE = 2  # the largest factor at a time


class Evaluation(NamedTuple):
    model: np.ndarray
    misfit: float  # F: half the squared residual, in units of the noise
    penalty: float  # P
    gradient: Callable[[float], np.ndarray]  # of P + weight · F; on demand, since a rejected step needs none


class _InverseHessian:
    def __init__(self, diagonal: np.ndarray) -> None:
        self._diagonal, self._scale = diagonal, 1.0
        self._pairs: deque[tuple[np.ndarray, np.ndarray, float]] = deque(maxlen=_MEMORY)

    def learn(self, move: np.ndarray, change: np.ndarray) -> None:
        if (curvature := dot(move, change)) > 0:
            self._pairs.append((move, change, curvature))
            self._scale = curvature / dot(change, self._diagonal * change)

    def times(self, gradient: np.ndarray) -> np.ndarray:
        result, shares = gradient.copy(), []
        for move, change, curvature in reversed(self._pairs):
            shares.append(dot(move, result) / curvature)
            result -= shares[-1] * change
        result *= self._scale * self._diagonal
        for (move, change, curvature), share in zip(self._pairs, reversed(shares), strict=True):
            result += (share - dot(change, result) / curvature) * move
        return result


class QuasiNewton:
    """Minimize P + weight · F, or with a `target`, P subject to F ≤ target by an augmented Lagrangian.

    `diagonal` approximates the inverse Hessian; an unknown whose entry is 0 stays as it is. The
    certificate is the gradient of P + weight · F over that of P, both in the norm that `diagonal` gives.
    """

    def __init__(
        self,
        evaluate: Callable[[np.ndarray], Evaluation],
        start: np.ndarray,
        diagonal: np.ndarray,
        weight: float,
        target: float | None = None,
    ) -> None:
        self._evaluate, self._diagonal, self._target = evaluate, diagonal, target
        self.unknowns, self.weight, self.at = start, weight, evaluate(start)

    def _pull(self, at: Evaluation) -> float:
        """The weight in force, which is higher where the misfit is above its target."""
        excess = 0.0 if self._target is None else at.misfit / self._target - 1
        return self.weight * max(0.0, 1 + _STIFFNESS * excess)

    def _objective(self, at: Evaluation) -> float:
        if self._target is None:
            return at.penalty + self.weight * at.misfit
        return at.penalty + self._target * self._pull(at) ** 2 / (2 * _STIFFNESS * self.weight)

    def _gradient(self, at: Evaluation) -> np.ndarray:
        return at.gradient(self._pull(at))

    def _size(self, gradient: np.ndarray) -> float:
        return math.sqrt(dot(gradient, self._diagonal * gradient))

    def _advance(self, direction: np.ndarray, slope: float) -> None:
        """Backtrack along a direction of descent. Where no length lowers the objective, stay."""
        before, length = self._objective(self.at), 1.0
        rounding = _ROUNDING * (self.at.penalty + self.weight * self.at.misfit)
        for _ in range(_MOST_BACKTRACKS):
            unknowns = self.unknowns + length * direction
            at = self._evaluate(unknowns)
            change = self._objective(at) - before
            if abs(change) < rounding:
                change = length * (slope + dot(self._gradient(at), direction)) / 2
            if change <= _SUFFICIENT_DECREASE * length * slope:
                self.unknowns, self.at = unknowns, at
                return
            parabola_minimum = -length * slope / (2 * (change - length * slope))
            length *= min(0.5, max(0.1, parabola_minimum))

    def steps(self) -> Iterator[Step]:
        """A step's misfit is √(2F), its objective P, and its multiplier one over the weight."""
        inverse, gradient = _InverseHessian(self._diagonal), self._gradient(self.at)
        for count in itertools.count(1):
            origin, direction = self.unknowns, -inverse.times(gradient)
            if (slope := dot(gradient, direction)) < 0:
                self._advance(direction, slope)
            if self.unknowns is origin:
                inverse = _InverseHessian(self._diagonal)
            earlier, gradient = gradient, self._gradient(self.at)
            inverse.learn(self.unknowns - origin, gradient - earlier)

            at, pull = self.at, self._pull(self.at)
            if (count - 1) % _STEPS_PER_SCALE == 0:
                scale = self._size(at.gradient(0.0)) or 1.0
            certificate = self._size(gradient) / scale
            yield Step(at.model, math.sqrt(2 * at.misfit), at.penalty, certificate, 1 / (pull or self.weight))
            if count % _STEPS_PER_WEIGHT == 0:
                self.weight = min(max(pull, self.weight / _WEIGHT_CHANGE), self.weight * _WEIGHT_CHANGE)
                gradient = self._gradient(at)
