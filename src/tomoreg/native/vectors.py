"""Vector arithmetic for the solvers. Sums are in double precision, whatever the units or the length."""

import math

import numpy as np

from tomoreg.native.jit import jit


@jit
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(a.size):
        total += np.float64(a[i]) * np.float64(b[i])
    return total


def dot(a: np.ndarray, b: np.ndarray) -> float:
    if a.size != b.size:
        raise ValueError(f"cannot multiply arrays of {a.size} and {b.size} values")
    return float(_dot(a.ravel(), b.ravel()))


def norm(a: np.ndarray) -> float:
    return math.sqrt(dot(a, a))


@jit
def _combine(weights: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray, out: np.ndarray) -> None:
    a, b, c = weights
    for i in range(out.size):
        out[i] = a * x[i] + b * y[i] + c * z[i]


def combine(a: float, x: np.ndarray, b: float, y: np.ndarray, c: float, z: np.ndarray) -> np.ndarray:
    """a x + b y + c z in one pass over memory."""
    if not x.shape == y.shape == z.shape:
        raise ValueError(f"cannot add arrays of shapes {x.shape}, {y.shape} and {z.shape}")
    out = np.empty(x.shape, x.dtype)
    _combine(np.array([a, b, c], x.dtype), x.ravel(), y.ravel(), z.ravel(), out.ravel())
    return out
