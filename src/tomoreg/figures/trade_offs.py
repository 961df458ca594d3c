"""Each method's score against what it costs, and against the values of a sweep."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tomoreg.analysis.experiments import Cell
from tomoreg.analysis.metric_names import distance
from tomoreg.analysis.statistics import mean_interval
from tomoreg.figures.panels import Panels, legend_width, say
from tomoreg.figures.results import MethodResult, Results
from tomoreg.figures.settings import label
from tomoreg.figures.style import line_style, log_ticks
from tomoreg.typesetting.wording import heading

_COSTS = {
    "Products with the operator": ("run_products", "products"),
    "Solver's seconds": ("run_seconds", "solver_seconds"),
}
_SHAPES = "os^D"  # once the colours are used up


def _mean(method: MethodResult, name: str) -> float:
    return float(method.summary[name].values.mean()) if name in method.summary else np.nan


def cost(results: Results) -> Figure:
    experiment, lines = results.experiment, len(results.methods) + 2
    title = f"{experiment.title}: error against cost" + ", mean over the seeds" * experiment.several_seeds
    size, right = (2.4, max(2.2, 0.17 * lines)), legend_width(map(label, experiment.methods))
    panels = Panels(title, 2, size, keep_columns=True, gap=(0.25, 0), right=right)
    handles = []
    for index, method in enumerate(results.methods):
        style: dict[str, Any] = {
            "color": line_style(index)["color"],
            "marker": _SHAPES[index // 7 % len(_SHAPES)],
            "ms": 5,
        }
        handles.append(Line2D([], [], ls="", label=method.title_of_all.replace("\n", " "), **style))
        error = _mean(method, experiment.metric)
        for axes, names in zip(panels.axes, _COSTS.values(), strict=True):
            alone, in_all = (_mean(method, name) for name in names)
            if in_all > 0 and np.isfinite(error):
                axes.plot([alone, in_all], [error, error], lw=0.8, mfc="white", **style)
                axes.plot(in_all, error, **style)
    # One axis of errors serves both panels, though a method that counts no products is in one alone.
    ends = [end for axes in panels.axes if axes.lines for end in axes.get_ylim()]
    for axes, name in zip(panels.axes, _COSTS, strict=True):
        if axes.lines:
            axes.set(xscale="log", ylim=(min(ends), max(ends)))
            log_ticks(axes.xaxis, apart=0.15)
            axes.grid(lw=0.3)
        else:
            say(axes, "Not in these runs' stores")
        axes.set_xlabel(name)
    panels.axes[0].set_ylabel(heading(experiment.metric))
    panels.axes[1].tick_params(labelleft=not panels.axes[0].lines)
    for name, face in (("with the search", "0.4"), ("the last run alone", "white")):
        handles.append(Line2D([], [], ls="", marker="o", color="0.4", mfc=face, ms=5, label=name))
    panels.axes[1].legend(handles=handles, loc="upper left", bbox_to_anchor=(1.02, 1))
    return panels.figure


def _places(axes: Axes, values: list[Any]) -> list[float]:
    """Where the values lie along the axis: at their size if all are numbers, or else evenly."""
    if not all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        axes.set_xticks(range(len(values)), list(map(str, values)))
        return list(range(len(values)))
    if min(values) > 0 and max(values) > 5 * min(values):
        axes.set_xscale("log")
        axes.minorticks_off()
    axes.set_xticks(values, [f"{value:g}" for value in values])
    return values


def _sweep(axes: Axes, results: Results, cells: list[Cell], key: str) -> None:
    """A line for each combination of the sweep's other keys."""
    experiment, by_name = results.experiment, {method.name: method for method in results.methods}
    cells = [cell for cell in cells if key in cell["sweep"]["values"]]
    values = list({repr(value): value for value in (cell["sweep"]["values"][key] for cell in cells)}.values())
    places, lines = _places(axes, values), dict[str, list[tuple[float, ...]]]()
    for cell in cells:
        own, summary = cell["sweep"]["values"], by_name[cell["method"]].summary
        others = ", ".join(f"{name} {value}" for name, value in own.items() if name != key)
        scores = summary["fold_misfit" if experiment.measured else experiment.metric].values
        interval = mean_interval(scores, folds=experiment.measured)
        lines.setdefault(others, []).append(
            (places[values.index(own[key])], *interval, not by_name[cell["method"]].flag_of_all)
        )
    for index, (name, points) in enumerate(lines.items()):
        x, mean, low, high, is_sound = np.transpose(sorted(points))
        style = line_style(index)
        axes.vlines(x, low, high, color=style["color"], lw=0.8)
        axes.plot(x, mean, marker="o", ms=3, lw=1, label=name, **style)
        axes.plot(x[is_sound == 0], mean[is_sound == 0], "o", ms=5, mfc="white", mec=style["color"])
    if sound := [
        point for points in lines.values() for point in points if point[-1] and np.isfinite(point[1])
    ]:
        best = min(sound, key=lambda point: distance(point[1], experiment.ideal))
        seen = "the held-out data" if experiment.measured else "the true model"
        axes.plot(
            *best[:2],
            "*",
            color="white",
            mec="black",
            ms=10,
            mew=0.6,
            zorder=1,
            label=f"best, having seen {seen}",
        )
    axes.set(xlabel=key, ylabel=heading(experiment.metric, results.methods[0].misfit_unit))
    axes.grid(lw=0.3)
    if sound:
        axes.legend()


def sweeps(results: Results) -> Figure:
    swept = [
        (name, cells, key)
        for name, cells in results.experiment.sweeps.items()
        for key in dict.fromkeys(key for cell in cells for key in cell["sweep"]["values"])
    ]
    panels = Panels(
        f"{results.experiment.title}: sweeps",
        len(swept),
        (2.6, 2.0),
        columns=min(3, len(swept)),
        gap=(0.75, 0.8),
        left=0.75,
        right=0.4,
    )
    for index, (name, cells, key) in enumerate(swept):
        _sweep(panels.axes[index], results, cells, key)
        panels.title(index, name)
    return panels.figure


FIGURES: dict[str, Callable[[Results], Figure]] = {"cost": cost, "sweeps": sweeps}
