"""Studies whose scores are given outright, with no volumes and no files."""

import numpy as np
import xarray as xr
from made_up import cell, study_of

from tomoreg.analysis.experiments import experiments
from tomoreg.analysis.findings import analyse
from tomoreg.analysis.metric_names import METRICS

_NUMBERS = ("n_data", "iterations", "parameter", "misfit_ratio", "certificate", "chi2", "seconds", "peak_mb")


def summary_of(values, metric="error_percent", **said):
    """`values` are by seed, or for `cv_misfit` by fold. `said` is what every run says."""
    folds = metric == "cv_misfit"
    count = 1 if folds else len(values)
    columns = dict.fromkeys([*METRICS, "cv_misfit"], np.full(count, np.nan)) | dict.fromkeys(
        _NUMBERS, np.ones(count)
    )
    columns |= dict.fromkeys(("reached", "converged"), np.ones(count, bool))
    columns[metric] = [np.mean(values)] if folds else np.array(values, float)
    variables = {name: ("seed", column) for name, column in columns.items()}
    variables |= {"fold_misfit": ("fold", values)} if folds else {}
    return xr.Dataset(
        variables, {"seed": np.arange(count)}, {name: [text] * count for name, text in said.items()}
    )


def scored(scores, metric="error_percent", said=None, **settings):
    """The one experiment of methods with these scores, and its findings."""
    summaries = [summary_of(values, metric, **(said or {}).get(name, {})) for name, values in scores.items()]
    measured = metric == "cv_misfit"
    cells = [
        cell(name, seeds=summary["seed"].values, measured=measured)
        for name, summary in zip(scores, summaries, strict=True)
    ]
    study = study_of(cells, metric="error_percent" if measured else metric, **settings)
    return experiments(study)[0], analyse(study, summaries)
