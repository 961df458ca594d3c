"""Interfaces, and the depths to named velocities, as lines on a section with their bands."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from tomoreg.figures.planes import Plane
from tomoreg.physics.contours import Interface

_DASHES = ((4, 1.5), (1, 1.2), (5, 1.2, 1, 1.2), (9, 2), (5, 1.2, 1, 1.2, 1, 1.2))  # of the named velocities
_LINE: dict[str, Any] = {"color": "black", "path_effects": [withStroke(linewidth=1.9, foreground="white")]}
_BAND: dict[str, Any] = {"facecolor": (0, 0, 0, 0.11), "edgecolor": (0, 0, 0, 0.55), "lw": 0.3}


def _styles(interfaces: Sequence[Interface]) -> dict[float | None, dict[str, Any]]:
    """The line style for each velocity. A method's own interfaces have no velocity, and are solid."""
    named = sorted({each.velocity for each in interfaces if each.velocity is not None})
    has_own = any(each.velocity is None for each in interfaces)
    own: dict[float | None, dict[str, Any]] = {None: _LINE | {"lw": 1.1}} if has_own else {}
    return own | {
        velocity: _LINE | {"lw": 0.9, "ls": (0, _DASHES[k % len(_DASHES)])}
        for k, velocity in enumerate(named)
    }


def _across_cells(values: np.ndarray) -> np.ndarray:
    """At the cells' edges and centres in turn. A line then ends at a gap's edge, and a lone cell shows."""
    left, right = np.append(np.nan, values), np.append(values, np.nan)
    result = np.empty(2 * len(values) + 1)
    result[::2], result[1::2] = (np.fmin(left, right) + np.fmax(left, right)) / 2, values
    return result


def draw_interfaces(axes: Axes, plane: Plane, interfaces: Sequence[Interface]) -> None:
    """Draw the lines and their bands. The plane has to be vertical."""
    across, down = plane.axes[0], np.sign(plane.grid.step[2])
    along, styles = np.linspace(*plane.extent[:2], 2 * plane.grid.shape[across] + 1), _styles(interfaces)
    for each in interfaces:
        line, top, bottom = (
            _across_cells(np.take(each.ground + down * depth, plane.index, axis=plane.normal))
            for depth in (each.depth, each.shallowest, each.deepest)
        )
        if np.isfinite(top + bottom).any():
            axes.fill_between(along, top, bottom, zorder=2, **_BAND)
        axes.plot(along, line, zorder=3, **styles[each.velocity])


def interface_legend(interfaces: Sequence[Interface], unit: str) -> list[Artist]:
    handles: list[Artist] = [
        Line2D([], [], label="Interface" if velocity is None else f"{velocity:g} {unit}".strip(), **style)
        for velocity, style in _styles(interfaces).items()
    ]
    has_band = any(np.isfinite(each.deepest).any() for each in interfaces)
    return handles + [Patch(label="Twice the uncertainty", **_BAND)] * has_band
