"""Kingsbury's 3D dual-tree complex wavelet transform, as a tight frame.

Two trees along each axis give 8 real values at each position of each of a level's 7 high-pass
octants. They are the real and imaginary parts of 4 directions: 28 complex subbands a level.
Edges are extended symmetrically. The first level is undecimated, zero-phase and power-complementary,
which is what makes the frame tight; later levels use the `qshift_b` filters.
"""

from collections.abc import Callable

import numpy as np
from dtcwt.coeffs import qshift

from tomoreg.native.jit import jit
from tomoreg.native.threads import run_ranges
from tomoreg.transforms.separable import Separable, fit_levels

LEVELS = 4


def first_level_filters() -> tuple[np.ndarray, np.ndarray]:
    """19 taps each of H₀ = cos(π/2 · sin²(ω/2)) and H₁ = sin(π/2 · sin²(ω/2))."""
    angle = np.pi / 2 * np.sin(np.pi * np.arange(128) / 128) ** 2
    low, high = (np.fft.ifft(response).real[np.arange(-9, 10)] for response in (np.cos(angle), np.sin(angle)))
    return low, high


def _filter_rows(taps: np.ndarray, samples: np.ndarray, n: int) -> np.ndarray:
    """Row i weighs `samples[i]` of a signal mirrored about its ends by `taps`."""
    wrapped = samples % (2 * n)
    rows = np.zeros((len(samples), n))
    np.add.at(rows, (np.arange(len(samples))[:, None], np.minimum(wrapped, 2 * n - 1 - wrapped)), taps)
    return rows


def _first_level(n: int) -> np.ndarray:
    samples = np.arange(n)[:, None] + np.arange(-9, 10)
    return np.concatenate([_filter_rows(taps, samples, n) for taps in first_level_filters()])


