"""Statics: a delay for each source, receiver or station, which all of its data share."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from tomoreg.physics.base import Physics
from tomoreg.physics.parameterization import scaled_rows

_MOST_SENSORS = 6000  # of all kinds together, since they are eliminated by dense algebra
_FEWEST_ROWS_EACH = 2  # with fewer, a delay cannot be told from the noise


def delay_columns(physics: Physics, kind: str) -> sparse.csr_array:
    """The change of every row's residual for a unit delay of each sensor."""
    return scaled_rows(physics.sensors(kind).incidence, physics.delay_effect)


def kinds_to_try(physics: Physics, setting: str | Sequence[str]) -> list[str]:
    """From a measured model's `statics`."""
    if not isinstance(setting, str):
        return list(setting)
    kinds, total = list[str](), 0
    for kind in physics.usual_statics if setting == "auto" else ():
        sensors = physics.sensors(kind)
        if 1 < len(sensors) <= min(sensors.of_row.size / _FEWEST_ROWS_EACH, _MOST_SENSORS - total):
            kinds, total = [*kinds, kind], total + len(sensors)
    return kinds


class Statics:
    """Delays with a Gaussian prior. `sizes` holds each sensor's standard deviation, by kind."""

    def __init__(self, physics: Physics, sizes: Mapping[str, np.ndarray]) -> None:
        self._physics, self.sizes = physics, dict(sizes)

    def __bool__(self) -> bool:
        return bool(self.sizes)

    def scaled(self, factor: float) -> "Statics":
        return Statics(self._physics, {kind: factor * size for kind, size in self.sizes.items()})

    @cached_property
    def columns(self) -> sparse.csr_array:
        """For all rows, and for unknowns that count in those sizes."""
        parts = [
            delay_columns(self._physics, kind) @ sparse.diags_array(size) for kind, size in self.sizes.items()
        ]
        return sparse.hstack(parts, format="csr")

    def delays(self, unknowns: np.ndarray) -> dict[str, np.ndarray]:
        """By kind, in the unit of time."""
        parts = np.split(unknowns, np.cumsum([len(size) for size in self.sizes.values()]))
        return {kind: size * part for (kind, size), part in zip(self.sizes.items(), parts, strict=False)}
