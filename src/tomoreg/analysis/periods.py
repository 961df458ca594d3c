"""One method's runs at several periods, as one score that can be tested against another method's.

The score is the geometric mean, over all paths, of their period's held-out misfit over that of a uniform map.
So a gain of 1% counts the same at every period, whatever the size of its residuals.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from tomoreg.analysis.summary import Paths, no_verdict, run_facts, summary_of_rows
from tomoreg.folds import jackknife, typical_size
from tomoreg.physics.covered import covered
from tomoreg.physics.sensors import statics_of
from tomoreg.stores.run_facts import COSTS, NO_RESULT
from tomoreg.stores.store import read_store

_UNIT = "× uniform"
_OWN_FACTS = (
    "n_data cv_misfit misfit_unit chi2 noise_rms parameter status reached message no_verdict warnings"
)


def ranked_periods(verdicts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The methods that are ranked, and the periods at which all of them have a verdict.

    `verdicts` is (methods, periods). A method that has one at under half as many periods as another is not
    ranked, so that it does not take the others' periods away.
    """
    counts = verdicts.sum(axis=1)
    methods = 2 * counts >= max(counts.max(), 1)
    return methods, verdicts[methods].all(axis=0) & methods.any()


def pooled_scores(runs: Sequence[xr.Dataset]) -> xr.Dataset:
    """The score in each fold, and its pseudo-value for each station.

    A path's errors at neighbouring periods are much the same, and each period has folds of its own. So for
    the tests a pair of stations stays, at all periods, in the fold that it has at its first one.
    """
    robust, counts = runs[0].attrs["robust"], [run.sizes["datum"] for run in runs]
    sizes = np.array([typical_size(run["score"].values, robust) for run in runs])
    shares = sizes / [run.attrs["constant_cv_misfit"] for run in runs]
    score, ends, fold = (
        np.concatenate([run[n] for run in runs]) for n in ("score", "stations", "datum_fold")
    )
    score *= np.exp(np.average(np.log(shares), weights=counts)) / np.repeat(sizes, counts)
    _, first, pair = np.unique(np.sort(ends), axis=0, return_index=True, return_inverse=True)
    fold = fold[first][pair.ravel()]
    scores = xr.Dataset(
        {"fold_misfit": ("fold", [typical_size(score[fold == k], robust) for k in np.unique(fold)])}
    )
    station = np.unique(ends, return_inverse=True)[1].ravel()
    if np.bincount(station).max() < len(score):
        incidence = sparse.csr_array((np.ones(ends.size), (np.arange(ends.size) // 2, station)))
        scores["jackknife_misfit"] = "station", jackknife(score, incidence, robust)
    return scores


def _is_scored(run: xr.Dataset) -> bool:
    return bool(run.attrs["cv_misfit"] and run.attrs["constant_cv_misfit"])


def _row(run: xr.Dataset, is_ranked: bool) -> dict[str, Any]:
    facts, velocity = run_facts(run), run["velocity"].values[covered(run["coverage"].values)]
    velocities = np.percentile(velocity, (0, 50, 100)) * (np.nan if facts["status"] in NO_RESULT else 1)
    return {
        "period": run.attrs["period"],
        "ranked": bool(is_ranked),
        "over_uniform": facts["cv_misfit"] / run.attrs["constant_cv_misfit"] if _is_scored(run) else np.nan,
        **dict(zip(("lowest", "median", "highest"), velocities.tolist(), strict=True)),
        "velocity_unit": run.attrs["velocity_unit"],
        "recovery_correlation": run.attrs.get("recovery_correlation", np.nan),
        "statics": bool(statics_of(run)),
        "outstanding": run.attrs["outstanding"],
    } | {name: facts[name] for name in _OWN_FACTS.split()}


def _pooled_facts(runs: list[xr.Dataset], pooled: list[xr.Dataset]) -> dict[str, Any]:
    """Costs are those of all periods. If a pooled period missed its target, the status is that one's."""
    each = pd.DataFrame(map(run_facts, runs))
    facts = run_facts(min(pooled or runs, key=lambda run: run.attrs["reached"]))
    facts = {name: np.nan if isinstance(value, float) else value for name, value in facts.items()}
    facts |= {name: each[name].sum(skipna=False) for name in ("n_data", "seconds", *COSTS)}
    facts |= {name: each[name].max() for name in ("iterations", "peak_mb")}
    facts |= {
        "message": "" if facts["reached"] else "See the table of periods.",
        "warnings": "",
        "estimates": "",
    }
    return facts | {"converged": bool(each["converged"].all()), "misfit_unit": _UNIT}


def summarize_periods(paths: Paths, of_experiment: Paths) -> xr.Dataset:
    """A measured cell's summary, from its run at each period. `of_experiment` has those of every method."""
    runs = list(map(read_store, paths))
    verdicts = np.reshape([not no_verdict(read_store(path)) for path in of_experiment], (-1, len(runs)))
    methods, periods = ranked_periods(verdicts)
    own = list(of_experiment).index(paths[0]) // len(runs)
    reason = ""
    if not methods[own]:
        reason = (
            f"It has none at most periods. At the first of those: {next(filter(None, map(no_verdict, runs)))}"
        )
    elif not periods.any():
        reason = "There is no period at which every method has one."
    shown = periods if periods.any() else np.ones(len(runs), bool)
    pooled = [run for run, is_shown in zip(runs, shown, strict=True) if is_shown and _is_scored(run)]
    scores = pooled_scores(pooled) if pooled else runs[0][["fold_misfit"]].drop_attrs() * np.nan
    facts = _pooled_facts(runs, pooled) | {
        "cv_misfit": float(scores["fold_misfit"].mean()),
        "no_verdict": reason,
    }
    rows = [_row(run, is_ranked and not reason) for run, is_ranked in zip(runs, periods, strict=True)]
    return summary_of_rows(scores, [0], [facts]).assign_attrs(hole=None, periods=json.dumps(rows))


def period_rows(summaries: Mapping[str, xr.Dataset]) -> pd.DataFrame:
    """A row for each method and period, from the methods' summaries."""
    return pd.DataFrame(
        {"method": method} | row
        for method, summary in summaries.items()
        for row in json.loads(summary.attrs["periods"])
    )
