"""Statics: a delay for each source, receiver or station, which all of its data share."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from tomoreg.forward.operator import scaled_rows
from tomoreg.physics.base import Physics

Delays = dict[str, np.ndarray]  # by kind of sensor

_MOST_SENSORS = 6000  # of all kinds together, since they are eliminated by dense algebra
_FEWEST_ROWS_EACH = 2  # with fewer, a delay cannot be told from the noise


def delay_columns(physics: Physics, kind: str) -> sparse.csr_array:
    """The change of every row's residual for a unit delay of each sensor."""
    return scaled_rows(physics.sensors(kind).incidence, physics.delay_effect)


def kinds_to_try(physics: Physics, setting: str | Sequence[str]) -> list[str]:
    """The kinds of sensor that get statics, given a measured model's key `statics`."""
    if not isinstance(setting, str):
        return list(setting)
    kinds, total = list[str](), 0
    for kind in physics.usual_statics if setting == "auto" else ():
        sensors = physics.sensors(kind)
        if 1 < len(sensors) <= min(sensors.of_row.size / _FEWEST_ROWS_EACH, _MOST_SENSORS - total):
            kinds, total = [*kinds, kind], total + len(sensors)
    return kinds


class Statics:
    """Delays with a Gaussian prior. `sizes` holds each sensor's standard deviation about its mean."""

    def __init__(self, physics: Physics, sizes: Delays, means: Delays | None = None) -> None:
        self._physics, self.sizes = physics, dict(sizes)
        self.means = means or {kind: np.zeros(len(size)) for kind, size in sizes.items()}

    def __bool__(self) -> bool:
        return bool(self.sizes)

    def scaled(self, factor: float) -> "Statics":
        return Statics(self._physics, {kind: factor * size for kind, size in self.sizes.items()}, self.means)

    def unknown(self) -> "Statics":
        """A prior with zero mean whose delays are as large as these."""
        return Statics(self._physics, {k: np.hypot(size, self.means[k]) for k, size in self.sizes.items()})

    @cached_property
    def columns(self) -> sparse.csr_array:
        """The change of every row's residual for a delay of one standard deviation at each sensor."""
        parts = [delay_columns(self._physics, k) @ sparse.diags_array(size) for k, size in self.sizes.items()]
        return sparse.hstack(parts, format="csr")

    @cached_property
    def expected(self) -> np.ndarray:
        """The change that the means make in each row."""
        return np.sum(
            [delay_columns(self._physics, kind) @ mean for kind, mean in self.means.items()], axis=0
        )

    def delays(self, unknowns: np.ndarray) -> Delays:
        """Each sensor's delay in the unit of time, from the coefficients of `columns`."""
        parts = np.split(unknowns, np.cumsum([len(size) for size in self.sizes.values()]))
        return {
            k: self.means[k] + size * part for (k, size), part in zip(self.sizes.items(), parts, strict=False)
        }
