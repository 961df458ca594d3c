"""A Matérn random field, which the cosine transform diagonalizes, and the update of its spectrum."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import fft

from tomoreg.transforms.differences import Differences, cosine_transform, inverse_cosine_transform

# A rougher field would put stripes along the rays, which cost little while the rays are held fixed.
_SMOOTHNESS = 1.0, 4.0
_ASPECTS = 1 / 8, 2.0  # the vertical length over the horizontal one
_BANDS = 30  # for each unit of wavenumber
_SHORTEST = 0.1  # cells
_STRIDES = np.array([1.0, 0.7, 0.7])  # the most that one update changes ln(length), ln(aspect) and the power


@dataclass(frozen=True)
class Field:
    """Its variance is 1, and its spectrum (1 + length² (kx² + ky² + aspect² kz²))^−power.

    Lengths are in units of the cells' shortest side. Without `lengths`, only its variance is estimated.
    """

    shape: tuple[int, ...]
    spacing: tuple[float, ...]
    length: float
    aspect: float = 1.0
    power: float = 1.5
    lengths: tuple[float, float] | None = None  # the shortest and the longest that it may learn

    @classmethod
    def broad(cls, shape: tuple[int, ...], spacing: tuple[float, ...]) -> "Field":
        """A field that is correlated over a good part of the grid."""
        squares = Differences(shape, spacing).squared_wavenumbers()
        return cls(shape, spacing, 0.5 / math.sqrt(squares[squares > 0].min(initial=1)))

    @property
    def _half_dimension(self) -> float:
        return sum(size > 1 for size in self.shape) / 2

    @property
    def smoothness(self) -> float:
        """Matérn's ν."""
        return self.power - self._half_dimension

    @property
    def correlation_lengths(self) -> tuple[float, float]:
        """The horizontal and the vertical distance at which the correlation has fallen to about a half."""
        horizontal = math.sqrt(2 * self.smoothness) * self.length
        return horizontal, self.aspect * horizontal

    @property
    def learns(self) -> bool:
        return self.lengths is not None

    def learning(self, shortest: float = _SHORTEST, longest: float = math.inf) -> "Field":
        """A copy whose spectrum is estimated too. No length exceeds the grid's longest side."""
        longest = min(longest, 2 * math.pi * Field.broad(self.shape, self.spacing).length)
        return replace(
            self,
            lengths=(min(shortest, longest), longest),
            power=max(self.power, _SMOOTHNESS[0] + self._half_dimension),
        )

    @cached_property
    def _squared_wavenumbers(self) -> tuple[np.ndarray, np.ndarray]:
        """The horizontal and the vertical ones."""
        squares = Differences(self.shape, self.spacing).squared_wavenumbers()
        return squares[:, :, :1], squares[:1, :1, :]

    @cached_property
    def spectrum(self) -> np.ndarray:
        across, down = self._squared_wavenumbers
        spectrum = (1 + self.length**2 * (across + self.aspect**2 * down)) ** -self.power
        return (spectrum / spectrum.mean()).astype(np.float32)

    def band_means(self, values: np.ndarray) -> np.ndarray:
        """Each cosine's value replaced by the mean over those of about its wavenumber."""
        band = (_BANDS * np.sqrt(np.add(*self._squared_wavenumbers))).astype(int)
        return np.bincount(band.ravel(), values.ravel())[band] / np.bincount(band.ravel())[band]

    def cosines(self, numbers: np.ndarray) -> np.ndarray:
        """The orthonormal cosines at these indices of the flattened spectrum, as columns."""
        x, y, z = (
            fft.idct(np.equal.outer(np.arange(size), own).astype(np.float32), axis=0, norm="ortho")
            for size, own in zip(self.shape, np.unravel_index(numbers, self.shape), strict=True)
        )
        return ((x[:, None] * y)[:, :, None] * z).reshape(-1, len(numbers))

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        return inverse_cosine_transform(np.sqrt(self.spectrum) * rng.standard_normal(self.shape, np.float32))

    def precision_times(self, model: np.ndarray) -> np.ndarray:
        return inverse_cosine_transform(cosine_transform(model.reshape(self.shape)) / self.spectrum).ravel()

    def updated(self, squares: np.ndarray, freedom: np.ndarray) -> "Field":
        """The field under which the coefficients' squares best match their degrees of freedom.

        Twice the log likelihood has the slope `squares − freedom` in the log of each coefficient's variance.
        The function that is minimized here has that slope too, so the updates end where the likelihood peaks.
        """
        from scipy import optimize  # on demand: it is slow to import

        across, down = self._squared_wavenumbers
        powers, freedom = squares.reshape(self.shape) * self.spectrum, freedom.reshape(self.shape)
        if not (self.lengths and powers.any() and (total := freedom.sum()) > 0):
            return self

        def deviance(unknowns: np.ndarray) -> tuple[float, np.ndarray]:
            """The function to minimize and its gradient, with the variance at its optimum."""
            horizontal, power = np.exp(2 * unknowns[0]) * across, unknowns[2]
            vertical = np.exp(2 * unknowns[:2].sum()) * down
            decay = np.log(base := 1 + horizontal + vertical)
            ratios = powers * np.exp(power * decay)
            excess = ratios / ratios.sum() - freedom / total
            slopes = 2 * power * (1 - 1 / base), 2 * power * vertical / base, decay
            value = math.log(ratios.sum()) - power * np.vdot(freedom, decay) / total
            return total * value, total * np.array([np.vdot(excess, slope) for slope in slopes])

        now = np.array([math.log(self.length), math.log(self.aspect), self.power])
        ranges = np.log(self.lengths), np.log(_ASPECTS), np.add(_SMOOTHNESS, self._half_dimension)
        low, high = np.transpose(ranges)
        bounds = np.column_stack([np.clip(now + side * _STRIDES, low, high) for side in (-1, 1)])
        found = optimize.minimize(deviance, now, jac=True, method="L-BFGS-B", bounds=bounds).x
        return replace(self, length=math.exp(found[0]), aspect=math.exp(found[1]), power=float(found[2]))
