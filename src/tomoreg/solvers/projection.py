"""The exact projection onto the models that fit the data, from the eigendecomposition of A Aᵀ."""

import math
from typing import Protocol

import numpy as np

from tomoreg.native.vectors import dot
from tomoreg.solvers.linear import LinearMap

_IMPUTATIONS = 3  # steps for each projection: they cost no product with A


class Eigenbasis(Protocol):
    @property
    def eigenvalues(self) -> np.ndarray: ...

    def analyse(self, data: np.ndarray) -> np.ndarray: ...

    def synthesize(self, coefficients: np.ndarray) -> np.ndarray: ...


class Projection(Protocol):
    """What the solvers ask of a projection. `DataProjection` says what each member means."""

    @property
    def is_exact(self) -> bool: ...

    def least_misfit(self) -> float: ...

    def __call__(
        self, model: np.ndarray, weight: float | None = None
    ) -> tuple[np.ndarray, np.ndarray, float]: ...


def fitting_weight(eigenvalues: np.ndarray, coefficients: np.ndarray, radius: float) -> float:
    """The least λ ≥ 0 with ‖(I + λAAᵀ)⁻¹ r‖ ≤ radius. 1/‖·‖ is concave in λ, so Newton's steps rise to it."""
    squares, weight = np.square(coefficients, dtype=np.float64) / radius**2, 0.0
    for _ in range(100):
        damping = 1 / (1 + weight * eigenvalues)
        terms = squares * damping * damping
        total = terms.sum()
        slope = float((terms * damping * eigenvalues).sum())
        if total <= 1 + 1e-9 or slope <= 0 or weight * eigenvalues.max() > 1e13:
            break
        weight += float(total * (np.sqrt(total) - 1) / slope)
    return weight


class DataProjection:
    """m ↦ the nearest model with ‖Am − d‖ ≤ radius, which is m − λAᵀr, r being its own residual.

    If only some `rows` have data, the rest are filled in so that they leave no residual. Each call
    takes a few steps toward that, so the projection becomes exact as the iteration that calls it settles.
    """

    def __init__(
        self,
        whole: LinearMap,
        basis: Eigenbasis,
        data: np.ndarray,
        radius: float,
        rows: np.ndarray | None = None,
    ) -> None:
        self._whole, self._basis, self._radius = whole, basis, radius
        self._rows = np.arange(len(data)) if rows is None else rows
        self._missing = np.setdiff1d(np.arange(len(basis.eigenvalues)), self._rows)
        self._data = np.zeros(len(basis.eigenvalues), data.dtype)
        self._data[self._rows] = data
        self._started = False

    @property
    def is_exact(self) -> bool:
        return not len(self._missing)

    def least_misfit(self) -> float:
        """The part of the data along singular values too small for this precision to invert."""
        eigenvalues = self._basis.eigenvalues
        blind = eigenvalues <= max(1e-13, (100 * np.finfo(self._data.dtype).eps) ** 2) * eigenvalues.max()
        return float(np.linalg.norm(self._basis.analyse(self._data)[blind].astype(np.float64)))

    def __call__(
        self, model: np.ndarray, weight: float | None = None
    ) -> tuple[np.ndarray, np.ndarray, float]:
        """λAᵀr, r on the rows with data, and λ. A given `weight` λ makes this the prox of λ/2 ‖Am − d‖²."""
        predicted = self._whole.forward(model)
        if not self._started:
            self._data[self._missing], self._started = predicted[self._missing], True
        coefficients = self._basis.analyse(predicted - self._data)
        residual, found = self._residual(coefficients, weight)
        if not self.is_exact:
            residual, found = self._impute(coefficients, residual, found, weight)
        residual = residual.astype(model.dtype)
        return self._whole.adjoint(found * residual), residual[self._rows], found

    def _residual(self, coefficients: np.ndarray, weight: float | None) -> tuple[np.ndarray, float]:
        """(I + λAAᵀ)⁻¹ times the residual that has these coefficients, and λ."""
        eigenvalues = self._basis.eigenvalues
        weight = fitting_weight(eigenvalues, coefficients, self._radius) if weight is None else weight
        return self._basis.synthesize(coefficients / (1 + weight * eigenvalues)), weight

    def _impute(
        self, coefficients: np.ndarray, residual: np.ndarray, found: float, weight: float | None
    ) -> tuple[np.ndarray, float]:
        """Conjugate gradients on the missing data, whose gradient is the residual that they leave."""
        missing, direction, previous = self._missing, np.zeros_like(residual), math.inf
        for _ in range(_IMPUTATIONS):
            left = residual[missing]
            if not (squared := dot(left, left)):
                break
            direction[missing], previous = left + squared / previous * direction[missing], squared
            image = self._basis.analyse(direction)
            curvature = dot(image, (image / (1 + found * self._basis.eigenvalues)).astype(image.dtype))
            length = dot(left, direction[missing]) / curvature
            self._data[missing] += length * direction[missing]
            coefficients = coefficients - length * image
            residual, found = self._residual(coefficients, weight)
        self._data[missing] += residual[missing]
        return residual, found
