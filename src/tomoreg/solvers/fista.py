"""FISTA (Beck and Teboulle 2009). With hard thresholding for a prox it is the paper's ℓ0 method."""

import math
from collections.abc import Iterator

import numpy as np

from tomoreg.native.vectors import combine, dot
from tomoreg.solvers.linear import LinearMap
from tomoreg.solvers.penalties import Penalty
from tomoreg.solvers.steps import Step


def fista(
    operator: LinearMap,
    data: np.ndarray,
    penalty: Penalty,
    mu: float,
    gram_norm: float,
    restart: bool = False,
) -> Iterator[Step]:
    """Minimize ‖Aw − d‖² + 2μ g(w) from w = 0, with the step α = 0.95 / ‖AᵀA‖. Steps hold w as their model.

    With `restart`, the momentum is dropped whenever the objective rises.
    """
    alpha = 0.95 / gram_norm
    t, objective = 1.0, math.inf
    w = w_before = np.zeros_like(operator.adjoint(data))
    residual = residual_before = data
    while True:
        t_next = (1 + math.sqrt(1 + 4 * t * t)) / 2
        beta, t = (t - 1) / t_next, t_next
        # The residual at the extrapolated point follows by linearity, so A is applied to the iterates.
        descent = operator.adjoint(residual + beta * (residual - residual_before))
        w, w_before = penalty.prox(combine(1 + beta, w, -beta, w_before, alpha, descent), alpha * mu), w
        residual, residual_before = data - operator.forward(w), residual

        squared, value = dot(residual, residual), penalty.value(w)
        objective, objective_before = squared + 2 * mu * value, objective
        if restart and objective > objective_before:
            t = 1.0
        yield Step(w, math.sqrt(squared), objective, penalty=value)