def _later_level(n: int) -> np.ndarray:
    low_a, low_b, _, _, high_a, high_b, _, _ = (taps.ravel() for taps in qshift("qshift_b"))
    samples = 4 * np.arange(n // 4)[:, None] + len(low_a) - 2 * np.arange(len(low_a))
    low = _filter_rows(low_b, samples, n), _filter_rows(low_a, samples + 1, n)
    high = _filter_rows(high_a, samples + 1, n), _filter_rows(high_b, samples, n)
    return np.concatenate([np.stack(trees, axis=1).reshape(-1, n) for trees in (low, high)])


def _trees_apart(n: int) -> np.ndarray:
    return np.arange(n).reshape(-1, 2).T.ravel()


def _axis_levels(length: int, depth: int) -> list[tuple[np.ndarray, int]]:
    """Each level's matrix, with one tree's rows before the other's, and a tree's low-pass size."""
    count, padded = fit_levels(length, depth, 2)
    levels = [
        (_first_level(padded)[_trees_apart(2 * padded), :length], padded // 2) if count else (np.eye(2, 1), 1)
    ]
    for level in range(1, depth):
        n = 2 * levels[-1][1]
        apart = _trees_apart(n)
        levels.append(
            (_later_level(n)[np.ix_(apart, apart)], n // 4) if level < count else (np.eye(n), n // 2)
        )
    return levels


@jit
def _to_directions(
    trees: np.ndarray, low: tuple[int, int, int], starts: np.ndarray, w: np.ndarray, first: int, last: int
) -> None:
    """Trees (2, x, 2, y, 2, z) outside the low-pass corner to coefficients (2, n), by a rotation."""
    half = np.float32(0.5)
    for x in range(first, last):
        at = starts[x]
        for y in range(trees.shape[3]):
            z = low[2] if x < low[0] and y < low[1] else 0
            n = trees.shape[5] - z
            a, b = trees[0, x, 0, y, 0, z:], trees[0, x, 1, y, 0, z:]
            c, d = trees[1, x, 0, y, 0, z:], trees[1, x, 1, y, 0, z:]
            e, f = trees[0, x, 0, y, 1, z:], trees[0, x, 1, y, 1, z:]
            g, h = trees[1, x, 0, y, 1, z:], trees[1, x, 1, y, 1, z:]
            # A direction is the product over the axes of (first tree ± i · second tree).
            for sign in (np.float32(1), np.float32(-1)):
                real, other = w[0, at : at + n], w[0, at + n : at + 2 * n]
                for i in range(n):
                    even, odd = a[i] - sign * g[i], f[i] + sign * d[i]
                    real[i], other[i] = half * (even - odd), half * (even + odd)
                imaginary, other = w[1, at : at + n], w[1, at + n : at + 2 * n]
                for i in range(n):
                    even, odd = e[i] + sign * c[i], b[i] - sign * h[i]
                    imaginary[i], other[i] = half * (even + odd), half * (even - odd)
                at += 2 * n


@jit
def _to_trees(
    trees: np.ndarray, low: tuple[int, int, int], starts: np.ndarray, w: np.ndarray, first: int, last: int
) -> None:
    """The inverse, and the adjoint, of `_to_directions`."""
    half = np.float32(0.5)
    for x in range(first, last):
        at = starts[x]
        for y in range(trees.shape[3]):
            z = low[2] if x < low[0] and y < low[1] else 0
            n = trees.shape[5] - z
            for part in range(2):
                p, q = w[part, at : at + n], w[part, at + n : at + 2 * n]
                r, s = w[part, at + 2 * n : at + 3 * n], w[part, at + 3 * n : at + 4 * n]
                sign = np.float32(2 * part - 1)
                mean, contrast = trees[0, x, 0, y, part, z:], trees[1, x, 0, y, 1 - part, z:]
                for i in range(n):
                    mean[i], contrast[i] = (
                        half * (p[i] + q[i] + r[i] + s[i]),
                        half * sign * (p[i] + q[i] - r[i] - s[i]),
                    )
                mean, contrast = trees[0, x, 1, y, 1 - part, z:], trees[1, x, 1, y, part, z:]
                for i in range(n):
                    mean[i], contrast[i] = (
                        half * sign * (p[i] - q[i] + r[i] - s[i]),
                        half * (r[i] - s[i] - p[i] + q[i]),
                    )
            at += 4 * n


@jit
def _is_zero(values: np.ndarray) -> bool:
    for start in range(0, len(values), 4096):  # whole runs vectorize
        run, nonzeros = values[start : start + 4096], 0
        for i in range(len(run)):
            nonzeros += run[i] != 0
        if nonzeros:
            return False
    return True


class _Level:
    def __init__(self, axes: tuple[tuple[np.ndarray, int], ...], start: int) -> None:
        self.filters = Separable([matrix for matrix, _ in axes])
        self.low = tuple(low for _, low in axes)
        self.low_filters = Separable(
            [matrix.reshape(2, len(matrix) // 2, -1)[:, :low].reshape(2 * low, -1) for matrix, low in axes]
        )
        x, y, z = (n // 2 for n in self.filters.shape)
        self.tree_shape = (2, x, 2, y, 2, z)
        self.corner = tuple(part for low in self.low for part in (slice(None), slice(low)))
        in_plane = y * z - (np.arange(x) < self.low[0]) * self.low[1] * self.low[2]
        self.starts = start + 4 * np.concatenate([[0], np.cumsum(in_plane)])

    def is_empty(self, coefficients: np.ndarray) -> bool:
        return all(_is_zero(part[self.starts[0] : self.starts[-1]]) for part in coefficients)

    def rotate(self, loop: Callable[..., None], trees: np.ndarray, coefficients: np.ndarray) -> None:
        run_ranges(
            lambda a, b: loop(trees, self.low, self.starts, coefficients, a, b), self.starts - self.starts[0]
        )


class DualTree:
    """The real low-pass coefficients come last, with imaginary parts of 0."""

    def __init__(self, shape: tuple[int, ...], levels: int | None = None) -> None:
        depth = max(1, fit_levels(max(shape), levels or LEVELS, 2)[0])
        self._levels: list[_Level] = []
        self._lowpass_start = 0
        for axes in zip(*(_axis_levels(n, depth) for n in shape), strict=True):
            self._levels.append(_Level(axes, self._lowpass_start))
            self._lowpass_start = int(self._levels[-1].starts[-1])
        sizes = [level.starts[-1] - level.starts[0] for level in self._levels]
        sizes.append(8 * np.prod(self._levels[-1].low))
        self.scales = np.repeat(np.arange(depth + 1, dtype=np.uint8), sizes)

    def analyse(self, model: np.ndarray) -> np.ndarray:
        coefficients, lowpass = np.empty((2, len(self.scales)), model.dtype), model
        for level in self._levels:
            trees = level.filters(lowpass).reshape(level.tree_shape)
            level.rotate(_to_directions, trees, coefficients)
            lowpass = trees[level.corner].reshape(level.low_filters.shape)
        coefficients[0, self._lowpass_start :], coefficients[1, self._lowpass_start :] = lowpass.ravel(), 0
        return coefficients

    def synthesize(self, coefficients: np.ndarray) -> np.ndarray:
        coefficients = np.ascontiguousarray(coefficients).reshape(2, len(self.scales))
        lowpass = coefficients[0, self._lowpass_start :]
        for level in reversed(self._levels):
            if level.is_empty(coefficients):  # as a sparse model's finest level often is
                lowpass = level.low_filters.transposed(lowpass.reshape(level.low_filters.shape))
                continue
            trees = np.empty(level.tree_shape, coefficients.dtype)
            level.rotate(_to_trees, trees, coefficients)
            trees[level.corner] = lowpass.reshape(trees[level.corner].shape)
            lowpass = level.filters.transposed(trees.reshape(level.filters.shape))
        return lowpass
