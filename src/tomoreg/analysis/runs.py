"""The table of runs, `errors.csv`, and its means over the seeds."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from tomoreg.analysis.csv_files import rows_of
from tomoreg.analysis.experiments import Cell, Study
from tomoreg.analysis.metric_names import CV_MISFIT, METRICS
from tomoreg.analysis.paper import paper_error
from tomoreg.analysis.statistics import mean_interval
from tomoreg.analysis.summary import TEXT_FACTS
from tomoreg.analysis.wording import flag_reason

NAMES = ("model", "coverage", "method")
COLUMNS = (
    *(*NAMES, "seed", "n_data", "iterations", "parameter", "misfit_ratio", "error_percent"),
    *("status", "reached", "converged", "certificate", "certificate_kind", *METRICS[1:], CV_MISFIT, "chi2"),
    *("parameter_name", "penalty", "wavelet", "seconds", "peak_mb", "message"),
)


def cell_runs(cell: Cell, summary: xr.Dataset) -> pd.DataFrame:
    numbers = {name: array.values for name, array in summary.variables.items() if array.dims == ("seed",)}
    text = {name: summary.attrs[name] for name in TEXT_FACTS}
    settings = {name: cell[name] or "" for name in (*NAMES, "penalty", "wavelet")}
    runs = pd.DataFrame(numbers | text | settings)
    # A run with a fixed number of iterations makes no claim either way.
    converged = runs["converged"].astype(object) if cell["iterations"] == "converged" else None
    return runs.assign(converged=converged)[list(COLUMNS)]


def cell_means(study: Study, runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell and metric. Every cell has its first metric, even where that is NaN."""
    rows = []
    for cell in study["cells"]:
        names = {name: cell[name] for name in NAMES}
        own = rows_of(runs, **names)
        flagged = own[~own["reached"]]
        metrics = (CV_MISFIT,) if cell["measured"] else METRICS
        for metric in metrics:
            mean, low, high = mean_interval(own[metric].to_numpy(float))
            if metric != metrics[0] and math.isnan(mean):
                continue
            paper = paper_error(study, cell) if metric == "error_percent" else None
            rows.append(
                names
                | {"n_data": own["n_data"].max(), "iterations": round(np.mean(own["iterations"]))}
                | {"n_seeds": len(own), "metric": metric, "mean": mean, "ci_low": low, "ci_high": high}
                | {"paper": math.nan if paper is None else paper}
                | {"n_flagged": len(flagged), "note": flag_reason(flagged["status"])}
            )
    return pd.DataFrame(rows)
