"""A box cut into equal voxels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

AXES = ("x", "y", "z")
UNIT_CUBE = ((-1.0, 1.0),) * 3


@dataclass(frozen=True)
class Grid:
    """Arrays are (x, y, z), and z index 0 is the top.

    `box` holds each axis's outer edges at its first and last index. So z ascends where it is a
    depth and descends where it is an elevation.
    """

    shape: tuple[int, ...]
    box: tuple[tuple[float, ...], ...] = UNIT_CUBE

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Grid":
        return cls(tuple(settings["shape"]), tuple(tuple(edges) for edges in settings["box"]))

    @property
    def settings(self) -> dict[str, Any]:
        return {"shape": list(self.shape), "box": [list(edges) for edges in self.box]}

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def step(self) -> np.ndarray:
        """The signed distance from one voxel to the next along each axis."""
        return np.diff(self.box, axis=1)[:, 0] / self.shape

    @property
    def spacing(self) -> tuple[float, ...]:
        return tuple(np.abs(self.step).tolist())

    def refined(self, factor: int) -> "Grid":
        """The same box with `factor` times as many voxels along each axis that has more than one."""
        return Grid(tuple(n * factor if n > 1 else 1 for n in self.shape), self.box)

    def centres(self, axis: int) -> np.ndarray:
        return self.box[axis][0] + (np.arange(self.shape[axis]) + 0.5) * self.step[axis]

    @property
    def coords(self) -> dict[str, np.ndarray]:
        return {name: self.centres(axis) for axis, name in enumerate(AXES)}
