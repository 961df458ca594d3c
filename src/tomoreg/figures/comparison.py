"""The spread of each method's score over seeds or folds, beside the tests of every pair."""

import math
from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tomoreg.analysis.metric_names import heading, ideal
from tomoreg.analysis.wording import FLAG, FLAG_NOTE, estimate, label, p_text
from tomoreg.figures.panels import Panels, say
from tomoreg.figures.results import MethodResult, Results
from tomoreg.figures.style import BLUE, RED

_CELL = (0.72, 0.36)  # inches
_SHADE = "#cfe6f5"


def _name(method: MethodResult) -> str:
    return label(method.name) + (f" {FLAG}" if method.flag_of_all else "")


def _strips(axes: Axes, methods: list[MethodResult], metric: str) -> None:
    for row, method in enumerate(methods):
        summary = method.summary
        values = summary["fold_misfit" if "fold_misfit" in summary else metric].values
        # An even scatter, with no generator.
        offsets = 0.5 * ((np.arange(len(values)) * 0.618 + 0.5) % 1 - 0.5)
        colour = RED if method.flag_of_all else BLUE
        axes.plot(values, row + offsets, "o", color=colour, ms=3, mew=0, alpha=0.6)
        axes.plot([summary[metric].values.mean()] * 2, [row - 0.36, row + 0.36], color="black", lw=0.9)
    if not any(np.isfinite(method.summary[metric].values).any() for method in methods):
        say(axes, "This metric is undefined here")
    axes.set_yticks(range(len(methods)), [_name(method) for method in methods], size=8)
    axes.set(ylim=(len(methods) - 0.5, -0.5), xlabel=heading(metric))
    axes.grid(axis="x", lw=0.3)


def _matrix(axes: Axes, results: Results, methods: list[MethodResult]) -> None:
    place = {method.name: index for index, method in enumerate(methods)}
    for pair in results.pairs.itertuples():
        a, b = place[pair.method_a], place[pair.method_b]
        row, column, difference = max(a, b), min(a, b), pair.mean_difference * (1 if a > b else -1)
        colour = _SHADE if pair.significant else "white"
        axes.add_artist(Rectangle((column - 0.5, row - 0.5), 1, 1, fc=colour, ec="0.75", lw=0.5))
        p = p_text(pair.p_holm)
        test = "no test" if math.isnan(pair.p_holm) else f"p {p}" if "<" in p else f"p = {p}"
        axes.text(column, row, f"{estimate(difference, least=2)}\n{test}", ha="center", va="center", size=6.5)
    count = len(methods) - 1
    axes.set_xticks(range(count), [_name(method) for method in methods[:-1]], rotation=30, ha="right", size=8)
    axes.set(xlim=(-0.5, count - 0.5), ylim=(count + 0.5, -0.5), yticks=[], frame_on=False)
    axes.set_title(f"Row − column\nshaded: Holm p < {results.alpha:g}", loc="left")


def comparison(results: Results) -> Figure:
    metric = results.experiment.metric
    distances = [abs(method.summary[metric].values.mean() - ideal(metric)) for method in results.methods]
    methods = [results.methods[index] for index in np.argsort(distances, kind="stable")]
    room = 0.07 * max(len(_name(method)) for method in methods)
    flagged = any(method.flag_of_all for method in methods)
    left, bottom = 0.3 + room, max(0.5, 0.3 + room / 2) + 0.2 * flagged
    width, height = _CELL[0] * (len(methods) - 1), _CELL[1] * max(len(methods), 3)
    panels = Panels(
        results.experiment.title, 1, (3.4, height), left=left, bottom=bottom, right=max(width, 1.4) + 0.5
    )
    _strips(panels.axes[0], methods, metric)
    panels.title(0, f"A dot for each {'fold' if results.experiment.measured else 'noise seed'}")
    if len(methods) > 1:
        _matrix(panels.add(left + 3.7, bottom, width, height), results, methods)
    if flagged:
        panels.figure.text(0.02, 0.06 / panels.height, FLAG_NOTE, color=RED, size=7, va="bottom")
    return panels.figure


FIGURES: dict[str, Callable[[Results], Figure]] = {"distributions": comparison, "ranking": comparison}
