"""Every number that a study reports, from its cells' summaries."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd
import xarray as xr

from tomoreg.analysis.experiments import Experiment, Study, experiments
from tomoreg.analysis.periods import period_rows
from tomoreg.analysis.runs import cell_means, cell_runs
from tomoreg.analysis.significance import as_frame, compare_methods


@dataclass(frozen=True)
class Findings:
    runs: pd.DataFrame
    means: pd.DataFrame
    pairs: pd.DataFrame  # tested on the config's metric
    pairs_on_every_metric: pd.DataFrame
    periods: list[tuple[Experiment, pd.DataFrame]]  # of the experiments that have several


def analyse(study: Study, summaries: Iterable[xr.Dataset]) -> Findings:
    """`summaries` come in the order of the study's cells."""
    without_maps = (summary.drop_dims("x", errors="ignore") for summary in summaries)
    summary_of = {id(cell): summary for cell, summary in zip(study["cells"], without_maps, strict=True)}
    parts, chosen, everything, periods = [], [], [], []
    for experiment in experiments(study):
        own = {cell["method"]: summary_of[id(cell)] for cell in experiment.cells}
        parts += [cell_runs(experiment, cell, own[cell["method"]]) for cell in experiment.cells]
        periods += [(experiment, period_rows(own))] if experiment.periods else []
        for metric in experiment.metrics:
            if metric == experiment.metric or any(
                metric in summary and summary[metric].notnull().any() for summary in own.values()
            ):
                rows = compare_methods(experiment, own, metric)
                everything += rows
                chosen += rows if metric == experiment.metric else []
    runs = pd.concat(parts, ignore_index=True)
    return Findings(runs, cell_means(study, runs), as_frame(chosen), as_frame(everything), periods)
