"""The one plot of a field: a plane of each of several volumes, side by side on one colour scale.

A plain `View` shows a plane of the grid. A section and a map are views that add their own frame.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse
from matplotlib.patheffects import withStroke

from tomoreg.figures.panels import Panels, columns_for, say
from tomoreg.figures.planes import Plane
from tomoreg.figures.style import Scale

if TYPE_CHECKING:
    from tomoreg.physics.contours import Interface

_VEIL, _VEILED_SHARE = 245, 0.2  # the grey over pale ground, and how much shows through
_DPI, _PRINT_DPI = 200, 300  # the second is for a figure with no title, which is meant for print


@dataclass(frozen=True)
class Picture:
    """One panel. Its arrays are on the grid."""

    title: str
    values: np.ndarray | None  # None if the run's store lacks them
    vivid: np.ndarray | None = None  # the cells in full colour; the rest is veiled
    body: np.ndarray | None = None  # it is outlined
    rays: np.ndarray | None = None  # points, with a row of NaN after each ray
    interfaces: Sequence["Interface"] = ()  # a section draws them
    point: np.ndarray | None = None  # it is marked


def paint(image: np.ndarray, scale: Scale, vivid: np.ndarray | None = None) -> np.ndarray:
    """The image as RGBA bytes, faded where it is not `vivid`. NaN is transparent."""
    colours = scale.colours((image - scale.low) / (scale.high - scale.low), bytes=True)
    if vivid is not None:
        colours[~vivid, :3] = _VEILED_SHARE * colours[~vivid, :3] + (1 - _VEILED_SHARE) * _VEIL
    return colours


class View:
    def __init__(
        self, plane: Plane, coverage: Mapping[Any, Any] | None = None, columns: int | None = None
    ) -> None:
        """`coverage` holds the attributes of a coverage's store, whose hole is outlined.

        The panels fill so many `columns`, or else as many as suit their shape.
        """
        self.plane, self._hole, self._columns = plane, plane.hole(coverage or {}), columns
        self.description = "" if 1 in plane.grid.shape else plane.description  # it stands above the figure

    def panels(self, title: str, count: int, scale: Scale | None) -> Panels:
        size = self.plane.size(1.55 if count > 3 else 2.1)
        panels = self._panels(title, count, size, columns_for(count), scale=scale, gap=(0.2, 0.42))
        panels.label(*self.plane.names)
        return panels

    def _panels(
        self, title: str, count: int, size: tuple[float, float], columns: int, *notes: str, **layout: Any
    ) -> Panels:
        note = ", ".join(filter(None, [self.description, *notes]))
        layout |= {"columns": self._columns or columns, "keep_columns": bool(self._columns)}
        return Panels(
            title, count, size, note=note, to_scale=True, dpi=_DPI if title else _PRINT_DPI, **layout
        )

    def cut(self, volume: np.ndarray, ground: np.ndarray) -> np.ndarray:
        """The image of a volume. `ground` is False in the air."""
        return self.plane.cut(volume)

    def annotate(self, axes: Axes, picture: Picture) -> None:
        """What is drawn over the image. Black on white is visible on any colour."""
        for colour, dashes in (("white", "-"), ("black", (0, (3, 2)))) if self._hole else ():
            centre, semi_axes = np.array(self._hole)
            axes.add_artist(
                Ellipse(tuple(centre), *2 * semi_axes, fill=False, color=colour, ls=dashes, lw=0.9)
            )

    def draw(self, axes: Axes, picture: Picture, scale: Scale) -> None:
        if picture.values is None:
            say(axes, "This run has none")
            return
        ground = np.isfinite(picture.values)
        vivid = None if picture.vivid is None else self.cut(picture.vivid, ground)
        colours = paint(self.cut(picture.values, ground), scale, vivid)
        axes.imshow(colours, extent=self.plane.extent, aspect="auto")
        if scale.contours:
            shown = ground if picture.vivid is None else ground & picture.vivid
            self._contours(axes, self.plane.cut(np.where(shown, picture.values, np.nan)), scale.contours)
        if picture.body is not None:
            outline = list(self.plane.outline(picture.body))
            for colour, width in (("white", 1.3), ("black", 0.6)):
                axes.add_collection(
                    LineCollection(outline, colors=colour, lw=width, capstyle="projecting"), autolim=False
                )
        if picture.point is not None:
            place = picture.point[list(self.plane.axes)]
            for colour, width in (("white", 1.4), ("black", 0.6)):
                axes.plot(*place, "o", mfc="none", mec=colour, mew=width, ms=7, zorder=6)
        self.annotate(axes, picture)

    def _contours(self, axes: Axes, image: np.ndarray, levels: Sequence[float]) -> None:
        if min(image.shape) < 2 or np.isnan(image).all():
            return
        style: dict[str, Any] = {"colors": "black", "linewidths": 0.5, "linestyles": "solid"}
        lines = axes.contour(image, levels, extent=self.plane.extent, origin="upper", **style)
        lines.set_path_effects([withStroke(linewidth=1.1, foreground="white")])
        for text in axes.clabel(lines, fmt=lambda level: f"{level:g}".replace("-", "−"), fontsize=6):
            text.set(path_effects=[withStroke(linewidth=1.5, foreground="white")], clip_on=True)

    def alone(self, picture: Picture, scale: Scale, flag: str = "") -> Figure:
        """One picture with no title. The `flag` of a run that is not to be relied on stays."""
        self.description = ", ".join(filter(None, [self.description, flag]))
        return self.figure("", [replace(picture, title="")], scale)

    def figure(self, title: str, pictures: Sequence[Picture], scale: Scale) -> Figure:
        return self.fill(self.panels(title, len(pictures), scale), pictures, scale)

    def fill(self, panels: Panels, pictures: Sequence[Picture], scale: Scale) -> Figure:
        for index, picture in enumerate(pictures):
            self.draw(panels.axes[index], picture, scale)
            panels.title(index, picture.title)
        return panels.figure
