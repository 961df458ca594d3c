"""Figures of surface waves: maps of the paths, of the velocity, and of how far it can be trusted."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from tomoreg.figures.images import Volumes
from tomoreg.figures.maps.frame import MapFrame
from tomoreg.figures.panels import Panels
from tomoreg.figures.results import Results
from tomoreg.figures.style import BLUE, GREY, RED, Scale, log_ticks
from tomoreg.figures.survey import Survey
from tomoreg.forward.grid import Grid
from tomoreg.measured.sphere.arcs import Arcs
from tomoreg.measured.sphere.grid import MapGrid
from tomoreg.measured.sphere.quantity import Quantity
from tomoreg.measured.units import MS_PER_S

_LEAST_CROSSING = 0.1  # of a cell's side: less is the fringe of a path through the next cell
_MOST_PATHS_DRAWN, _POINTS_ON_PATH = 20_000, 17
_LENGTH_CLASSES, _FEWEST_IN_CLASS = 12, 20
_PALE_TO_GREEN = ListedColormap(colormaps["YlGn"](np.linspace(0.1, 0.85, 256)))  # black shows on all of it
_ALONE = 1.6  # the zoom of a map that has a figure to itself


def _arcs(store: xr.Dataset) -> Arcs:
    """A store's x is the longitude and its y the latitude."""
    return Arcs.from_degrees(store["source"].values[:, [1, 0]], store["receiver"].values[:, [1, 0]])


def _frame(grid: Grid, store: xr.Dataset) -> MapFrame:
    return MapFrame(MapGrid.from_attrs(store.attrs, grid), _arcs(store).stations)


def _pathless(results: Results) -> np.ndarray:
    return results.methods[0].run["coverage"].values < _LEAST_CROSSING * results.grid.spacing[0]


def _side_by_side(
    frame: MapFrame,
    title: str,
    volumes: Volumes,
    scale: Scale,
    faded: np.ndarray | None,
    bodies: Sequence[np.ndarray | None] = (),
) -> Figure:
    panels = frame.panels(title, [name for name, _ in volumes], scale, _ALONE if len(volumes) == 1 else 1)
    for axes, (_, values) in zip(panels.axes, volumes, strict=True):
        frame.paint(axes, values, scale, faded)
        frame.mark_stations(axes)
    for axes, body in zip(panels.axes, bodies, strict=False):
        frame.outline(axes, body)
    return panels.figure


def map_figure(
    title: str,
    grid: Grid,
    volumes: Volumes,
    scale: Scale,
    store: xr.Dataset,
    faded: np.ndarray | None = None,
    bodies: Sequence[np.ndarray | None] = (),
) -> Figure:
    """Any arrays on a map's grid, such as those of a synthetic study. `store` holds the stations."""
    return _side_by_side(_frame(grid, store), title, volumes, scale, faded, bodies)


def _where_paths_run(results: Results, variable: str) -> np.ndarray:
    crossed = ~_pathless(results)
    return np.concatenate([method.run[variable].values[crossed] for method in results.methods])


def _velocity_unit(results: Results) -> str:
    return Quantity.from_attrs(results.data.attrs).velocity_unit


def velocity_scale(results: Results) -> Scale:
    """White is the median, so that red is slow and blue is fast for this region."""
    low, middle, high = np.nanpercentile(_where_paths_run(results, "velocity"), (2, 50, 98))
    reach = max(high - middle, middle - low, 1e-3 * middle)
    return Scale.of_velocity(f"Velocity ({_velocity_unit(results)})", middle - reach, middle + reach, "both")


def velocity_map(results: Results) -> Figure:
    volumes = [(method.title(method.score), method.run["velocity"].values) for method in results.methods]
    frame, bodies = _frame(results.grid, results.data), [method.body for method in results.methods]
    return _side_by_side(frame, results.title, volumes, velocity_scale(results), _pathless(results), bodies)


def recovery(results: Results) -> Figure:
    first = results.methods[0].run
    pattern = 100 * first["recovery_input"].values
    volumes = [(f"Squares of {first.attrs['recovery_block'] * results.grid.spacing[0]:g} km", pattern)]
    for method in results.methods:
        detail = f"correlation {method.run.attrs['recovery_correlation']:.2f}"
        volumes.append((method.title(detail), 100 * method.run["recovery"].values))
    limit = 1.25 * np.nanmax(np.abs(pattern))
    scale = Scale.of_velocity("Change of velocity (%)", -limit, limit, "both")
    title = f"{results.title}: recovery test"
    return _side_by_side(_frame(results.grid, results.data), title, volumes, scale, _pathless(results))


