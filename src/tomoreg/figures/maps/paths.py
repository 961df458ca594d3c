"""Figures of the paths between stations: where they run, and their residuals."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from tomoreg.figures.maps.view import Map
from tomoreg.figures.panels import Panels
from tomoreg.figures.planes import Plane
from tomoreg.figures.results import Results
from tomoreg.figures.style import BLUE, GREY, RED, Scale, log_ticks
from tomoreg.figures.survey import Survey
from tomoreg.figures.view import Picture
from tomoreg.physics.parameterization import Observations
from tomoreg.physics.subject import titled
from tomoreg.physics.trusted import crossed_on_a_map

_MOST_PATHS_DRAWN, _POINTS_ON_PATH = 20_000, 17
_LENGTH_CLASSES, _FEWEST_IN_CLASS = 12, 20
_PALE_TO_GREEN = ListedColormap(colormaps["YlGn"](np.linspace(0.1, 0.85, 256)))  # black shows on all of it


def _against_length(axes: Axes, length: np.ndarray, residual: np.ndarray, colour: str) -> None:
    alpha = float(np.clip(30 / np.sqrt(len(length)), 0.1, 0.8))
    axes.plot(length, residual, "o", color=colour, ms=1.6, mew=0, alpha=alpha, rasterized=True)
    count = int(np.clip(len(length) // _FEWEST_IN_CLASS, 1, _LENGTH_CLASSES))
    classes = np.array_split(np.argsort(length), count)
    rms = np.array([np.sqrt(np.mean(residual[rows] ** 2)) for rows in classes])
    axes.plot([np.median(length[rows]) for rows in classes], np.outer(rms, (1, -1)), color=RED, lw=0.9)
    axes.axhline(0, color="black", lw=0.5)
    axes.set_xscale("log")
    log_ticks(axes.xaxis, apart=0.2)


def residuals(results: Results) -> Figure:
    physics = results.on_data
    predictions = [results.methods[0].run["start_predicted"], *(m.run["held_out"] for m in results.methods)]
    misses = [physics.residuals(Observations.of(results.data), values.values) for values in predictions]
    limit = 1.1 * float(np.nanpercentile(np.abs(misses[0]), 99.5)) or 1.0
    panels = Panels(f"{results.title}: held-out residuals", len(misses), (1.9, 1.6), left=0.7)
    for index, (method, miss) in enumerate(zip([None, *results.methods], misses, strict=True)):
        _against_length(panels.axes[index], physics.lengths, miss, BLUE if method else GREY)
        panels.axes[index].set_ylim(-limit, limit)
        detail = f"RMS {np.sqrt(np.mean(miss**2)):.3g} ms/km"
        panels.title(index, method.title(detail) if method else f"Uniform, {detail}")
    panels.label("Path length (km)", "Residual (ms/km)")
    return panels.figure


def paths(survey: Survey) -> Figure:
    view = Map(Plane.standard(survey.grid), survey.store)
    arcs = view.arcs
    distinct = np.unique(arcs.pair, return_index=True)[1]
    drawn = np.random.default_rng(0).permutation(distinct)[:_MOST_PATHS_DRAWN]
    lines = view.projection.to_map(arcs.points(drawn[:, None], np.linspace(0, 1, _POINTS_ON_PATH)))
    counts = f"{len(arcs.stations):,} stations, {len(distinct):,} pairs"
    sample = f" ({len(drawn):,} drawn)" if len(drawn) < len(distinct) else ""
    panels = view.panels(titled("Paths", survey.store.attrs), 1, None)
    panels.title(0, counts + sample)
    alpha = float(np.clip(12 / np.sqrt(len(drawn)), 0.05, 0.8))
    panels.axes[0].add_collection(
        LineCollection(list(lines), colors=BLUE, linewidths=0.3, alpha=alpha, zorder=1, rasterized=True),
        autolim=False,
    )
    view.annotate(panels.axes[0], Picture("", None), RED, zoom=1.6)
    return panels.figure


def path_density(survey: Survey) -> Figure:
    cell_km, lengths = (
        survey.grid.spacing[0],
        [store["sensitivity"].values for store in survey.coverages.values()],
    )
    decades = [
        np.log10(np.where(crossed_on_a_map(length, survey.grid), length / cell_km, np.nan))
        for length in lengths
    ]
    scale = Scale("Paths through a cell", 0, max(1, np.nanmax(decades)), _PALE_TO_GREEN, "min")
    names = [f"Coverage {name}" if len(decades) > 1 else "" for name in survey.coverages]
    title = titled(f"Path density, in cells of {cell_km:g} km", survey.store.attrs)
    figure = Map(Plane.standard(survey.grid), survey.store).figure(
        title, list(map(Picture, names, decades)), scale
    )
    counts = [count for count in np.outer(10 ** np.arange(7), (1, 3)).flat if count <= 10**scale.high]
    figure.axes[-1].set_yticks(np.log10(counts), [f"{count:,}" for count in counts])
    return figure


FIGURES: dict[str, Callable[[Any], Figure]] = {
    "paths": paths,
    "path-density": path_density,
    "residuals": residuals,
}
