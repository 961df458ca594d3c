"""Orthogonal wavelets in Mallat's pyramid: Haar, D4 on the interval, and PyWavelets' periodic families."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pywt

from tomoreg.transforms.separable import Separable, fit_levels

# The edge rows of Cohen, Daubechies and Vial (1993): two low-pass, then two high-pass, on five samples.
_D4_LEFT = [
    [0.603332511928053, 0.690895531839104, -0.398312997698228, 0, 0],
    [0.0375174604524466, 0.457327659851769, 0.850088102549165, 0.223820356983114, -0.129222743354319],
    [-0.796543516912183, 0.546392713959015, -0.258792248333818, 0, 0],
    [0.0100372245644139, 0.122351043116799, 0.227428111655837, -0.836602921223654, 0.483012921773304],
]
_D4_RIGHT = [
    [0.443149049637559, 0.767556669298114, 0.374955331645687, 0.190151418429955, -0.194233407427412],
    [0, 0, 0.230389043796969, 0.434896997965703, 0.870508753349866],
    [0.231557595006790, 0.401069519430217, -0.717579999353722, -0.363906959570891, 0.371718966535296],
    [0, 0, -0.539822500731772, 0.801422961990337, -0.257512919478482],
]


def d4_level(n: int) -> np.ndarray:
    """One level on n ≥ 8 samples, low-pass outputs first. Edge preconditioning would break W⁻¹ = Wᵀ."""
    h = np.array([1 + 3**0.5, 3 + 3**0.5, 3 - 3**0.5, 1 - 3**0.5]) / (4 * 2**0.5)
    bands = np.zeros((2, n // 2, n))
    for k in range(2, n // 2 - 2):
        bands[:, k, 2 * k - 1 : 2 * k + 3] = h, h[::-1] * (1, -1, 1, -1)
    bands[:, :2, :5] = np.reshape(_D4_LEFT, (2, 2, 5))
    bands[:, -2:, -5:] = np.reshape(_D4_RIGHT, (2, 2, 5))
    return bands.reshape(n, n)


def periodic_level(family: str, n: int) -> np.ndarray:
    return np.concatenate(pywt.dwt(np.eye(n), family, mode="periodization", axis=0))


class OrthogonalWavelet:
    def __init__(self, shape: tuple[int, ...], family: str, levels: int | None = None) -> None:
        level: Callable[[int], np.ndarray] = d4_level if family == "d4" else partial(periodic_level, family)
        wanted, shortest = (4, 2) if family in ("haar", "db1") else (3, 8)
        axes = [fit_levels(n, levels or wanted, shortest) for n in shape]
        self._padded = tuple(padded for _, padded in axes)
        by_level = []
        scales = np.zeros(self._padded, np.uint8)
        for depth in range(max(count for count, _ in axes)):
            # An axis that has run out of levels is left as it is.
            by_level.append([level(n >> depth) if depth < count else np.eye(n >> count) for count, n in axes])
            scales[tuple(slice(n >> min(depth + 1, count)) for count, n in axes)] = depth + 1
        first, *later = by_level or [[np.eye(n) for n in shape]]
        self._first = Separable([matrix[:, :n] for matrix, n in zip(first, shape, strict=True)])
        self._later = list(map(Separable, later))
        self.scales = scales.ravel()

    def analyse(self, model: np.ndarray) -> np.ndarray:
        pyramid = self._first(model)
        for level in self._later:
            corner = tuple(map(slice, level.shape))
            pyramid[corner] = level(pyramid[corner])
        return pyramid.reshape(1, -1)

    def synthesize(self, coefficients: np.ndarray) -> np.ndarray:
        pyramid = coefficients.reshape(self._padded).copy()
        for level in reversed(self._later):
            corner = tuple(map(slice, level.shape))
            pyramid[corner] = level.transposed(pyramid[corner])
        return self._first.transposed(pyramid)
