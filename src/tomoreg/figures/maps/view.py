"""A map, with its graticule, shorelines, stations and a scale bar."""

import math
from functools import cached_property

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from tomoreg.figures.maps.coast import shorelines
from tomoreg.figures.maps.graticule import Extent, Line, graticule
from tomoreg.figures.panels import Panels, columns_for
from tomoreg.figures.planes import Plane
from tomoreg.figures.style import Scale
from tomoreg.figures.view import Picture, View
from tomoreg.physics.sphere.arcs import EARTH_RADIUS_KM, Arcs, unit_vectors, within_180
from tomoreg.physics.sphere.grid import MapGrid

_SIDE, _ALONE = 2.7, 4.3  # inches: the geometric mean of a panel's sides, and that of a figure's only one
_NARROWEST = 0.45  # a frame's shorter side over its longer
_LABEL_ROOM = 0.42, 0.14  # inches between two labels on the bottom edge, and on the left one
_HALO = [withStroke(linewidth=1.5, foreground="white")]


class Map(View):
    def __init__(
        self, plane: Plane, survey: xr.Dataset, shown: np.ndarray | None = None, columns: int | None = None
    ) -> None:
        """A map takes a section's arguments, but always shows the whole grid."""
        super().__init__(plane, columns=columns)
        self.map_grid, self.arcs = MapGrid.from_attrs(survey.attrs, plane.grid), Arcs.of(survey)
        self.projection, box = self.map_grid.projection, np.array(plane.grid.box[:2])
        self.sides = np.maximum(np.ptp(box, axis=1), _NARROWEST * np.ptp(box, axis=1).max())
        (left, bottom), (right, top) = box.mean(axis=1) - self.sides / 2, box.mean(axis=1) + self.sides / 2
        self.extent: Extent = left, right, bottom, top
        self._panel_width = _SIDE

    @staticmethod
    def velocity_scale(label: str, velocities: np.ndarray) -> Scale:
        """White is the median, so that red is slow and blue is fast for this region."""
        low, middle, high = np.nanpercentile(velocities, (2, 50, 98)) if velocities.size else (0, 0.5, 1)
        half = max(high - middle, middle - low, 1e-3 * middle)
        return Scale.of_velocity(label, middle - half, middle + half, "both")

    def where(self, cells: np.ndarray) -> str:
        """The latitudes and longitudes that these cells span. Each row of `cells` holds one's indices."""
        grid, spans = self.plane.grid, []
        centres = (grid.centres(axis)[cells[:, axis]] for axis in (0, 1))
        digits = max(0, -math.floor(math.log10(math.degrees(grid.spacing[0] / EARTH_RADIUS_KM))))
        for angles, sides in zip(self.projection.to_degrees(*centres), ("NS", "EW"), strict=True):
            ends = within_180(np.array([angles.min(), angles.max()]))
            texts = (f"{abs(end):.{digits}f}°{sides[int(end < 0)]}" for end in ends)
            spans.append(" to ".join(dict.fromkeys(texts)))
        return " and ".join(spans)

    @cached_property
    def _graticule(self) -> tuple[list[Line], list[Line]]:
        return graticule(self.projection, self.extent)

    @cached_property
    def _shorelines(self) -> list[np.ndarray]:
        centre = unit_vectors(self.projection.latitude, self.projection.longitude)
        farthest = np.hypot(*np.abs(np.reshape(self.extent, (2, 2))).max(axis=1))
        return [self.projection.to_map(line) for line in shorelines(centre, 1.1 * farthest)]

    def panels(self, title: str, count: int, scale: Scale | None) -> Panels:
        width, height = (_ALONE if count == 1 else _SIDE) * self.sides / np.sqrt(self.sides.prod())
        columns = columns_for(count, 2 if count <= 6 else 3)
        panels = self._panels(title, count, (width, height), columns, scale=scale, left=0.62, bottom=0.3)
        self._panel_width = panels.size[0]
        for axes in panels.axes:
            self._furnish(axes)
        panels.label("", "")
        self._scale_bar(panels.axes[0])
        return panels

    def annotate(self, axes: Axes, picture: Picture, colour: str = "black", zoom: float = 1) -> None:
        """The more stations there are, the smaller, so that they do not hide the map."""
        stations = self.projection.to_map(self.arcs.stations)
        size = (
            zoom * min(1, self._panel_width / _SIDE) * float(np.clip(35 / np.sqrt(len(stations)), 1.3, 4.5))
        )
        axes.plot(*stations.T, "^", color=colour, ms=size, mec="white", mew=size / 12, zorder=4)

    def _furnish(self, axes: Axes) -> None:
        left, right, bottom, top = self.extent
        parallels, meridians = self._graticule
        lines = [line.points for line in (*parallels, *meridians)]
        axes.add_collection(LineCollection(lines, colors="0.35", linewidths=0.3, alpha=0.6, zorder=2))
        axes.add_collection(LineCollection(self._shorelines, colors="0.15", linewidths=0.45, zorder=3))
        km_per_inch = self.sides[0] / self._panel_width
        along_bottom = _ticks(meridians, 1, bottom, (left, right), _LABEL_ROOM[0] * km_per_inch)
        along_left = _ticks(parallels, 0, left, (bottom, top), _LABEL_ROOM[1] * km_per_inch)
        axes.set_xticks(list(along_bottom), list(along_bottom.values()))
        axes.set_yticks(list(along_left), list(along_left.values()))
        axes.set(xlim=(left, right), ylim=(bottom, top))
        if self._is_polar:
            for lines_of_kind, on_frame in ((parallels, along_left), (meridians, along_bottom)):
                for line in lines_of_kind:
                    if line.label not in on_frame.values():
                        self._label_inside(axes, line)

    @property
    def _is_polar(self) -> bool:
        """Whether a pole is so near that many lines never reach the labelled edges."""
        return bool(np.abs(self.map_grid.cell_degrees[0]).max() > 80)

    def _label_inside(self, axes: Axes, line: Line) -> None:
        middle = np.reshape(self.extent, (2, 2)).mean(axis=1)
        inside = line.points[(np.abs(line.points - middle) < 0.44 * self.sides).all(axis=1)]
        if len(inside):
            pole = self.projection.to_map(unit_vectors(np.copysign(90, self.projection.latitude), 0.0))
            distance = np.linalg.norm(inside - pole, axis=1)
            is_meridian = np.ptp(distance) > 1e-2 * distance.max()
            x, y = inside[distance.argmax() if is_meridian else len(inside) * 9 // 16]
            axes.text(x, y, line.label, size=5.5, ha="center", va="center", path_effects=_HALO, zorder=5)

    def _scale_bar(self, axes: Axes) -> None:
        length = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, self.sides[0])[1]
        x, y = np.array(self.extent[::2]) + 0.04 * self.sides
        axes.plot([x, x + length], [y, y], color="black", lw=1.2, solid_capstyle="butt", zorder=5)
        above = y + 0.012 * self.sides[1]
        axes.text(x, above, f"{length:g} km", size=6, va="bottom", path_effects=_HALO, zorder=5)


def _ticks(
    lines: list[Line], axis: int, edge: float, span: tuple[float, float], room: float
) -> dict[float, str]:
    """Labels by their place along an edge, without those that would touch the one before."""
    ticks: dict[float, str] = {}
    for place, label in sorted((p, line.label) for line in lines for p in line.crossings(axis, edge, span)):
        if not ticks or place - max(ticks) >= room:
            ticks[float(place)] = label
    return ticks
