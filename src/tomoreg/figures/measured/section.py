"""A plane through the ground as the field draws it: to scale, with the ground line and the sensors."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import distance_transform_edt

from tomoreg.figures.frame import Frame
from tomoreg.figures.measured.interfaces import draw_interfaces, interface_legend
from tomoreg.figures.panels import Panels, columns_for
from tomoreg.figures.planes import Plane
from tomoreg.figures.style import Scale, velocity_unit_of
from tomoreg.figures.survey import Survey
from tomoreg.figures.view import Picture, View
from tomoreg.forward.grid import Grid
from tomoreg.physics.ground import Ground
from tomoreg.typesetting.wording import listing

_EXTREMES = (0.5, 99.5)  # percentiles of the velocity: wilder values gather at the sensors
_WIDE = 0.55  # height over width, below which sections are stacked
_FLATTEST, _TALLEST = 0.16, 3.0
_SLIGHT = 0.25  # a vertical exaggeration below this share is not worth having
_STACKED_WIDTH, _SIDE = 6.0, 2.3  # inches
_MANY_DIGITS = 1e4  # northings need more room than depths
_MARGIN = 0.03
_NEAR_CELLS = 2.5  # sensors and rays this near a plane of a 3D model are drawn on it


def frame_of(grid: Grid, survey: xr.Dataset) -> Frame:
    """`survey` is a survey's store, or one that repeats its facts."""
    plane, unit = survey.attrs.get("plane"), survey.attrs.get("length_unit", "")
    along = {(1, 0): "x", (0, 1): "y"}.get(tuple(plane["direction"]), "Distance") if plane else "x"
    vertical = "z" if grid.shape[2] == 1 else "Elevation" if grid.step[2] < 0 else "Depth"
    return Frame(grid.shape, grid.box, grid.box, (along, "y", vertical), (unit,) * 3)


