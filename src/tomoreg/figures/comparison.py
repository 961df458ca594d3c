"""The spread of each method's score over seeds or folds, beside the tests of every pair."""

import math
import textwrap
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tomoreg.analysis.metric_names import distance
from tomoreg.analysis.significance import compare_methods
from tomoreg.figures.panels import Panels, say
from tomoreg.figures.results import MethodResult, Results
from tomoreg.figures.settings import DOUBLE, label, settings
from tomoreg.figures.style import BLUE, RED
from tomoreg.typesetting import wording

Pair = Mapping[str, Any]
_CELL = (0.72, 0.44)  # inches, like every length here
_STRIPS, _NOTE_LINE, _NOTE_LETTER = 3.4, 0.13, 0.058
_NARROWEST_FIGURE = 4.2  # that the two parts fit in
_SHADE = "#cfe6f5"


def _name(method: MethodResult) -> str:
    return label(method.name) + wording.mark(bool(method.flag_of_all), method.withheld)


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
    axes.set(ylim=(len(methods) - 0.5, -0.5), xlabel=wording.heading(metric, methods[0].misfit_unit))
    axes.grid(axis="x", lw=0.3)


def _entry(pair: Pair) -> str:
    """The text in method b's row and method a's column."""
    least = wording.difference_decimals(pair["metric"], pair["margin"], 2)
    difference = wording.estimate(-pair["mean_difference"], least=least) + (
        " ≈" if pair["equivalent"] else ""
    )
    if math.isnan(pair["p_holm"]):
        return f"{difference}\n{pair['verdict']}"
    shares = " : ".join(wording.share_text(pair[name]) for name in ("share_won_b", "share_won_a"))
    return f"{difference}\n{wording.p_equation(pair['p_holm'])}\n{shares}"


def _matrix(axes: Axes, pairs: list[Pair], methods: list[MethodResult], alpha: float, points: float) -> None:
    place = {method.name: index for index, method in enumerate(methods)}
    for pair in pairs:
        column, row = place[pair["method_a"]], place[pair["method_b"]]
        colour = _SHADE if pair["significant"] else "white"
        axes.add_artist(Rectangle((column - 0.5, row - 0.5), 1, 1, fc=colour, ec="0.75", lw=0.5))
        axes.text(column, row, _entry(pair), ha="center", va="center", size=points)
    count = len(methods) - 1
    axes.set_xticks(range(count), [_name(method) for method in methods[:-1]], rotation=30, ha="right", size=8)
    axes.set(xlim=(-0.5, count - 0.5), ylim=(count + 0.5, -0.5), yticks=[], frame_on=False)
    axes.set_title(f"(b) Row − column\nshaded: Holm p < {alpha:g}", loc="left")


def _ranked(results: Results) -> list[MethodResult]:
    """Best first. Those with no verdict follow in the config's order."""
    metric, ideal = results.experiment.metric, results.experiment.ideal
    distances = [
        np.inf if method.withheld else distance(method.summary[metric].values.mean(), ideal)
        for method in results.methods
    ]
    return [results.methods[index] for index in np.argsort(distances, kind="stable")]


def _notes(pairs: list[Pair], methods: list[MethodResult]) -> list[str]:
    notes = []
    if tested := [pair for pair in pairs if math.isfinite(pair["p_value"])]:
        notes.append(wording.scope_sentence(tested[0]["varied"], tested[0]["holds_for"]))
    if close := [pair for pair in tested if pair["equivalent"]]:
        margin = wording.margin_text(close[0]["margin"], close[0]["metric"], methods[0].misfit_unit)
        notes.append(f"≈ Shown to differ by less than {margin}.")
    if any(method.flag_of_all and not method.withheld for method in methods):
        notes.append(wording.FLAG_NOTE)
    if any(method.withheld for method in methods):
        notes.append(f"{wording.WITHHELD} Not ranked or tested: the report says why.")
    return notes


def comparison(results: Results) -> Figure:
    experiment, methods = results.experiment, _ranked(results)
    summaries = {method.name: method.summary for method in methods}
    pairs: list[Pair] = [*compare_methods(experiment, summaries, experiment.metric, signed_rank=False)]
    names = 0.07 * max(len(_name(method)) for method in methods)
    left, count = 0.3 + names, len(methods) - 1
    width, height = _CELL[0] * count, _CELL[1] * max(len(methods), 3)
    letters = int(max(min(settings().inches or DOUBLE, DOUBLE), _NARROWEST_FIGURE) / _NOTE_LETTER)
    notes = [line for note in _notes(pairs, methods) for line in textwrap.wrap(note, letters)]
    bottom = max(0.5, 0.3 + names / 2) + _NOTE_LINE * (len(notes) + 0.5)
    if is_beside := left + width + _STRIPS / 2 + 0.5 < DOUBLE:
        right = max(width, 1.6) + 0.4
        panels = Panels(experiment.title, 1, (_STRIPS, height), left=left, bottom=bottom, right=right)
        corner = left + panels.size[0] + 0.3, bottom
    else:
        width, height = min(width, DOUBLE - left - 0.2), _CELL[1] * count
        strips, below = (_STRIPS, 0.24 * len(methods)), bottom + height + 0.85
        panels = Panels(experiment.title, 1, strips, narrowest=width, left=left, bottom=below)
        corner = left, bottom
    _strips(panels.axes[0], methods, experiment.metric)
    panels.title(0, "(a) " * bool(pairs) + f"A dot for each {'fold' if experiment.measured else 'seed'}")
    if pairs:
        axes, shrinkage = panels.add(*corner, width, height), width / (_CELL[0] * count)
        _matrix(axes, pairs, methods, experiment.config["statistics"]["alpha"], 6.5 * shrinkage)
        if not is_beside:
            axes.set_yticks(range(1, count + 1), list(map(_name, methods[1:])), size=8)
    panels.figure.text(0.02, 0.06 / panels.height, "\n".join(notes), color="0.3", size=7, va="bottom")
    return panels.figure


FIGURES: dict[str, Callable[[Results], Figure]] = {"distributions": comparison, "ranking": comparison}
