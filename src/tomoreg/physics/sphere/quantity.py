"""A table's velocities, slownesses or times, as the mean slowness of each path in s/km, and back."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Quantity:
    name: str  # velocity, slowness or time
    unit: str
    scale: float  # a value times this is in km/s, s/km or s

    @property
    def velocity_unit(self) -> str:
        """The unit of the map: the table's own if it holds velocities."""
        return self.unit if self.name == "velocity" else "km/s"

    @property
    def velocity_scale(self) -> float:
        """A map's velocity times this is in km/s."""
        return self.scale if self.name == "velocity" else 1.0

    def to_slowness(self, values: np.ndarray, length_km: np.ndarray) -> np.ndarray:
        if self.name == "velocity":
            return 1 / (self.scale * values)
        return self.scale * values / (length_km if self.name == "time" else 1)

    def from_slowness(self, slowness: np.ndarray, length_km: np.ndarray) -> np.ndarray:
        if self.name == "velocity":
            return 1 / (self.scale * slowness)
        return slowness * (length_km if self.name == "time" else 1) / self.scale
