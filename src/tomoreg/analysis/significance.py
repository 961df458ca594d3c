"""Every pair of methods within an experiment, compared on the same noise draws or the same folds."""

from collections.abc import Mapping
from dataclasses import asdict
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tomoreg.analysis.experiments import Experiment
from tomoreg.analysis.metric_names import CV_MISFIT, ideal
from tomoreg.analysis.statistics import PairedTest, holm, paired_test
from tomoreg.analysis.wording import ONE_SEED_NOTE

COLUMNS = (
    *("model", "coverage", "method_a", "method_b", "n_seeds", "mean_difference", "p_value", "p_holm"),
    *("ci_low", "ci_high", "p_wilcoxon", "effect_size", "metric", "significant", "better", "flagged"),
    *("n_folds", "note"),
)
_FOLDS_NOTE = "over folds, with the Nadeau–Bengio correction; straight rays in a constant background"


def _test(a: np.ndarray, b: np.ndarray, folds: bool) -> PairedTest:
    if len(a) == 0 or len(a) != len(b):
        return PairedTest(note=f"no test is possible: the methods share no {'folds' if folds else 'seed'}")
    if not (np.isfinite(a).all() and np.isfinite(b).all()):
        return PairedTest(note="no test is possible: the metric is undefined here")
    if len(a) == 1:
        note = "no test is possible with one fold" if folds else ONE_SEED_NOTE
        return PairedTest(float(a[0] - b[0]), note=note)
    return paired_test(a, b, folds=folds)


def _compare(names: tuple[str, str], a: xr.Dataset, b: xr.Dataset, metric: str) -> dict[str, Any]:
    seeds, in_a, in_b = np.intersect1d(a["seed"].values, b["seed"].values, return_indices=True)
    folds = metric == CV_MISFIT
    if folds:
        first, second = a["fold_misfit"].values, b["fold_misfit"].values
    else:
        first, second = a[metric].values[in_a], b[metric].values[in_b]
    test = _test(first, second, folds)
    flagged = [
        name
        for name, summary, shared in zip(names, (a, b), (in_a, in_b), strict=True)
        if not summary["reached"].values[shared].all()
    ]
    notes = [test.note, _FOLDS_NOTE if folds else ""]
    notes += [f"a run of {name} did not reach its target" for name in flagged]
    better = ""
    if np.isfinite(test.p_value):
        offsets = np.array([first.mean(), second.mean()]) - ideal(metric)
        if offsets.prod() < 0:  # the test shows that they differ, not that one is nearer
            notes.append(f"the means lie on opposite sides of {ideal(metric):g}")
        else:
            better = names[int(np.abs(offsets).argmin())]
    return asdict(test) | {
        "method_a": names[0],
        "method_b": names[1],
        "n_seeds": len(seeds),
        "n_folds": len(first) if folds else 0,
        "better": better,
        "flagged": bool(flagged),
        "note": "; ".join(filter(None, notes)),
    }


def compare_methods(
    experiment: Experiment, summaries: Mapping[str, xr.Dataset], metric: str, alpha: float
) -> list[dict[str, Any]]:
    """A row for each pair. The pairs of one experiment and one metric are Holm's family."""
    rows = [_compare((a, b), summaries[a], summaries[b], metric) for a, b in combinations(summaries, 2)]
    for row, p_holm in zip(rows, holm(np.array([row["p_value"] for row in rows])), strict=True):
        row.update(model=experiment.model, coverage=experiment.coverage, metric=metric)
        row.update(p_holm=p_holm, significant=bool(p_holm < alpha))
        if not row["significant"]:
            row["better"] = ""
    return rows


def as_frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(COLUMNS))
