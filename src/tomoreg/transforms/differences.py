"""Finite differences with mirrored edges: a difference across the boundary is 0.

Where voxels are not cubes, each axis is weighted by the finest spacing over its own, so that no
direction is favoured and the units of length do not matter.
"""

import numpy as np
from scipy import fft

_PAIRS = ((0, 1), (0, 2), (1, 2))


class Differences:
    def __init__(self, shape: tuple[int, ...], spacing: tuple[float, ...] = (1.0, 1.0, 1.0)) -> None:
        self.shape = shape
        finest = min((h for h, n in zip(spacing, shape, strict=True) if n > 1), default=1.0)
        self.weights = tuple(finest / h if n > 1 else 0.0 for h, n in zip(spacing, shape, strict=True))
        self._neighbours = 2 * sum(weight**2 for weight in self.weights) or 1.0
        self.norm = (2 * self._neighbours) ** 0.5  # a bound on ‖∇‖

    def backward(self, volume: np.ndarray, axis: int, out: np.ndarray | None = None) -> np.ndarray:
        """m[i] − m[i − 1] along one axis, and 0 at i = 0."""
        out = np.empty(self.shape, volume.dtype) if out is None else out
        flat, stride = volume.ravel(), int(np.prod(self.shape[axis + 1 :]))
        np.subtract(flat[stride:], flat[:-stride], out=out.ravel()[stride:])
        out.swapaxes(0, axis)[0] = 0
        if self.weights[axis] != 1:
            out *= self.weights[axis]
        return out

    def backward_adjoint(self, field: np.ndarray, axis: int) -> np.ndarray:
        inner = np.multiply(field, self.weights[axis], order="C")
        inner.swapaxes(0, axis)[0] = 0
        flat, stride = inner.ravel(), int(np.prod(self.shape[axis + 1 :]))
        out = inner.copy()
        out.ravel()[:-stride] -= flat[stride:]
        return out

    def gradient(self, model: np.ndarray) -> np.ndarray:
        field = np.empty((3, *self.shape), model.dtype)
        for axis in range(3):
            self.backward(model, axis, field[axis])
        return field

    def gradient_adjoint(self, field: np.ndarray) -> np.ndarray:
        total = self.backward_adjoint(field[0], 0)
        for axis in (1, 2):
            total += self.backward_adjoint(field[axis], axis)
        return total

    def laplacian(self, model: np.ndarray) -> np.ndarray:
        """The model less the mean of its six neighbours. This operator is symmetric."""
        return self.gradient_adjoint(self.gradient(model)) / self._neighbours

    def squared_wavenumbers(self) -> np.ndarray:
        """The eigenvalues of ∇ᵀ∇, whose eigenvectors are those of `cosine_transform`."""
        indices = np.indices(self.shape, sparse=True)
        return sum(
            (2 * w * np.sin(np.pi * k / (2 * n))) ** 2
            for w, k, n in zip(self.weights, indices, self.shape, strict=True)
        )  # type: ignore[return-value]

    def _strain_part(self, component: np.ndarray, i: int, j: int, adjoint: bool = False) -> np.ndarray:
        """∂ⱼ of component i of a gradient-like field, whose first layer along i is no part of it."""
        if adjoint:
            component = component.copy()
            component.swapaxes(0, i)[: 1 + (i == j)] = 0
            return self.backward_adjoint(component, j)
        part = self.backward(component, j)
        part.swapaxes(0, i)[: 1 + (i == j)] = 0
        return part

    def strain(self, field: np.ndarray) -> np.ndarray:
        """The symmetrized derivative of a vector field, as 6 components whose norm is Frobenius's.

        It vanishes on the gradient of a plane, at the edges too.
        """
        diagonal = [self._strain_part(field[i], i, i) for i in range(3)]
        shear = [
            (self._strain_part(field[i], i, j) + self._strain_part(field[j], j, i)) * 0.5**0.5
            for i, j in _PAIRS
        ]
        return np.stack(diagonal + shear)

    def strain_adjoint(self, strain: np.ndarray) -> np.ndarray:
        field = np.stack([self._strain_part(strain[i], i, i, adjoint=True) for i in range(3)])
        for shear, (i, j) in zip(strain[3:] * 0.5**0.5, _PAIRS, strict=True):
            field[i] += self._strain_part(shear, i, j, adjoint=True)
            field[j] += self._strain_part(shear, j, i, adjoint=True)
        return field


def cosine_transform(volume: np.ndarray) -> np.ndarray:
    return fft.dctn(volume, norm="ortho")


def inverse_cosine_transform(coefficients: np.ndarray) -> np.ndarray:
    return fft.idctn(coefficients, norm="ortho")
