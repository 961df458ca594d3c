"""Gaussian random fields that are diagonal in the cosine transform, and the estimate of their spectrum.

Lengths are in voxels of the finest axis.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize

from tomoreg.transforms.differences import Differences, lowest_cosines

_FEWEST_COSINES = 32  # along an axis, in a halved basis
_LEAST_POWER = 1e-8  # of a spectrum's peak, so that no cosine is forbidden
_ORDERS = (2.0, 32.0)  # from as rough as the Laplacian penalty to nearly Gaussian
_SHORTEST = 0.5


class Cosines:
    """The cosines of a grid, or the lower half of them along each axis, grouped in bands of wavenumber."""

    def __init__(self, shape: tuple[int, ...], spacing: tuple[float, ...], halved: bool = False) -> None:
        self.grid = Differences(shape, spacing)
        sides = [n / weight for n, weight in zip(shape, self.grid.weights, strict=True) if weight]
        self.sides = sides or [1.0]
        self._box = tuple(min(n, max(n // 2, _FEWEST_COSINES)) if halved else n for n in shape)
        self._transform = lowest_cosines(shape, self._box)

        everywhere = self.grid.squared_wavenumbers()
        bands = np.rint(np.sqrt(everywhere) * max(self.sides) / np.pi).astype(int)
        self._all_counts = np.bincount(bands.ravel())
        self._all_wavenumbers = np.bincount(bands.ravel(), everywhere.ravel()) / np.maximum(
            self._all_counts, 1
        )
        kept = tuple(slice(n) for n in self._box)
        self.squared_wavenumbers = everywhere[kept].ravel()
        self.band = np.unique(bands[kept].ravel(), return_inverse=True)[1]  # the mean alone is band 0
        self.counts = np.bincount(self.band)
        self.size = self.band.size

    def analyse(self, volume: np.ndarray) -> np.ndarray:
        return self._transform(volume).ravel()

    def synthesize(self, coefficients: np.ndarray) -> np.ndarray:
        return self._transform.transposed(coefficients.reshape(self._box))

    def band_means(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.band, values) / self.counts

    def band_power(self, volumes: list[np.ndarray]) -> np.ndarray:
        return self.band_means(np.mean([np.square(self.analyse(v), dtype=float) for v in volumes], axis=0))

    def power(self, field: "Matern", squared_wavenumbers: np.ndarray | None = None) -> np.ndarray:
        """The variance of the field's coefficients: of every one, or of those at the given wavenumbers."""
        total = np.average(field.decay(self._all_wavenumbers), weights=self._all_counts)
        at = self.squared_wavenumbers if squared_wavenumbers is None else squared_wavenumbers
        return field.strength**2 / total * field.decay(at)


class Matern(NamedTuple):
    """A field of standard deviation `strength` whose spectrum is (1 + length² k² / order)^−order.

    At a high order that is white noise smoothed by a Gaussian whose standard deviation is `length`.
    """

    strength: float
    length: float
    order: float

    def decay(self, squared_wavenumbers: np.ndarray) -> np.ndarray:
        return (1 + self.length**2 * squared_wavenumbers / self.order) ** -self.order + _LEAST_POWER


def likeliest_field(
    cosines: Cosines,
    observed: np.ndarray,
    noise: np.ndarray,
    strengths: tuple[float, float],
    length: float | None = None,
) -> Matern:
    """Whittle's estimate from a field's coefficients, `observed` with errors of variance `noise` by band.

    The strength stays within `strengths`, and a given `length` is kept. The mean takes no part.
    """
    wavenumbers = cosines.band_means(cosines.squared_wavenumbers)[1:]
    power = cosines.band_means(np.square(observed, dtype=float))[1:]

    def deviance(logs: np.ndarray) -> float:
        variance = cosines.power(Matern(*np.exp(logs)), wavenumbers) + noise[1:]
        return float(cosines.counts[1:] @ (np.log(variance / noise[1:]) + power / variance))

    lengths = (length, length) if length else (_SHORTEST, max(cosines.sides))
    bounds = np.log([strengths, lengths, _ORDERS])
    # The likelihood is flat where the field drowns in the noise, so start from the best of a coarse grid.
    coarse = np.stack(np.meshgrid(*map(np.linspace, *bounds.T, (6, 6, 1))), axis=-1).reshape(-1, 3)
    found = optimize.minimize(deviance, min(coarse, key=deviance), method="SLSQP", bounds=bounds)
    return Matern(*map(math.exp, found.x))
