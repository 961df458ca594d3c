"""Conjugate gradients on the normal equations, plain or reweighted."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from tomoreg.native.vectors import dot, norm
from tomoreg.solvers.linear import LinearMap
from tomoreg.solvers.steps import Step

Product = Callable[[np.ndarray], np.ndarray]
# At a model m: v ↦ μDᵀD v, that product at m itself, and the penalty's share of the objective.
Damping = Callable[[np.ndarray], tuple[Product, np.ndarray, float]]


def fixed_damping(product: Product) -> Damping:
    def at(model: np.ndarray) -> tuple[Product, np.ndarray, float]:
        pull = product(model)
        return product, pull, dot(model, pull)

    return at


def conjugate_gradients(
    operator: LinearMap,
    data: np.ndarray,
    damping: Damping,
    start: np.ndarray,
    restart: int | None = None,
    precondition: Product = lambda residual: residual,
) -> Iterator[Step]:
    """Minimize ‖Am − d‖² + μ‖Dm‖², where D may follow m; the directions then `restart` every so often.

    The step's numerator is ⟨r, v⟩. It equals ‖r‖² for a fixed D, and keeps the descent when D moves.
    The certificate is the optimality residual ‖Aᵀ(d − Am) − μDᵀDm‖ over the norm of its first term.
    """
    model, misfit = start, data - operator.forward(start)
    direction, previous = np.zeros_like(start), 0.0
    for n in itertools.count():
        product, pull, penalty = damping(model)
        descent = operator.adjoint(misfit)
        residual = descent - pull
        if n:
            yield Step(
                model, norm(misfit), dot(misfit, misfit) + penalty, norm(residual) / (norm(descent) or 1)
            )
        gradient = precondition(residual)
        squared = dot(residual, gradient)
        afresh = previous == 0 or (restart is not None and n % restart == 0)
        direction = gradient if afresh else gradient + (squared / previous) * direction
        previous = squared
        # A unit direction keeps A v within float32's range whatever the units.
        unit = direction / (norm(direction) or 1)
        image = operator.forward(unit)
        curvature = dot(image, image) + dot(unit, product(unit))
        length = dot(residual, unit) / curvature if curvature > 0 else 0.0
        model, misfit = model + length * unit, misfit - length * image
