"""Planes through the grid: which to show, and which way up."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.figures.frame import Frame
from tomoreg.figures.settings import settings
from tomoreg.forward.grid import AXES, Grid


@dataclass(frozen=True)
class Plane:
    """The voxels at one index along the `normal` axis."""

    grid: Grid
    normal: int
    index: int

    @classmethod
    def standard(cls, grid: Grid) -> "Plane":
        """The paper's slice 25 of 64, at the same relative depth; or all of a 2D model."""
        if 1 in grid.shape:
            return cls(grid, grid.shape.index(1), 0)
        return cls(grid, 2, int(24.5 * grid.shape[2] / 64))

    @classmethod
    def configured(cls, grid: Grid, normals: tuple[int, ...] = (0, 1, 2)) -> "Plane | None":
        """The first plane of `figures.slice` that lies across one of these axes."""
        given = ((AXES.index(axis), position) for axis, position in settings().slice.items())
        return next((cls.requested(grid, *plane) for plane in given if plane[0] in normals), None)

    @classmethod
    def requested(cls, grid: Grid, normal: int, position: float) -> "Plane":
        low, high = sorted(grid.box[normal])
        if not low <= position <= high:
            raise InputError(
                f"figures.slice.{AXES[normal]}: {position:.10g} lies outside the grid. Give a position from "
                f"{low:.10g} to {high:.10g}."
            )
        return cls.through(grid, normal, position)

    @classmethod
    def through(cls, grid: Grid, normal: int, position: float) -> "Plane":
        return cls(grid, normal, int(np.abs(grid.centres(normal) - position).argmin()))

    @classmethod
    def best_covered(cls, grid: Grid, sensitivity: np.ndarray, normals: tuple[int, ...]) -> "Plane":
        """Through the middle of the coverage, across whichever of `normals` it is thinnest along."""
        moments = {}
        for normal in normals:
            weights = np.moveaxis(sensitivity, normal, 0).sum(axis=(1, 2), dtype=float) + 1e-300
            middle = np.average(grid.centres(normal), weights=weights)
            moments[normal] = np.average((grid.centres(normal) - middle) ** 2, weights=weights), middle
        normal = min(moments, key=lambda axis: moments[axis][0] * (1 + 0.01 * normals.index(axis)))
        return cls.through(grid, normal, float(moments[normal][1]))

    @property
    def frame(self) -> Frame:
        return Frame.of(self.grid)

    @property
    def axes(self) -> tuple[int, int]:
        """The axes that run across and up the page."""
        return ((1, 2), (0, 2), (0, 1))[self.normal]

    @property
    def names(self) -> tuple[str, str]:
        return self.frame.label(self.axes[0]), self.frame.label(self.axes[1])

    @property
    def position(self) -> float:
        return float(self.grid.centres(self.normal)[self.index])

    @property
    def description(self) -> str:
        count, names, units = self.grid.shape[self.normal], self.frame.names, self.frame.units
        if count == 1:
            return "–".join(names[axis] for axis in self.axes) + " section"
        digits = max(0, 1 - math.floor(math.log10(self.grid.spacing[self.normal])))
        where = f"{self.position:z.{digits}f}".replace("-", "−")
        where = f"{names[self.normal]} = {where} {units[self.normal]}".rstrip()
        return f"{'slice' if self.normal == 2 else 'section'} {self.index + 1} of {count}, {where}"

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """Left, right, bottom, top. z index 0 is at the top, and y index 0 at the bottom of a map."""
        (left, right), (first, last) = (self.grid.box[axis] for axis in self.axes)
        return (left, right, first, last) if self.normal == 2 else (left, right, last, first)

    def size(self, longer: float) -> tuple[float, float]:
        """A panel's width and height: to scale, unless that would make it a sliver."""
        across, up = self.frame.lengths(self.axes)
        ratio = min(max(float(up / across), 0.3), 2.5)
        width = longer / math.sqrt(ratio)
        return width, width * ratio

    def cut(self, volume: np.ndarray) -> np.ndarray:
        """The plane as an image, top row first."""
        image = np.take(volume, self.index, axis=self.normal).T
        return image[::-1] if self.normal == 2 else image

    def hole(self, coverage: Mapping[Any, Any]) -> tuple[np.ndarray, np.ndarray] | None:
        """The centre and semi-axes of the cut through a coverage's hole, from the store's attributes."""
        if (hole := self.frame.hole(coverage)) is None:
            return None
        (centre, semi_axes), in_plane = hole, list(self.axes)
        square = 1 - ((self.position - centre[self.normal]) / semi_axes[self.normal]) ** 2
        return (centre[in_plane], semi_axes[in_plane] * math.sqrt(square)) if square > 0 else None

    def outline(self, body: np.ndarray) -> np.ndarray:
        """The voxel faces that bound a body, as (segment, end, across or up), in the plane's coordinates."""
        inside = self.cut(body)
        rows, columns = np.nonzero(inside[:, 1:] != inside[:, :-1])
        upright = np.array([[columns + 1, rows], [columns + 1, rows + 1]])
        rows, columns = np.nonzero(inside[1:] != inside[:-1])
        flat = np.array([[columns, rows + 1], [columns + 1, rows + 1]])
        corners = np.moveaxis(np.concatenate([upright, flat], axis=-1), -1, 0) / inside.shape[::-1]
        left, right, bottom, top = self.extent
        return [left, top] + corners * [right - left, bottom - top]
