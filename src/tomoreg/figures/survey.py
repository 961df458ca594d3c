"""Figures of the survey: its geometry, coverage and spectrum."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tomoreg.figures.catalog import FigureGroup
from tomoreg.figures.inputs import Inputs
from tomoreg.figures.panels import Panels, say
from tomoreg.figures.planes import Plane
from tomoreg.figures.scene import Scene
from tomoreg.figures.style import BLUE, RED, Scale, log_ticks
from tomoreg.figures.view import Picture, View
from tomoreg.forward.grid import Grid

_MOST_RAYS = 800


@dataclass(frozen=True)
class Survey:
    grid: Grid
    store: xr.Dataset
    coverages: dict[str, xr.Dataset]
    singular_values: np.ndarray

    @classmethod
    def of(cls, group: FigureGroup, inputs: Inputs) -> "Survey":
        config = group.study["config"]
        coverages = dict(zip(group.study["coverages"], inputs.stores("coverages"), strict=True))
        values = (
            inputs.store("spectrum")["singular_value"].values if "spectrum" in inputs.paths else np.empty(0)
        )
        return cls(Grid.from_settings(config["grid"]), inputs.store("survey"), coverages, values)

    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each pair's number, and its ends as (pair, end, axis)."""
        numbers, first = np.unique(self.store["pair"].values, return_index=True)
        return numbers, np.stack([self.store[end].values[first] for end in ("source", "receiver")], axis=1)


def _draw_pairs(axes: Axes, grid: Grid, ends: np.ndarray, with_rays: bool) -> None:
    if 1 in grid.shape:
        plane = Plane.standard(grid)
        points = ends[..., list(plane.axes)]
        axes.set(xlim=plane.extent[:2], ylim=plane.extent[2:], xlabel=plane.names[0], ylabel=plane.names[1])
    else:
        points = Scene(axes, grid).place(ends)
    if with_rays:
        rays = list(points[:: -(-len(points) // _MOST_RAYS)])
        axes.add_collection(
            LineCollection(rays, colors="0.3", lw=0.4, alpha=0.5 if len(rays) < 150 else 0.15)
        )
    for end, (name, colour, marker) in enumerate((("Source", "black", "o"), ("Receiver", RED, "v"))):
        spots = np.unique(points[:, end], axis=0)
        many = len(spots) > 500
        axes.plot(
            *spots.T,
            marker,
            color=colour,
            ms=1 if many else 3,
            mew=0,
            label=name,
            rasterized=many,
            clip_on=False,
        )


def geometry(survey: Survey) -> Figure:
    numbers, ends = survey.pairs()
    thinned = f" (1 ray in {-(-len(ends) // _MOST_RAYS)} drawn)" if len(ends) > _MOST_RAYS else ""
    views = [(f"{len(ends)} pairs{thinned}", ends, True)]
    if "base_pairs" in survey.store:
        base = survey.store["base_pairs"].values
        views = [
            (f"{len(base)} random pairs", base, True),
            (f"All {len(ends)} pairs, by symmetry", ends, False),
            ("The 48 images of one pair", ends[numbers // 48 == numbers[0] // 48], True),
        ]
    side = 2.6 if len(views) > 1 else 3.8
    size = Plane.standard(survey.grid).size(side) if 1 in survey.grid.shape else (side, side)
    panels = Panels(
        "Sources and receivers",
        len(views),
        size,
        to_scale=True,
        narrowest=1.5,
        gap=(0.4, 0.5),
        right=0.4,
        bottom=0.7,
    )
    for index, (title, shown, with_rays) in enumerate(views):
        _draw_pairs(panels.axes[index], survey.grid, shown, with_rays)
        panels.title(index, title)
    panels.figure.legend(
        *panels.axes[0].get_legend_handles_labels(), loc="lower center", ncols=2, markerscale=1.5
    )
    return panels.figure


def _coverage_planes(survey: Survey) -> list[Plane]:
    grid, stores = survey.grid, list(survey.coverages.values())
    if 1 in grid.shape:
        return [Plane.standard(grid)]
    for store in stores:
        if "hole_centre" in store.attrs:
            return [Plane.through(grid, axis, store.attrs["hole_centre"][axis]) for axis in (2, 0)]
    return [Plane.best_covered(grid, stores[0]["sensitivity"].values, axes) for axes in ((2,), (1, 0))]


def coverage(survey: Survey) -> Figure:
    planes, count = _coverage_planes(survey), len(survey.coverages)
    volumes = [store["sensitivity"].values.astype(float) for store in survey.coverages.values()]
    top = max(volume.max() for volume in volumes) or 1.0
    volumes = [np.log10(np.maximum(volume, 1e-4 * top)) for volume in volumes]
    low, high = min(plane.cut(v).min() for v in volumes for plane in planes), np.log10(top)
    scale = Scale.between("log₁₀ sensitivity", low, high, "min")
    size = planes[-1].size(2.1)
    layout: dict[str, Any] = {"columns": len(planes), "gap": (0.65, 0.85), "scale": scale}
    panels = Panels("Coverage", count * len(planes), size, to_scale=True, **layout)
    for row, ((name, store), volume) in enumerate(zip(survey.coverages.items(), volumes, strict=True)):
        for index, plane in enumerate(planes, row * len(planes)):
            axes = panels.axes[index]
            View(plane, store.attrs).draw(axes, Picture(name, volume), scale)
            axes.set(
                xlabel=plane.names[0], ylabel=plane.names[1], aspect="equal" if len(planes) > 1 else "auto"
            )
            panels.title(index, f"{name}, {store['row'].size} data\n{plane.description}")
    return panels.figure


def spectrum(survey: Survey) -> Figure:
    panels = Panels("Singular values of the operator", 1, (4.2, 2.6), left=0.75)
    axes, values = panels.axes[0], survey.singular_values
    if positive := np.count_nonzero(values > 0):
        axes.semilogy(np.arange(1, positive + 1), values[:positive], color=BLUE)
        log_ticks(axes.yaxis)
        axes.grid(lw=0.3)
    else:
        say(axes, "All singular values are zero")
    zeros = len(values) - positive
    panels.title(0, f"{len(values)} values" + (f", of which {zeros} are zero" if zeros else ""))
    panels.label("Index", "Singular value")
    return panels.figure


FIGURES: dict[str, Callable[[Survey], Figure]] = {
    "geometry": geometry,
    "coverage": coverage,
    "spectrum": spectrum,
}
