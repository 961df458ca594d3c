"""The grid as its owner knows it: a loaded model keeps its file's coordinates, names and units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tomoreg.forward.grid import AXES, UNIT_CUBE, Grid


@dataclass(frozen=True)
class Frame(Grid):
    """`box` is in the coordinates that are shown, and `study_box` in those of the survey."""

    study_box: tuple[tuple[float, ...], ...] = UNIT_CUBE
    names: tuple[str, ...] = AXES
    units: tuple[str, ...] = ("", "", "")

    @classmethod
    def of(cls, grid: Grid, model: Mapping[Any, Any] | None = None) -> "Frame":
        """`model` holds the attributes of a model's store."""
        if isinstance(grid, Frame):
            return grid
        if not model or "extent" not in model:
            return cls(grid.shape, grid.box, grid.box)
        names, units = model.get("axis_names", {}), model.get("axis_units", {})
        return cls(
            grid.shape,
            tuple(tuple(model["extent"][axis]) for axis in AXES),
            grid.box,
            tuple(names.get(axis, axis) for axis in AXES),
            tuple(units.get(axis, "") for axis in AXES),
        )

    def label(self, axis: int) -> str:
        return self.names[axis] + (f" ({self.units[axis]})" if self.units[axis] else "")

    def lengths(self, axes: tuple[int, ...]) -> np.ndarray:
        """The proportions to draw. Degrees and kilometres have none, so there the study's box decides."""
        alike = len({self.units[axis].rstrip("EN") for axis in axes}) == 1  # °E is like °N
        lengths = np.abs(np.diff(self.box if alike else self.study_box)[:, 0])
        if alike and self.units[:2] == ("°E", "°N"):
            lengths[0] *= np.cos(np.radians(np.mean(self.box[1])))
        return lengths[list(axes)]

    @property
    def _stretch(self) -> np.ndarray:
        return np.diff(self.box)[:, 0] / np.diff(self.study_box)[:, 0]

    def shown(self, point: np.ndarray) -> np.ndarray:
        """A point of the survey in the coordinates that are shown."""
        return np.array(self.box)[:, 0] + self._stretch * (point - np.array(self.study_box)[:, 0])

    def hole(self, coverage: Mapping[Any, Any]) -> tuple[np.ndarray, np.ndarray] | None:
        """The centre and semi-axes of a coverage's hole, from its store's attributes."""
        if "hole_radius" not in coverage:
            return None
        return self.shown(np.array(coverage["hole_centre"])), np.abs(self._stretch) * coverage["hole_radius"]
