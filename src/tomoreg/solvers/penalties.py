"""Penalties g, each a value and a prox: prox(v, t) minimizes t g(z) + ½‖z − v‖².

Axis 0 of an array holds the components of one vector: a gradient's three, or a complex number's two.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tomoreg.native.moduli import clamp, modulus, shrink
from tomoreg.native.vectors import combine, dot, norm


class Penalty(Protocol):
    def value(self, z: np.ndarray) -> float: ...

    def prox(self, v: np.ndarray, step: float) -> np.ndarray: ...


def conjugate_prox(penalty: Penalty, v: np.ndarray, step: float) -> np.ndarray:
    """The prox of the convex conjugate g*, by Moreau's identity."""
    if isinstance(penalty, SumOfModuli):  # the same in one pass
        return clamp(v, penalty.weight)
    return combine(1, v, -step, penalty.prox(v / step, 1 / step))


@dataclass(frozen=True)
class SumOfModuli:
    """Σ weight · |z|: the ℓ1 norm of coefficients, or the total variation if z is a gradient."""

    weight: np.ndarray | float = 1.0

    def value(self, z: np.ndarray) -> float:
        if isinstance(self.weight, np.ndarray):
            return dot(self.weight, modulus(z))
        return self.weight * float(modulus(z).sum())

    def prox(self, v: np.ndarray, step: float) -> np.ndarray:
        return shrink(v, step * self.weight)


@dataclass(frozen=True)
class Huber:
    """Σ |z|² / 2δ up to |z| = δ, and |z| − δ/2 beyond."""

    corner: float

    def value(self, z: np.ndarray) -> float:
        size = modulus(z)
        inner = np.minimum(size, self.corner)
        return dot(inner, size - inner / 2) / self.corner

    def prox(self, v: np.ndarray, step: float) -> np.ndarray:
        return v * (1 - step / np.maximum(modulus(v), self.corner + step))


@dataclass(frozen=True)
class Quadratic:
    """½ Σ weight · z²."""

    weight: np.ndarray

    def value(self, z: np.ndarray) -> float:
        return dot(self.weight * z, z) / 2

    def prox(self, v: np.ndarray, step: float) -> np.ndarray:
        return v / (1 + step * self.weight)


class Constraint:
    """A set that z has to lie in. It adds nothing to the objective, and its prox is a projection."""

    def value(self, z: np.ndarray) -> float:
        return 0.0


@dataclass(frozen=True)
class Box(Constraint):
    lower: float | None
    upper: float | None

    def prox(self, v: np.ndarray, step: float) -> np.ndarray:
        return np.clip(v, self.lower, self.upper)


@dataclass(frozen=True)
class Ball(Constraint):
    centre: np.ndarray
    radius: float

    def prox(self, v: np.ndarray, step: float) -> np.ndarray:
        offset = v - self.centre
        return self.centre + offset * (self.radius / max(norm(offset), self.radius))


@dataclass(frozen=True)
class Largest(Constraint):
    """At most `count` nonzeros: hard thresholding. Not convex."""

    count: int

    def prox(self, v: np.ndarray, step: float) -> np.ndarray:
        size = modulus(v)
        if self.count >= size.size:
            return v
        # The count-th largest of a sample is a lower bound that leaves few candidates to rank.
        sample = size[:: max(1, min(7, size.size // (8 * self.count)))]
        candidates = np.flatnonzero(size >= np.partition(sample, -self.count)[-self.count])
        kept = candidates[np.argpartition(size[candidates], -self.count)[-self.count :]]
        z = np.zeros(v.shape, v.dtype)
        z[:, kept] = v[:, kept]
        return z
