"""Figures of a true model."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from tomoreg.analysis.paper import is_salt
from tomoreg.figures.catalog import FigureGroup
from tomoreg.figures.frame import Frame
from tomoreg.figures.inputs import Inputs
from tomoreg.figures.panels import Panels, say
from tomoreg.figures.scene import Scene
from tomoreg.figures.sheets import sheet_figure
from tomoreg.figures.style import BLUE, RED, Scale, rises_with_speed
from tomoreg.figures.view import Picture
from tomoreg.forward.grid import Grid

_MOST_CROSSINGS = 60_000  # of a level between neighbouring voxels; each makes about two triangles


@dataclass(frozen=True)
class TrueModel:
    title: str
    grid: Grid
    store: xr.Dataset
    salt: bool

    @classmethod
    def of(cls, group: FigureGroup, inputs: Inputs) -> "TrueModel":
        config, store = group.study["config"], inputs.store("model")
        (settings,) = config["models"].values()
        return cls(
            group.title, Frame.of(Grid.from_settings(config["grid"]), store.attrs), store, is_salt(settings)
        )

    @property
    def values(self) -> np.ndarray:
        return self.store["model"].values

    @property
    def background(self) -> np.ndarray:
        return self.store["background"].values if "background" in self.store else np.zeros_like(self.values)

    @property
    def scale(self) -> Scale:
        return Scale.of_model(self.values, attrs=self.store.attrs).as_configured()


def sheet(model: TrueModel) -> Figure:
    return sheet_figure(model.title, model.grid, [Picture("", model.values)], model.scale)


def background(model: TrueModel) -> Figure:
    parts = [Picture("Body", model.values - model.background), Picture("Background", model.background)]
    return sheet_figure(model.title, model.grid, parts, model.scale)


def _mesh(volume: np.ndarray, level: float) -> np.ndarray:
    """Triangles, in fractions of the box, around the voxels above `level`; closed at the box's faces."""
    volume = np.nan_to_num(volume, nan=np.nanmin(volume))  # the air lies outside every surface
    above = volume > level
    crossings = sum(np.count_nonzero(np.diff(above, axis=axis)) for axis in range(3))
    stride = max(1, int(np.ceil(np.sqrt(crossings / _MOST_CROSSINGS))))
    volume = volume[::stride, ::stride, ::stride]
    if volume.max() <= level:
        return np.empty((0, 3, 3))
    from skimage.measure import marching_cubes  # slow to import, and only this figure needs it

    padded = np.pad(volume, 1, constant_values=2 * level - volume.max())
    vertices, faces, _, _ = marching_cubes(padded, level)
    return np.clip((vertices - 0.5) / volume.shape, 0, 1)[faces]


def _levels(model: TrueModel) -> list[tuple[float, int]]:
    """Each panel's level, with +1 to enclose higher values or −1 to enclose lower ones."""
    if model.salt and "body" in model.store and (body := model.store["body"].values.astype(bool)).any():
        contrast = round(float(np.median((model.values - model.background)[body])), 6)
        return [(share * contrast, 1 if contrast > 0 else -1) for share in (0.9, 1.0, 1.1)]
    low, high = float(np.nanmin(model.values)), float(np.nanmax(model.values))
    if low > 0 or high < 0:
        return [(low + share * (high - low), 1) for share in (0.25, 0.5, 0.75)]
    half = max(-low, high) / 2
    return [(sign * half, sign) for sign, peak in ((1, high), (-1, -low)) if peak > half] or [(0.0, 1)]


def isosurfaces(model: TrueModel) -> Figure:
    levels = _levels(model)
    panels = Panels(
        f"{model.title}: isosurfaces",
        len(levels),
        (2.6, 2.6),
        to_scale=True,
        narrowest=1.5,
        gap=(0.5, 0.5),
        left=0.55,
        right=0.45,
        bottom=0.25,
    )
    for index, (level, sign) in enumerate(levels):
        mesh = _mesh(sign * model.values.astype(np.float32), sign * level)
        scene = Scene(panels.axes[index], model.grid)
        if len(mesh):
            scene.surface(mesh, BLUE if (sign > 0) == rises_with_speed(model.store.attrs) else RED)
        else:
            say(panels.axes[index], "The model does not\ncross this value")
        panels.title(index, f"{model.scale.label} {level:.3g}".replace("-", "−"))
    return panels.figure


FIGURES: dict[str, Callable[[TrueModel], Figure]] = {
    "sheet": sheet,
    "isosurfaces": isosurfaces,
    "background": background,
}
