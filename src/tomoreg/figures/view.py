"""The one plot of a field: a plane of each of several volumes, side by side on one colour scale.

A plain `View` shows a plane of the grid. A section and a map are views that add their own frame.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from tomoreg.figures.panels import Panels, columns_for, say
from tomoreg.figures.planes import Plane
from tomoreg.figures.style import Scale

_VEIL, _VEILED_SHARE = 245, 0.2  # the grey over ground that is not covered, and how much shows through


@dataclass(frozen=True)
class Picture:
    """One panel. Its arrays are on the grid."""

    title: str
    values: np.ndarray | None  # None if the run's store lacks them
    covered: np.ndarray | None = None  # the rest is veiled
    body: np.ndarray | None = None  # it is outlined
    rays: np.ndarray | None = None  # points, with a row of NaN after each ray


def paint(image: np.ndarray, scale: Scale, covered: np.ndarray | None = None) -> np.ndarray:
    """As RGBA bytes. NaN is transparent."""
    colours = scale.colours((image - scale.low) / (scale.high - scale.low), bytes=True)
    if covered is not None:
        colours[~covered, :3] = _VEILED_SHARE * colours[~covered, :3] + (1 - _VEILED_SHARE) * _VEIL
    return colours


class View:
    def __init__(self, plane: Plane, coverage: Mapping[Any, Any] | None = None) -> None:
        """`coverage` holds the attributes of a coverage's store, whose hole is outlined."""
        self.plane, self._hole = plane, plane.hole(coverage or {})

    def panels(self, title: str, count: int, scale: Scale | None) -> Panels:
        size = self.plane.size(1.55 if count > 3 else 2.1)
        columns, title = columns_for(count, max(2, int(8.2 / size[0]))), f"{title}: {self.plane.description}"
        panels = Panels(title, count, size, columns=columns, scale=scale, gap=(0.28, 0.42))
        panels.label(*self.plane.names)
        return panels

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
        covered = None if picture.covered is None else self.cut(picture.covered, ground)
        colours = paint(self.cut(picture.values, ground), scale, covered)
        axes.imshow(colours, extent=self.plane.extent, aspect="auto")
        if picture.body is not None:
            outline = list(self.plane.outline(picture.body))
            for colour, width in (("white", 1.3), ("black", 0.6)):
                axes.add_collection(
                    LineCollection(outline, colors=colour, lw=width, capstyle="projecting"), autolim=False
                )
        self.annotate(axes, picture)

    def figure(self, title: str, pictures: Sequence[Picture], scale: Scale) -> Figure:
        panels = self.panels(title, len(pictures), scale)
        for index, picture in enumerate(pictures):
            self.draw(panels.axes[index], picture, scale)
            panels.title(index, picture.title)
        return panels.figure
