"""A linear map between arrays of any shape, and its norm."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from tomoreg.native.vectors import dot, norm
from tomoreg.solvers.cost import count_product


class LinearMap(NamedTuple):
    forward: Callable[[np.ndarray], np.ndarray]
    adjoint: Callable[[np.ndarray], np.ndarray]


IDENTITY = LinearMap(lambda x: x, lambda x: x)


def counted(operator: LinearMap) -> LinearMap:
    """The same map, with each of its products added to the cost of the work in hand."""

    def forward(model: np.ndarray) -> np.ndarray:
        count_product()
        return operator.forward(model)

    def adjoint(data: np.ndarray) -> np.ndarray:
        count_product()
        return operator.adjoint(data)

    return LinearMap(forward, adjoint)


def as_map(operator: Any, shape: tuple[int, ...]) -> LinearMap:
    """A SciPy LinearOperator whose columns are the voxels of `shape`."""
    return counted(
        LinearMap(
            lambda model: np.asarray(operator.matvec(model.ravel()), dtype=model.dtype),
            lambda data: np.asarray(operator.rmatvec(data), dtype=data.dtype).reshape(shape),
        )
    )


def gram_norm(operator: LinearMap, like_data: np.ndarray) -> float:
    """‖AᵀA‖ by Lanczos's iteration on A Aᵀ, from a fixed start."""
    vector = np.random.default_rng(0).standard_normal(like_data.size).astype(like_data.dtype)
    vector /= norm(vector)
    before, diagonal, off_diagonal, estimates = np.zeros_like(vector), [], [0.0], []
    for _ in range(min(200, len(vector))):
        image = operator.forward(operator.adjoint(vector)) - off_diagonal[-1] * before
        diagonal.append(dot(image, vector))
        estimates.append(float(eigvalsh_tridiagonal(diagonal, off_diagonal[1:])[-1]))
        image -= diagonal[-1] * vector
        off_diagonal.append(norm(image))
        settled = len(estimates) > 5 and estimates[-1] <= (1 + 1e-5) * estimates[-6]
        if settled or off_diagonal[-1] <= 1e-6 * estimates[-1]:
            break
        before, vector = vector, image / off_diagonal[-1]
    return estimates[-1]
