"""Vector arithmetic for the solvers, each operation in one pass over memory.

Sums are in double precision, whatever the units or the length. Long vectors are shared among the
threads in pieces of a fixed size, so that no result depends on their number.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from tomoreg.native.jit import jit
from tomoreg.native.threads import parallel_map

T = TypeVar("T")

_PIECE = 1 << 18  # values: a shorter pass takes less time than waking a thread


def in_pieces(work: Callable[[int, int], T], length: int, values_each: int = 1) -> list[T]:
    """`work(start, stop)` on each piece of `length` items."""
    piece = max(1, _PIECE // values_each)
    if length <= piece:
        return [work(0, length)]
    return parallel_map(lambda start: work(start, min(start + piece, length)), range(0, length, piece))


def keep_freed_memory() -> None:
    """Let the allocator reuse a step's temporaries, which otherwise go back to the system at every step.

    glibc keeps free blocks up to the size of the largest that it has seen freed, if that is under 32 MB.
    This block is never touched, so it costs nothing.
    """
    np.empty(31 << 20, np.uint8)


@jit
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(a.size):
        total += np.float64(a[i]) * np.float64(b[i])
    return total


def dot(a: np.ndarray, b: np.ndarray) -> float:
    if a.size != b.size:
        raise ValueError(f"cannot multiply arrays of {a.size} and {b.size} values")
    a, b = a.ravel(), b.ravel()
    return sum(in_pieces(lambda start, stop: _dot(a[start:stop], b[start:stop]), a.size))


def norm(a: np.ndarray) -> float:
    return math.sqrt(dot(a, a))


@jit
def _combine(weights: np.ndarray, x: np.ndarray, y: np.ndarray, z: np.ndarray, out: np.ndarray) -> None:
    a, b, c = weights[0], weights[1], weights[2]
    for i in range(out.size):
        out[i] = a * x[i] + b * y[i] + c * z[i]


def combine(
    a: float, x: np.ndarray, b: float, y: np.ndarray, c: float = 0.0, z: np.ndarray | None = None
) -> np.ndarray:
    """a x + b y + c z."""
    z = y if z is None else z
    if not x.shape == y.shape == z.shape:
        raise ValueError(f"cannot add arrays of shapes {x.shape}, {y.shape} and {z.shape}")
    weights, out = np.array([a, b, c], x.dtype), np.empty(x.shape, x.dtype)
    flat = x.ravel(), y.ravel(), z.ravel(), out.ravel()
    in_pieces(lambda start, stop: _combine(weights, *[part[start:stop] for part in flat]), out.size)
    return out
