"""Sheets that show every slice of some volumes, on one colour scale."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from tomoreg.figures.panels import Panels, columns_for
from tomoreg.figures.planes import Plane
from tomoreg.figures.style import Scale
from tomoreg.figures.view import Picture, View, paint
from tomoreg.forward.grid import Grid

_TILE = 64  # voxels along a slice in a sheet, beyond which print cannot resolve them


def mosaic(grid: Grid, picture: Picture, scale: Scale, columns: int) -> np.ndarray:
    """All slices as one RGBA image, in reading order, with grey lines between them."""
    normal = Plane.standard(grid).normal

    def slices(volume: np.ndarray) -> np.ndarray:
        return np.stack([Plane(grid, normal, k).cut(volume) for k in range(grid.shape[normal])])

    tiles, vivid = slices(np.asarray(picture.values)), picture.vivid
    zoom = max(1, _TILE // 2 // max(tiles.shape[1:]))  # keeps the lines thin beside few voxels
    tiles = (
        paint(tiles, scale, None if vivid is None else slices(vivid))
        .repeat(zoom, axis=1)
        .repeat(zoom, axis=2)
    )
    tiles[tiles[..., 3] == 0] = 255  # the air
    line = max(1, max(tiles.shape[1:3]) // 32) if len(tiles) > 1 else 0
    tiles = np.pad(tiles, ((0, 0), (0, line), (0, line), (0, 0)), constant_values=150)
    tiles[..., 3] = 255
    tiles = np.pad(tiles, ((0, -len(tiles) % columns), (0, 0), (0, 0), (0, 0)), constant_values=255)
    _, height, width, _ = tiles.shape
    return tiles.reshape(-1, columns, height, width, 4).swapaxes(1, 2).reshape(-1, columns * width, 4)


def sheet_figure(title: str, grid: Grid, pictures: Sequence[Picture], scale: Scale) -> Figure:
    """One image for each volume: an axes for every slice would take seconds."""
    plane = Plane.standard(grid)
    count = grid.shape[plane.normal]
    if count == 1:
        return View(plane).figure(title, pictures, scale)
    width, height = plane.size(1)
    columns = min(count, math.ceil(math.sqrt(count * height / width)))
    rows = math.ceil(count / columns)
    side = (4.6 if len(pictures) < 3 else 2.9) * (1 if count > 16 else 0.7)
    panels = Panels(
        title,
        len(pictures),
        (side, side * rows * height / (columns * width)),
        note=f"all {count} slices ({plane.frame.names[0]} right, {plane.frame.names[1]} up)",
        columns=columns_for(len(pictures), 3),
        to_scale=True,
        scale=scale,
        dpi=310 if count > 25 else 200,
    )
    for index, picture in enumerate(pictures):
        axes = panels.axes[index]
        axes.imshow(
            mosaic(grid, picture, scale, columns),
            extent=(0, columns, rows, 0),
            aspect="auto",
        )
        axes.set_xticks([])
        if index % panels.columns == 0:
            axes.set_yticks(np.arange(rows) + 0.5, [str(row * columns + 1) for row in range(rows)])
        panels.title(index, picture.title)
    panels.label("", "First slice of the row")
    return panels.figure
