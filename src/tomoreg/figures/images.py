"""Volumes side by side on one colour scale: one plane of each, or a sheet of all slices."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from tomoreg.figures.panels import Panels, columns_for
from tomoreg.figures.planes import Plane
from tomoreg.figures.style import Scale
from tomoreg.forward.grid import Grid

Volumes = Sequence[tuple[str, np.ndarray]]  # each with its title
_TILE = 64  # voxels along a slice in a sheet, beyond which print cannot resolve them


def paint(image: np.ndarray, scale: Scale, faded: np.ndarray | None = None) -> np.ndarray:
    """As RGBA bytes. NaN is transparent."""
    colours = scale.colours((image - scale.low) / (scale.high - scale.low), bytes=True)
    if faded is not None:
        colours[faded, :3] = 191 + colours[faded, :3] // 4
    return colours


def show_plane(
    axes: Axes,
    plane: Plane,
    volume: np.ndarray,
    scale: Scale,
    coverage: Mapping[Any, Any],
    faded: np.ndarray | None = None,
    body: np.ndarray | None = None,
) -> None:
    image = paint(plane.cut(volume), scale, None if faded is None else plane.cut(faded))
    axes.imshow(image, extent=plane.extent, aspect="auto")
    # Black on white is visible on any colour.
    if hole := plane.hole(coverage):
        for colour, dashes in (("white", "-"), ("black", (0, (3, 2)))):
            axes.add_artist(
                Ellipse(tuple(hole[0]), *2 * hole[1], fill=False, color=colour, ls=dashes, lw=0.9)
            )
    if body is not None:
        for colour, width in (("white", 1.3), ("black", 0.6)):
            lines = LineCollection(list(plane.outline(body)), colors=colour, lw=width, capstyle="projecting")
            axes.add_collection(lines, autolim=False)


def plane_figure(
    title: str,
    plane: Plane,
    volumes: Volumes,
    scale: Scale,
    coverage: Mapping[Any, Any],
    faded: np.ndarray | None = None,
    bodies: Sequence[np.ndarray | None] = (),
) -> Figure:
    """`bodies` has a mask to outline, or None, for each volume."""
    size = plane.size(1.55 if len(volumes) > 3 else 2.1)
    columns = columns_for(len(volumes), max(2, int(8.2 / size[0])))
    panels = Panels(
        f"{title}: {plane.description}", len(volumes), size, columns=columns, scale=scale, gap=(0.28, 0.42)
    )
    for index, (name, volume) in enumerate(volumes):
        show_plane(
            panels.axes[index], plane, volume, scale, coverage, faded, bodies[index] if bodies else None
        )
        panels.title(index, name)
    panels.label(*plane.names)
    return panels.figure


def mosaic(grid: Grid, volume: np.ndarray, scale: Scale, columns: int) -> np.ndarray:
    """All slices as one RGBA image, in reading order, with grey lines between them."""
    normal = Plane.standard(grid).normal
    tiles = np.stack([Plane(grid, normal, k).cut(volume) for k in range(grid.shape[normal])])
    zoom = max(1, _TILE // 2 // max(tiles.shape[1:]))  # keeps the lines thin beside few voxels
    tiles = paint(tiles, scale).repeat(zoom, axis=1).repeat(zoom, axis=2)
    tiles[tiles[..., 3] == 0] = 255  # the air
    line = max(1, max(tiles.shape[1:3]) // 32) if len(tiles) > 1 else 0
    tiles = np.pad(tiles, ((0, 0), (0, line), (0, line), (0, 0)), constant_values=150)
    tiles[..., 3] = 255
    tiles = np.pad(tiles, ((0, -len(tiles) % columns), (0, 0), (0, 0), (0, 0)), constant_values=255)
    _, height, width, _ = tiles.shape
    return tiles.reshape(-1, columns, height, width, 4).swapaxes(1, 2).reshape(-1, columns * width, 4)


def sheet_figure(title: str, grid: Grid, volumes: Volumes, scale: Scale) -> Figure:
    """One image for each volume: an axes for every slice would take seconds."""
    plane = Plane.standard(grid)
    count = grid.shape[plane.normal]
    if count == 1:
        return plane_figure(title, plane, volumes, scale, {})
    width, height = plane.size(1)
    columns = min(count, math.ceil(math.sqrt(count * height / width)))
    rows = math.ceil(count / columns)
    side = (4.6 if len(volumes) < 3 else 2.9) * (1 if count > 16 else 0.7)
    panels = Panels(
        f"{title}: all {count} slices ({plane.frame.names[0]} right, {plane.frame.names[1]} up)",
        len(volumes),
        (side, side * rows * height / (columns * width)),
        columns=columns_for(len(volumes), 4),
        scale=scale,
        dpi=185 if count > 25 else 150,
    )
    for index, (name, volume) in enumerate(volumes):
        axes = panels.axes[index]
        axes.imshow(mosaic(grid, volume, scale, columns), extent=(0, columns, rows, 0), aspect="auto")
        axes.set_xticks([])
        if index % panels.columns == 0:
            axes.set_yticks(np.arange(rows) + 0.5, [str(row * columns + 1) for row in range(rows)])
        panels.title(index, name)
    panels.label("", "First slice of the row")
    return panels.figure
