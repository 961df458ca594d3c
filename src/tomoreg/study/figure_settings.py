"""The settings of the figures, checked against the study's grid, models and methods."""

from collections.abc import Sequence

from tomoreg.config.schema import Config
from tomoreg.errors import InputError, nearest
from tomoreg.figures.planes import Plane
from tomoreg.forward.grid import AXES, Grid
from tomoreg.methods.registry import method_names
from tomoreg.study.cells import Cell


def check_figures(config: Config, cells: Sequence[Cell], grid: Grid) -> None:
    figures = config.figures
    methods = dict.fromkeys([*(cell.name for cell in cells), *config.methods, *method_names()])
    ranges = figures.colour_range if isinstance(figures.colour_range, dict) else {}
    for key, names, kind, known in (
        ("labels", figures.labels, "method", methods),
        ("colour_range", ranges, "model", config.models),
    ):
        for name in (name for name in names if name not in known):
            raise InputError(f"figures.{key}: unknown {kind} '{name}'. {nearest(name, known)}")
    if figures.slice and 1 in grid.shape:
        raise InputError(
            "figures.slice: the grid is a single section or map, with no slices. Remove the key."
        )
    # A model from a file may be drawn in the file's own coordinates, which only its figures' jobs know.
    if not any(config.models[cell.model].kind == "file" for cell in cells):
        for axis, position in figures.slice.items():
            Plane.requested(grid, AXES.index(axis), position)
