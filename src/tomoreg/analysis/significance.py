"""Every pair of methods within an experiment, compared on the same draws or the same folds."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tomoreg.analysis.experiments import Experiment
from tomoreg.analysis.metric_names import distance, ideal, is_percent
from tomoreg.analysis.scope import scope
from tomoreg.analysis.statistics import PairedTest, holm, paired_test, shares_won, signed_rank_p
from tomoreg.analysis.summary import misfit_unit, text_facts
from tomoreg.analysis.verdicts import DEFAULT_MARGIN, Verdict

COLUMNS = (
    *("model", "coverage", "method_a", "method_b", "n_seeds", "mean_difference", "p_value", "p_holm"),
    *("ci_low", "ci_high", "p_wilcoxon", "effect_size", "metric", "significant", "better", "flagged"),
    *("n_folds", "note", "noise", "share_won_a", "share_won_b", "margin", "p_equivalence"),
    *("p_equivalence_holm", "equivalent", "verdict", "varied", "holds_for", "unit", "tuning"),
    *("p_new_shots", "p_new_shots_holm"),
)
_FOLDS_NOTE = "over folds, with the Nadeau–Bengio correction"


class _Pair:
    """Two methods' values of one metric, on the seeds or folds that they share."""

    def __init__(self, experiment: Experiment, summaries: Mapping[str, xr.Dataset], metric: str) -> None:
        self.experiment, self.summaries, self.metric = experiment, summaries, metric
        self.ideal = ideal(metric, experiment.config)
        self.names, self.folds = list(summaries), experiment.measured
        first, second = (summary["seed"].values for summary in summaries.values())
        self.seeds = np.intersect1d(first, second)
        self.a, self.b = (
            summary["fold_misfit"].values if self.folds else self._shared(summary, metric)
            for summary in summaries.values()
        )

    def _shared(self, summary: xr.Dataset, name: str) -> np.ndarray:
        if name not in summary:
            return np.full(len(self.seeds), np.nan)
        return summary[name].values[np.isin(summary["seed"].values, self.seeds)]

    def _said(self, fact: str) -> list[str]:
        said = (text for summary in self.summaries.values() for text in text_facts(summary, fact))
        return list(dict.fromkeys(filter(None, said)))

    def _obstacle(self) -> str:
        """Why the values cannot even be subtracted; empty if they can."""
        if len(self.a) == 0 or len(self.a) != len(self.b):
            return f"the methods share no {'folds' if self.folds else 'seed'}"
        return "" if np.isfinite([self.a, self.b]).all() else "the metric is undefined here"

    def _margin(self) -> float:
        """The margin is in points for a metric in percent, and otherwise relative to the metric."""
        margin = self.experiment.config["statistics"].get("margin") or DEFAULT_MARGIN
        if is_percent(self.metric):
            return float(margin)
        return math.nan if self._obstacle() else float(margin / 100 * np.abs([self.a, self.b]).mean())

    def _test(self) -> PairedTest:
        if obstacle := self._obstacle():
            return PairedTest(note=f"no test is possible: {obstacle}")
        difference = float(np.mean(self.a - self.b))
        if reasons := self._said("no_verdict"):
            return PairedTest(difference, note=" ".join(reasons))
        if len(self.a) == 1:
            return PairedTest(
                difference, note=f"no test is possible with one {'fold' if self.folds else 'seed'}"
            )
        return paired_test(self.a, self.b, self._margin(), folds=self.folds)

    def _p_of_new_shots(self) -> float:
        """Each shot, or each station of a map, counts as one sample. A lead of the other method gives 1."""
        if not all("jackknife_misfit" in summary for summary in self.summaries.values()):
            return math.nan
        a, b = (summary["jackknife_misfit"].values for summary in self.summaries.values())
        test = paired_test(a, b, self._margin())
        return test.p_value if test.mean_difference * np.mean(self.a - self.b) >= 0 else 1.0

    def scope(self, with_new_shots: bool) -> dict[str, str]:
        predicts = [f"{what} or of new ones" if with_new_shots else what for what in self._said("predicts")]
        withheld = bool(self._said("no_verdict"))
        return scope(self.experiment, len(self.seeds), self._said("physics"), withheld, predicts)

    def _nearer(self) -> str:
        """The method whose mean is nearer the ideal, or nothing if the two means straddle it."""
        means = np.array([self.a.mean(), self.b.mean()])
        straddle = means.min() < self.ideal < means.max()
        return "" if straddle else self.names[int(distance(means, self.ideal).argmin())]

    def row(self, signed_rank: bool) -> dict[str, Any]:
        test, withheld = self._test(), bool(self._said("no_verdict"))
        tested = math.isfinite(test.p_value)
        flagged = [name for name, s in self.summaries.items() if not self._shared(s, "reached").all()]
        notes = [test.note, _FOLDS_NOTE if self.folds and tested else ""]
        notes += [f"a run of {name} did not reach its target" for name in flagged if not withheld]
        if tested and not self._nearer():
            notes.append(f"the means lie on opposite sides of {self.ideal:g}")
        shares = math.nan, math.nan
        if not (withheld or self._obstacle()):
            shares = shares_won(self.a, self.b, self.ideal)
        # Wilcoxon's test has no correction for folds.
        ranks = signed_rank and tested and not self.folds
        return {
            **asdict(test),
            **dict(zip(("method_a", "method_b"), self.names, strict=True)),
            **dict(zip(("share_won_a", "share_won_b"), shares, strict=True)),
            "n_seeds": len(self.seeds),
            "n_folds": len(self.a) if self.folds else 0,
            "p_wilcoxon": signed_rank_p(self.a, self.b) if ranks else math.nan,
            "p_new_shots": self._p_of_new_shots() if tested else math.nan,
            "margin": self._margin(),
            "unit": misfit_unit(self.summaries[self.names[0]]) or "points" * is_percent(self.metric),
            "better": self._nearer() if tested else "",
            "flagged": bool(flagged),
            "note": "; ".join(filter(None, notes)),
            "verdict": None if tested else Verdict.WITHHELD if withheld else Verdict.NO_TEST,
        }


def compare_methods(
    experiment: Experiment, summaries: Mapping[str, xr.Dataset], metric: str, *, signed_rank: bool = True
) -> list[dict[str, Any]]:
    """A row for each pair. The pairs of one experiment and one metric are Holm's family."""
    alpha = experiment.config["statistics"]["alpha"]
    pairs = [_Pair(experiment, dict(two), metric) for two in combinations(summaries.items(), 2)]
    rows = [pair.row(signed_rank) for pair in pairs]
    tests = ("p_value", "p_equivalence", "p_new_shots")
    adjusted = (holm(np.array([row[name] for row in rows])) for name in tests)
    for pair, row, p_different, p_equivalent, p_new_shots in zip(pairs, rows, *adjusted, strict=True):
        significant, equivalent = bool(p_different < alpha), bool(p_equivalent < alpha)
        row.update(experiment.key, metric=metric, p_holm=p_different, p_equivalence_holm=p_equivalent)
        row.update(
            significant=significant, equivalent=equivalent, better=row["better"] if significant else ""
        )
        with_new_shots = significant and not equivalent and p_new_shots < alpha  # they test no margin
        row.update(pair.scope(with_new_shots), p_new_shots_holm=p_new_shots)
        row["verdict"] = str(row["verdict"] or Verdict.of(significant, equivalent))
    return rows


def as_frame(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=list(COLUMNS))
