"""The table of runs, `errors.csv`, and its means over the seeds."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tomoreg.analysis.csv_files import rows_of
from tomoreg.analysis.experiments import Cell, Experiment, Study, experiments
from tomoreg.analysis.metric_names import CV_MISFIT, METRICS, metrics_of
from tomoreg.analysis.paper import paper_error
from tomoreg.analysis.scope import scope
from tomoreg.analysis.statistics import mean_interval
from tomoreg.analysis.summary import LATER_FACTS, TEXT_FACTS, misfit_unit, text_facts

NAMES = ("model", "coverage", "method")
COLUMNS = (
    *(*NAMES, "seed", "n_data", "iterations", "parameter", "misfit_ratio", "error_percent"),
    *("status", "reached", "converged", "certificate", "certificate_kind", *METRICS[1:], CV_MISFIT, "chi2"),
    *("parameter_name", "penalty", "wavelet", "seconds", "peak_mb", "message"),
    *("noise", "physics", "misfit_unit", "no_verdict", "warnings", "estimates"),
    *("tuning", *LATER_FACTS, "target", "predicts"),
)
_STATUSES = {
    "missed": "missed the target",
    "unreachable": "target out of reach",
    "zero-fits": "zero model fits",
    "overfits": "overfits",
    "not-converged": "not converged",
    "unsettled": "steps did not settle",
    "no-minimum": "no minimum",
    "no-corner": "no corner",
    "unsuited": "rule does not suit it",
    "failed": "failed",
    "outside-physics": "outside the physics",
    "cross-validated": "cross-validated parameter",
}


def flag_reason(statuses: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(_STATUSES.get(status, "missed the target") for status in statuses))


def _conditions(experiment: Experiment) -> dict[str, Any]:
    return {"noise": math.nan if experiment.noise is None else experiment.noise, "tuning": experiment.tuning}


def cell_runs(experiment: Experiment, cell: Cell, summary: xr.Dataset) -> pd.DataFrame:
    numbers = {name: array.values for name, array in summary.variables.items() if array.dims == ("seed",)}
    later = [name for name in metrics_of(experiment.config) if name not in METRICS]
    numbers = {name: np.full(summary.sizes["seed"], np.nan) for name in (*LATER_FACTS, *later)} | numbers
    text = {name: text_facts(summary, name) for name in TEXT_FACTS}
    settings = {name: cell[name] or "" for name in (*NAMES, "penalty", "wavelet")}
    runs = pd.DataFrame(
        numbers | text | settings | _conditions(experiment) | {"misfit_unit": misfit_unit(summary)}
    )
    # A run with a fixed number of iterations makes no claim either way.
    converged = runs["converged"].astype(object) if cell["iterations"] == "converged" else None
    return runs.assign(converged=converged)[[*COLUMNS, *later]]


def _means(experiment: Experiment, cell: Cell, own: pd.DataFrame) -> list[dict[str, Any]]:
    flagged, rows = own[~own["reached"]], []
    for metric in experiment.metrics:
        mean, low, high = mean_interval(own[metric].to_numpy(float))
        if metric != experiment.metrics[0] and math.isnan(mean):
            continue
        paper = paper_error(experiment, cell) if metric == "error_percent" else None
        rows.append(
            {name: cell[name] for name in NAMES}
            | {"n_data": own["n_data"].max(), "iterations": round(np.mean(own["iterations"]))}
            | {"n_seeds": len(own), "metric": metric, "mean": mean, "ci_low": low, "ci_high": high}
            | {"paper": math.nan if paper is None else paper}
            | {"n_flagged": len(flagged), "note": flag_reason(flagged["status"])}
            | _conditions(experiment)
            | {name: next(filter(None, own[name]), "") for name in ("misfit_unit", "no_verdict")}
            | scope(experiment, len(own), own["physics"], any(own["no_verdict"]), own["predicts"])
        )
    return rows


def cell_means(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell and metric. Every cell has its first metric, even where that is NaN."""
    return pd.DataFrame(
        row
        for experiment in experiments(study)
        for cell in experiment.cells
        for row in _means(experiment, cell, rows_of(runs, **experiment.key, method=cell["method"]))
    )
