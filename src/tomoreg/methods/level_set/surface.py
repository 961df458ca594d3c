"""What a level-set function ψ means voxel by voxel: the body's share, and a shell that measures its area."""

import math
from typing import NamedTuple

import numpy as np

from tomoreg.native.jit import jit

_SATURATED = 5.5  # standard deviations from which Φ is 0 or 1 in single precision
_SHELL = 3.0  # its width in ψ: wider than the edge, so that the area does not feel the grid
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


class Surface(NamedTuple):
    share: np.ndarray  # Φ(ψ)
    slope: np.ndarray  # its derivative
    shell: float  # the sum of a normal density of ψ: the area over the slope of ψ
    shell_slope: np.ndarray  # its gradient


@jit
def _fill(
    level: np.ndarray, width: float, share: np.ndarray, slope: np.ndarray, shell_slope: np.ndarray
) -> float:
    shell = 0.0
    for i, value in enumerate(level):
        share[i] = value > 0
        if abs(value) < _SATURATED * width:
            density = math.exp(-((value / width) ** 2) / 2) / (_ROOT_TWO_PI * width)
            shell += density
            shell_slope[i] = -density * value / width**2
        if abs(value) < _SATURATED:
            share[i] = math.erfc(-value / math.sqrt(2)) / 2
            slope[i] = math.exp(-value * value / 2) / _ROOT_TWO_PI
    return shell


def surface_of(level: np.ndarray) -> Surface:
    share, slope, shell_slope = np.zeros((3, *level.shape), level.dtype)
    shell = _fill(level.ravel(), _SHELL, share.ravel(), slope.ravel(), shell_slope.ravel())
    return Surface(share, slope, shell, shell_slope)