def spread(results: Results) -> Figure:
    volumes = [(method.title(), method.run["spread"].values) for method in results.methods]
    limit = np.nanpercentile(_where_paths_run(results, "spread"), 99)
    scale = Scale.between(f"Standard deviation ({_velocity_unit(results)})", 0, limit, "max")
    scale, title = replace(scale, colours=colormaps["YlOrBr"]), f"{results.title}: spread between folds"
    return _side_by_side(_frame(results.grid, results.data), title, volumes, scale, _pathless(results))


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
    length, quantity = _arcs(results.data).length_km, Quantity.from_attrs(results.data.attrs)
    observed = quantity.to_slowness(results.data["observed"].values, length)
    predictions = [results.methods[0].run["start_predicted"], *(m.run["held_out"] for m in results.methods)]
    misses = [MS_PER_S * (observed - quantity.to_slowness(values.values, length)) for values in predictions]
    limit = 1.1 * float(np.nanpercentile(np.abs(misses[0]), 99.5)) or 1.0
    panels = Panels(f"{results.title}: held-out residuals", len(misses), (1.9, 1.6), left=0.7)
    for index, (method, miss) in enumerate(zip([None, *results.methods], misses, strict=True)):
        _against_length(panels.axes[index], length, miss, BLUE if method else GREY)
        panels.axes[index].set_ylim(-limit, limit)
        detail = f"RMS {np.sqrt(np.mean(miss**2)):.3g} ms/km"
        panels.title(index, method.title(detail) if method else f"Uniform, {detail}")
    panels.label("Path length (km)", "Residual (ms/km)")
    return panels.figure


def paths(survey: Survey) -> Figure:
    frame, arcs = _frame(survey.grid, survey.store), _arcs(survey.store)
    distinct = np.unique(arcs.pair, return_index=True)[1]
    drawn = np.random.default_rng(0).permutation(distinct)[:_MOST_PATHS_DRAWN]
    lines = frame.projection.to_map(arcs.points(drawn[:, None], np.linspace(0, 1, _POINTS_ON_PATH)))
    counts = f"{len(arcs.stations):,} stations, {len(distinct):,} pairs"
    sample = f" ({len(drawn):,} drawn)" if len(drawn) < len(distinct) else ""
    panels = frame.panels("Paths", [counts + sample], None, _ALONE)
    alpha = float(np.clip(12 / np.sqrt(len(drawn)), 0.05, 0.8))
    panels.axes[0].add_collection(
        LineCollection(list(lines), colors=BLUE, linewidths=0.3, alpha=alpha, zorder=1, rasterized=True),
        autolim=False,
    )
    frame.mark_stations(panels.axes[0], RED, zoom=1.6)
    return panels.figure


def path_density(survey: Survey) -> Figure:
    frame = _frame(survey.grid, survey.store)
    cell_km = frame.map_grid.cell_km
    crossings = [store["sensitivity"].values / cell_km for store in survey.coverages.values()]
    decades = [np.log10(np.where(count >= _LEAST_CROSSING, count, np.nan)) for count in crossings]
    scale = Scale("Paths through a cell", 0, max(1, np.nanmax(decades)), _PALE_TO_GREEN, "min")
    names = [f"Coverage {name}" if len(decades) > 1 else "" for name in survey.coverages]
    title = f"Path density, in cells of {cell_km:g} km"
    figure = _side_by_side(frame, title, list(zip(names, decades, strict=True)), scale, None)
    counts = [count for count in np.outer(10 ** np.arange(7), (1, 3)).flat if count <= 10**scale.high]
    figure.axes[-1].set_yticks(np.log10(counts), [f"{count:,}" for count in counts])
    return figure


FIGURES: dict[str, Callable[[Results], Figure]] = {
    "velocity-map": velocity_map,
    "recovery": recovery,
    "spread": spread,
    "residuals": residuals,
}
SURVEY_FIGURES: dict[str, Callable[[Survey], Figure]] = {"paths": paths, "path-density": path_density}
