"""Each method along a curve of parameters, with the choice of every rule marked on it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tomoreg.analysis.curves import curve_points, error_at
from tomoreg.analysis.experiments import Study, experiments
from tomoreg.analysis.summary import text_facts
from tomoreg.figures.inputs import Inputs
from tomoreg.figures.panels import Panels, legend_width, say
from tomoreg.figures.settings import label
from tomoreg.figures.style import GREY, line_style, log_ticks
from tomoreg.typesetting.wording import heading

_MARKERS = {"discrepancy": "o", "gcv": "s", "cross-validation": "D", "l-curve": "^", "best": "*"}
_SPARE_MARKERS = "vPX<>ph"  # for the rules that take a value
_HEADROOM = 1.35  # of the largest error that a rule chose: the axis ends there


@dataclass(frozen=True)
class Curves:
    """`study` holds one model, coverage and noise level, under all of its rules."""

    study: Study
    inputs: Inputs

    @property
    def title(self) -> str:
        return experiments(self.study)[0].data_title

    @cached_property
    def points(self) -> dict[str, pd.DataFrame]:
        pairs = zip(self.study["curves"], self.inputs.stores("curves"), strict=True)
        return {cell["method"]: curve_points(cell, summary) for cell, summary in pairs}

    @cached_property
    def markers(self) -> dict[str, dict[str, Any]]:
        """The marker of each tuning rule, by its name."""
        styles, spare = {}, 0
        for experiment in experiments(self.study):
            marker = _MARKERS.get(experiment.tuning) or _SPARE_MARKERS[spare % len(_SPARE_MARKERS)]
            spare += experiment.tuning not in _MARKERS
            size = 9 if marker == "*" else 5
            styles[experiment.tuning] = {
                "marker": marker,
                "ms": size,
                "ls": "",
                "mec": "black",
                "mew": 0.4,
                "label": experiment.rule.title,
            }
        return styles

    def choices(self, method: str) -> Iterator[tuple[xr.Dataset, dict[str, Any]]]:
        """The method's summary under each rule that gave it a verdict, and that rule's marker."""
        cells = [cell for experiment in experiments(self.study) for cell in experiment.cells]
        for cell, summary in zip(cells, self.inputs.stores("summaries"), strict=True):
            if cell["method"] == method and not any(text_facts(summary, "no_verdict")):
                yield summary, self.markers[cell["tuning"]]

    @property
    def rule_handles(self) -> list[Line2D]:
        return [Line2D([], [], color="0.75", **style) for style in self.markers.values()]


def error_against_misfit(curves: Curves) -> Figure:
    seeds = len(curves.study["curves"][0]["seeds"])
    title = f"{curves.title}: error against misfit" + f", mean of {seeds} seeds" * (seeds > 1)
    lines = len(curves.points) + len(curves.markers)
    panels = Panels(
        title,
        1,
        (4.2, max(2.9, 0.17 * lines)),
        right=legend_width(
            [*map(label, curves.points), *(style["label"] for style in curves.markers.values())]
        ),
    )
    axes, handles, chosen = panels.axes[0], [], []
    for index, (method, points) in enumerate(curves.points.items()):
        style = line_style(index)
        handles += [Line2D([], [], label=label(method), **style)] if len(points) else []
        if len(points) > seeds:
            ratios = np.geomspace(points["misfit_ratio"].min(), points["misfit_ratio"].max(), 300)
            axes.plot(ratios, error_at(points, ratios), lw=1, **style)
        for summary, marker in curves.choices(method):
            chosen.append(float(summary["error_percent"].mean()))
            axes.plot(summary["misfit_ratio"].mean(), chosen[-1], color=style["color"], zorder=3, **marker)
    if np.isfinite(chosen).any():
        top = min(axes.get_ylim()[1], _HEADROOM * np.nanmax(chosen))
        lowest = axes.dataLim.ymin
        axes.set_ylim(lowest - 0.06 * (top - lowest), top)
    axes.axvline(1, color=GREY, lw=0.6, ls="--")
    axes.locator_params(nbins=8)
    axes.set(xlabel="Misfit / noise norm", ylabel=heading("error_percent"))
    axes.grid(lw=0.3)
    axes.legend(handles=handles + curves.rule_handles, loc="upper left", bbox_to_anchor=(1.02, 1))
    return panels.figure


def l_curves(curves: Curves) -> Figure:
    seed = min(curves.study["curves"][0]["seeds"])
    title = f"{curves.title}, seed {seed}: L-curves"
    panels = Panels(
        title, len(curves.points), (1.8, 1.6), gap=(0.65, 0.8), left=0.8, legend=curves.rule_handles
    )
    panels.label("Misfit / noise norm", "Penalty", shared=False)
    for index, (method, points) in enumerate(curves.points.items()):
        axes, colour = panels.axes[index], line_style(index)["color"]
        panels.title(index, label(method))
        own = points[(points["seed"] == seed) & (points["penalty_size"] > 0)].sort_values("misfit_ratio")
        if len(own) < 2:
            say(axes, "No penalty to draw")
            continue
        axes.loglog(own["misfit_ratio"], own["penalty_size"], ".-", color=colour, lw=1, ms=3)
        for summary, marker in curves.choices(method):
            run = summary.sel(seed=seed)
            axes.plot(run["misfit_ratio"], run["penalty_size"], color=colour, zorder=3, **marker)
        log_ticks(axes.xaxis, apart=0.2)
        log_ticks(axes.yaxis)
    return panels.figure


FIGURES: dict[str, Callable[[Curves], Figure]] = {"curves": error_against_misfit, "l-curves": l_curves}
