"""Finite differences with mirrored edges: a difference across the boundary is 0.

Where voxels are not cubes, each axis is weighted by the finest spacing over its own, so that no
direction is favoured and the units of length do not matter.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from tomoreg.native import stencils
from tomoreg.native.vectors import in_pieces
from tomoreg.transforms.separable import Separable

LONGEST_COSINE_MATRIX = 256  # up to this side, matrix products outrun the fast transform
_PAIRS = ((0, 1), (0, 2), (1, 2))


class Differences:
    def __init__(self, shape: tuple[int, ...], spacing: tuple[float, ...] = (1.0, 1.0, 1.0)) -> None:
        self.shape = shape
        finest = min((h for h, n in zip(spacing, shape, strict=True) if n > 1), default=1.0)
        self.weights = tuple(finest / h if n > 1 else 0.0 for h, n in zip(spacing, shape, strict=True))
        self._neighbours = 2 * sum(weight**2 for weight in self.weights) or 1.0
        self.norm = (2 * self._neighbours) ** 0.5  # a bound on ‖∇‖
        self._along_z = np.tile(self.weights[2] * (np.arange(shape[2]) > 0), shape[1])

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

    def _stencil(self, loop: Callable[..., None], source: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
        nx, ny, nz = self.shape
        source = np.ascontiguousarray(source, source.dtype if source.dtype.kind == "f" else float)
        out = np.empty(shape, source.dtype)
        planes, target = (array.reshape(*array.shape[:-3], nx, ny * nz) for array in (source, out))
        weights, along_z = np.array(self.weights, source.dtype), self._along_z.astype(source.dtype)
        in_pieces(
            lambda first, last: loop(planes, weights, along_z, nz, target, first, last), nx, 3 * ny * nz
        )
        return out

    def gradient(self, model: np.ndarray) -> np.ndarray:
        """`backward` along each axis."""
        return self._stencil(stencils.gradient, model.reshape(self.shape), (3, *self.shape))

    def gradient_adjoint(self, field: np.ndarray) -> np.ndarray:
        return self._stencil(stencils.gradient_adjoint, field.reshape(3, *self.shape), self.shape)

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


@cache
def lowest_cosines(shape: tuple[int, ...], counts: tuple[int, ...]) -> Separable:
    """The orthogonal cosine transform of type II, of which each axis keeps so many coefficients."""
    waves = [
        np.cos(np.pi / n * np.outer(np.arange(count), np.arange(n) + 0.5))
        for n, count in zip(shape, counts, strict=True)
    ]
    return Separable([rows / np.linalg.norm(rows, axis=1, keepdims=True) for rows in waves])


def _in_cosines(volume: np.ndarray, inverse: bool) -> np.ndarray:
    if volume.ndim != 3 or min(volume.shape) == 1 or max(volume.shape) > LONGEST_COSINE_MATRIX:
        from scipy import fft

        axes = [axis for axis, n in enumerate(volume.shape) if n > 1]
        return (fft.idctn if inverse else fft.dctn)(volume, axes=axes or None, norm="ortho")
    volume = volume if volume.dtype.kind == "f" else volume.astype(float)
    transform = lowest_cosines(volume.shape, volume.shape)
    return transform.transposed(volume) if inverse else transform(volume)


def cosine_transform(volume: np.ndarray) -> np.ndarray:
    return _in_cosines(volume, inverse=False)


def inverse_cosine_transform(coefficients: np.ndarray) -> np.ndarray:
    return _in_cosines(coefficients, inverse=True)