class Section(View):
    def __init__(
        self, plane: Plane, survey: xr.Dataset, shown: np.ndarray, columns: int | None = None
    ) -> None:
        """`survey` has `source` and `receiver`, and `ground` if there is air. It is cropped to `shown`."""
        super().__init__(plane, columns=columns)
        self.survey, self.shown = survey, shown

    @staticmethod
    def velocity_scale(label: str, velocities: np.ndarray) -> Scale:
        """Perceptually uniform, from yellow to blue, with no white that could pass for faded cells."""
        low, high = np.percentile(velocities, _EXTREMES) if velocities.size else (0, 1)
        return replace(Scale.between(label, low, high, "both"), colours=colormaps["viridis_r"])

    def where(self, cells: np.ndarray) -> str:
        """The coordinates that these cells span. A row of `cells` holds indices, with or without z's."""
        frame, spans = self.plane.frame, []
        for axis in (axis for axis in range(cells.shape[1]) if frame.shape[axis] > 1):
            centres, half = frame.centres(axis)[cells[:, axis]], frame.spacing[axis] / 2
            digits = max(0, -math.floor(math.log10(frame.spacing[axis])))
            span = f"{centres.min() - half:z.{digits}f} to {centres.max() + half:z.{digits}f}"
            spans.append(
                f"{frame.names[axis].lower()} = {span.replace('-', '−')} {frame.units[axis]}".strip()
            )
        return listing(spans)

    def _in_plane(self, points: np.ndarray) -> np.ndarray:
        """Across and up the page; NaN for points too far from the plane."""
        plane, flat = self.plane, points[:, list(self.plane.axes)].astype(float)
        if plane.grid.shape[plane.normal] > 1:
            away = np.abs(points[:, plane.normal] - plane.position) / plane.grid.spacing[plane.normal]
            flat[away > _NEAR_CELLS] = np.nan
        return flat

    def sensors(self, end: str) -> np.ndarray:
        points = self._in_plane(self.survey[end].values)
        return np.unique(points[np.isfinite(points).all(axis=1)], axis=0)

    @cached_property
    def ground_line(self) -> np.ndarray | None:
        plane = self.plane
        if "ground" not in self.survey or plane.normal == 2:
            return None
        ground, across = Ground(self.survey["ground"].values, int(np.sign(plane.grid.step[2]))), plane.axes[0]
        along = np.union1d(np.linspace(*plane.extent[:2], 200), self.sensors("receiver")[:, 0])
        where = np.full((len(along), 2), plane.position)
        where[:, across] = along
        return np.column_stack([along, ground.height(where)])

    @cached_property
    def limits(self) -> np.ndarray:
        """Left, right; bottom, top."""
        plane, limits = self.plane, np.reshape(self.plane.extent, (2, 2)).astype(float)
        cells = np.argwhere(np.take(self.shown, plane.index, axis=plane.normal))
        if not len(cells):
            return limits
        sensors = np.vstack([self.sensors("source"), self.sensors("receiver")])
        for side, axis in enumerate(plane.axes):
            centres, half = plane.grid.centres(axis)[cells[:, side]], plane.grid.spacing[axis] / 2
            held = np.concatenate([centres - half, centres + half, sensors[:, side]])
            limits[side] = np.array([held.min(), held.max()])[
                :: 1 if limits[side, 0] < limits[side, 1] else -1
            ]
        spans = np.diff(limits)
        margin = _MARGIN * math.sqrt(abs(spans.prod()))
        return limits + margin * np.sign(spans) * [-1, 1]

    @property
    def ratio(self) -> float:
        across, up = np.abs(np.diff(self.limits))[:, 0]
        return float(up / across)

    def cut(self, volume: np.ndarray, ground: np.ndarray) -> np.ndarray:
        """The air takes the nearest value, so that the ground line can cut the cells."""
        image, air = self.plane.cut(volume), ~self.plane.cut(ground)
        if self.ground_line is None or air.all():
            return image
        return image[tuple(distance_transform_edt(air, return_distances=False, return_indices=True))]

    def annotate(self, axes: Axes, picture: Picture) -> None:
        style: dict[str, Any] = {"ls": "", "clip_on": False, "zorder": 4}
        if picture.rays is not None:
            axes.plot(*self._in_plane(picture.rays).T, color="black", lw=0.25, alpha=0.45)
        if (line := self.ground_line) is not None:
            floor = [(line[-1, 0], self.plane.extent[2]), (line[0, 0], self.plane.extent[2])]
            for image in axes.images:
                image.set_clip_path(Polygon(np.vstack([line, floor]), transform=axes.transData))
            axes.plot(*line.T, color="black", lw=0.8)
        if self.plane.normal != 2:
            draw_interfaces(axes, self.plane, picture.interfaces)
        axes.plot(*self.sensors("receiver").T, marker="v", ms=2.6, color="black", mew=0, **style)
        axes.plot(*self.sensors("source").T, marker="*", ms=5.5, color="white", mec="black", mew=0.4, **style)
        axes.set(xlim=self.limits[0], ylim=self.limits[1])

    def figure(self, title: str, pictures: Sequence[Picture], scale: Scale) -> Figure:
        drawn = [each for picture in pictures for each in picture.interfaces if self.plane.normal != 2]
        legend = interface_legend(drawn, velocity_unit_of(self.survey.attrs))
        return self.fill(self.panels(title, len(pictures), scale, legend), pictures, scale)

    def panels(self, title: str, count: int, scale: Scale | None, legend: Sequence[Artist] = ()) -> Panels:
        drawn = min(max(self.ratio, _FLATTEST), _TALLEST)
        drawn = self.ratio if abs(drawn / self.ratio - 1) < _SLIGHT else drawn
        width = _STACKED_WIDTH if drawn < _WIDE else _SIDE / math.sqrt(drawn)
        columns = 1 + (count > 6) if drawn < _WIDE else columns_for(count, 4 if drawn > 1.5 else 3)
        stretch = "" if drawn == self.ratio else f"vertical scale × {drawn / self.ratio:.2g}"
        left = 0.6 + 0.3 * bool(np.abs(self.limits[1]).max() >= _MANY_DIGITS)
        layout = {"scale": scale, "gap": (0.24, 0.42), "left": left, "legend": legend}
        panels = self._panels(title, count, (width, width * drawn), columns, stretch, **layout)
        ticks = max(2, round(1.5 * panels.size[0]))
        for axes in panels.axes:
            axes.ticklabel_format(style="plain")
            axes.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
        panels.label(*self.plane.names)
        return panels


def layout(survey: Survey) -> Figure:
    frame = frame_of(survey.grid, survey.store)
    # Seen from above, a 3D survey shows all its sensors.
    flat = frame if 1 in frame.shape else replace(frame, shape=(*frame.shape[:2], 1))
    section = Section(Plane(flat, Plane.standard(frame).normal, 0), survey.store, np.ones(flat.shape, bool))
    panels = section.panels("Sources, receivers and cells", 1, None)
    left, right, bottom, top = section.plane.extent
    across, up = (flat.shape[axis] + 1 for axis in section.plane.axes)
    panels.axes[0].vlines(np.linspace(left, right, across), bottom, top, color="0.85", lw=0.3)
    panels.axes[0].hlines(np.linspace(bottom, top, up), left, right, color="0.85", lw=0.3)
    section.annotate(panels.axes[0], Picture("", None))
    return panels.figure
