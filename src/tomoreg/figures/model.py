"""Figures of a true model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from skimage.measure import marching_cubes

from tomoreg.figures.images import sheet_figure
from tomoreg.figures.panels import Panels, say
from tomoreg.figures.scene import Scene
from tomoreg.figures.style import BLUE, RED, Scale
from tomoreg.forward.grid import Grid

_MOST_CROSSINGS = 60_000  # of a level between neighbouring voxels; each makes about two triangles


@dataclass(frozen=True)
class TrueModel:
    title: str
    grid: Grid
    store: xr.Dataset
    salt: bool

    @property
    def values(self) -> np.ndarray:
        return self.store["model"].values


def sheet(model: TrueModel) -> Figure:
    return sheet_figure(model.title, model.grid, [("", model.values)], Scale.of_model(model.values))


def background(model: TrueModel) -> Figure:
    smooth = model.store["background"].values if "background" in model.store else np.zeros_like(model.values)
    parts = [("Body", model.values - smooth), ("Background", smooth)]
    return sheet_figure(model.title, model.grid, parts, Scale.of_model(model.values))


def _mesh(volume: np.ndarray, level: float) -> np.ndarray:
    """Triangles, in fractions of the box, around the voxels above `level`; closed at the box's faces."""
    above = volume > level
    crossings = sum(np.count_nonzero(np.diff(above, axis=axis)) for axis in range(3))
    stride = max(1, int(np.ceil(np.sqrt(crossings / _MOST_CROSSINGS))))
    volume = volume[::stride, ::stride, ::stride]
    if volume.max() <= level:
        return np.empty((0, 3, 3))
    padded = np.pad(volume, 1, constant_values=2 * level - volume.max())
    vertices, faces, _, _ = marching_cubes(padded, level)
    return np.clip((vertices - 0.5) / volume.shape, 0, 1)[faces]


def _levels(model: TrueModel) -> list[tuple[float, int]]:
    """Each panel's level, with +1 to enclose higher values or −1 to enclose lower ones."""
    if model.salt:
        return [(0.9, 1), (1.0, 1), (1.1, 1)]
    low, high = float(model.values.min()), float(model.values.max())
    if low > 0 or high < 0:
        return [(low + share * (high - low), 1) for share in (0.25, 0.5, 0.75)]
    half = max(-low, high) / 2
    return [(sign * half, sign) for sign, peak in ((1, high), (-1, -low)) if peak > half] or [(0.0, 1)]


def isosurfaces(model: TrueModel) -> Figure:
    levels = _levels(model)
    panels = Panels(
        f"{model.title}: isosurfaces", len(levels), (2.6, 2.6), gap=(0.4, 0), left=0.4, right=0.4, bottom=0.25
    )
    for index, (level, sign) in enumerate(levels):
        mesh = _mesh(sign * model.values.astype(np.float32), sign * level)
        scene = Scene(panels.axes[index], model.grid)
        if len(mesh):
            scene.surface(mesh, RED if sign > 0 else BLUE)
        else:
            say(panels.axes[index], "The model does not\ncross this value")
        panels.title(index, f"Model value {level:.3g}".replace("-", "−"))
    return panels.figure


FIGURES: dict[str, Callable[[TrueModel], Figure]] = {
    "sheet": sheet,
    "isosurfaces": isosurfaces,
    "background": background,
}
