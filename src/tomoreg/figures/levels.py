"""Each method's score against the level of the noise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tomoreg.analysis.experiments import Experiment
from tomoreg.analysis.scope import varied_sources
from tomoreg.analysis.statistics import mean_interval
from tomoreg.analysis.summary import text_facts
from tomoreg.figures.inputs import Inputs
from tomoreg.figures.panels import Panels
from tomoreg.figures.settings import label
from tomoreg.figures.style import RED, line_style
from tomoreg.typesetting.wording import FLAG, WITHHELD, heading, listing

_DODGE = 0.012  # of the axis, between the bars of neighbouring methods


@dataclass(frozen=True)
class Levels:
    title: str
    experiments: list[Experiment]  # by rising noise, all with the same methods
    inputs: Inputs

    @property
    def percents(self) -> np.ndarray:
        return 100 * np.array([experiment.noise for experiment in self.experiments], float)

    @property
    def summaries(self) -> dict[str, list[xr.Dataset]]:
        """Each method's, by level."""
        methods = [method for experiment in self.experiments for method in experiment.methods]
        found: dict[str, list[xr.Dataset]] = {}
        for method, summary in zip(methods, self.inputs.stores("summaries"), strict=True):
            found.setdefault(method, []).append(summary)
        return found


def _curve(axes: Axes, x: np.ndarray, samples: list[np.ndarray], index: int, missed: np.ndarray) -> None:
    mean, low, high = np.array([mean_interval(sample) for sample in samples]).T
    style = line_style(index)
    axes.vlines(x, low, high, color=style["color"], lw=0.8)
    axes.plot(x, mean, marker="o", ms=3, lw=1, **style)
    axes.plot(x[missed], mean[missed], "o", ms=5, mfc="white", mec=style["color"])


def _name(method: str, summaries: list[xr.Dataset]) -> str:
    withheld = any(any(text_facts(summary, "no_verdict")) for summary in summaries)
    return label(method) + (f" {WITHHELD} no verdict" if withheld else "")


def against_noise(levels: Levels) -> Figure:
    first, summaries, percents = levels.experiments[0], levels.summaries, levels.percents
    metric, reference, seeds = first.metric, first.methods[0], len(first.cells[0]["seeds"])
    missed = {name: np.array([not s["reached"].all() for s in own]) for name, own in summaries.items()}
    handles = [
        Line2D([], [], label=_name(*method), **line_style(index))
        for index, method in enumerate(summaries.items())
    ]
    if np.any(list(missed.values())):
        handles.append(
            Line2D([], [], ls="", marker="o", mfc="white", mec=RED, label=f"{FLAG} a run off target")
        )
    varied = f"{listing(varied_sources(first, seeds))} varied over {seeds} seeds" if seeds > 1 else "one seed"
    count = min(2, len(summaries))
    panels = Panels(f"{levels.title}: {varied}", count, (2.8, 2.3), gap=(0.8, 0.7), left=0.7, legend=handles)
    for index, (method, own) in enumerate(summaries.items()):
        x = percents * (percents[-1] / percents[0]) ** (_DODGE * (index - (len(summaries) - 1) / 2))
        scores = [summary[metric].values for summary in own]
        differences = [
            (mine[metric] - base[metric]).values for mine, base in zip(own, summaries[reference], strict=True)
        ]
        for axes, samples in zip(panels.axes, (scores, differences), strict=False):
            _curve(axes, x, samples, index, missed[method])
    for axes, name in zip(
        panels.axes, (heading(metric), f"Difference from {label(reference)} (points)"), strict=False
    ):
        axes.set(xscale="log", xlabel="Noise (% of the data's norm)", ylabel=name)
        axes.set_xticks(percents, [f"{level:g}" for level in percents])
        axes.minorticks_off()
        axes.grid(lw=0.3)
    return panels.figure


FIGURES: dict[str, Callable[[Levels], Figure]] = {"noise": against_noise}
