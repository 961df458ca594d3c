"""The tables that people read, as rounded text. The files under `tables/` and the report share them."""

import math
from typing import Any

import pandas as pd

from tomoreg.analysis import wording
from tomoreg.analysis.csv_files import rows_of
from tomoreg.analysis.experiments import Experiment, Study, experiments
from tomoreg.analysis.metric_names import CV_MISFIT, describe, heading
from tomoreg.analysis.paper import CITATION, SALT_NOTE, is_salt
from tomoreg.typesetting.markup import Table

_SIDE_BY_SIDE = 3  # experiments that fit across a page


def mean_text(row: Any) -> str:
    """One row of `cell_means` as text, without its flag."""
    return wording.estimate(row.mean, row.ci_low, row.ci_high, least=3 if row.metric == CV_MISFIT else 1)


def _entry(row: Any) -> str:
    return mean_text(row) + (f" {wording.FLAG}" if row.n_flagged else "")


def _notes(means: pd.DataFrame) -> list[str]:
    notes = []
    if (most := means["n_seeds"].max()) > 1:
        least = means["n_seeds"].min()
        count = f"{most}" if least == most else f"{least} to {most}"
        notes.append(f"Means over {count} noise seeds, ± the half width of the 95% interval.")
    flagged = means[means["n_flagged"] > 0].drop_duplicates(["model", "coverage", "method"])
    if len(flagged):
        causes = [
            f"{row.method} on {row.model}, {row.coverage}: {row.note} ({row.n_flagged} of {row.n_seeds})"
            for row in flagged.itertuples()
        ]
        notes.append(f"{wording.FLAG_NOTE} Flagged: {'; '.join(causes)}.")
    if (means["metric"] == CV_MISFIT).any():
        notes.append(wording.MEASURED_NOTE)
    return notes


def _row_order(chosen: list[Experiment]) -> list[str]:
    """Each new method follows the one before it in its own experiment, which keeps families together."""
    order: list[str] = []
    for experiment in chosen:
        place = len(order)
        for method in experiment.methods:
            if method not in order:
                order.insert(place, method)
            place = order.index(method) + 1
    return order


def _side_by_side(study: Study, chosen: list[Experiment], means: pd.DataFrame, metric: str) -> Table:
    rows = {method: [method] for method in _row_order(chosen)}
    header, groups, parts = ["Method"], [], []
    for experiment in chosen:
        part = rows_of(means, model=experiment.model, coverage=experiment.coverage, metric=metric)
        names = ["Iterations", heading(metric)] + (["Paper (%)"] if part["paper"].notna().any() else [])
        entries = {
            row.method: [str(row.iterations), _entry(row), wording.estimate(row.paper)]
            for row in part.itertuples()
        }
        for method, row in rows.items():
            row += entries.get(method, ["–"] * 3)[: len(names)]
        header += names
        groups.append(
            (f"{experiment.model}, {experiment.coverage} ({part['n_data'].max()} data)", len(names))
        )
        parts.append(part)
    shown = pd.concat(parts)
    notes = _notes(shown)
    compared = shown.loc[shown["paper"].notna(), "model"]
    if len(compared):
        notes.append(f"Paper: {CITATION}; one noise draw, on its own random survey.")
    if any(is_salt(study["config"]["models"][model]) for model in compared):
        notes.append(SALT_NOTE)
    title = "Cross-validated misfit" if metric == CV_MISFIT else "Relative error of the reconstructions"
    return Table(title, header, list(rows.values()), notes, groups)


def headline_tables(study: Study, means: pd.DataFrame) -> list[Table]:
    """The paper's table: methods down, experiments across, the paper's errors where they apply."""
    tables = []
    for measured, metric in ((False, "error_percent"), (True, CV_MISFIT)):
        chosen = [experiment for experiment in experiments(study) if experiment.measured == measured]
        for start in range(0, len(chosen), _SIDE_BY_SIDE):
            tables.append(_side_by_side(study, chosen[start : start + _SIDE_BY_SIDE], means, metric))
    return tables


def metric_tables(study: Study, means: pd.DataFrame) -> list[Table]:
    tables = []
    for experiment in experiments(study):
        part = rows_of(means, model=experiment.model, coverage=experiment.coverage)
        metrics = list(dict.fromkeys(part["metric"]))
        entries = {(row.method, row.metric): _entry(row) for row in part.itertuples()}
        rows = [[name, *(entries.get((name, m), "–") for m in metrics)] for name in experiment.methods]
        notes = _notes(part)
        if "amplitude_percent" in metrics:
            notes.insert(0, "Recovered amplitude is best at 100; the errors are best at 0.")
        tables.append(Table(f"Metrics: {experiment.title}", ["Method", *map(heading, metrics)], rows, notes))
    return tables


def _verdict(pair: Any) -> str:
    if math.isnan(pair.p_value):
        verdict = "no test"
    elif pair.significant:
        verdict = (
            "A is better" if pair.better == pair.method_a else "B is better" if pair.better else "differ"
        )
    else:
        verdict = "not significant"
    return verdict + (f" {wording.FLAG}" if pair.flagged else "")


def _pair_row(pair: Any) -> list[str]:
    effect = "–" if math.isnan(pair.effect_size) else f"{pair.effect_size:.2f}"
    return [
        *(
            pair.method_a,
            pair.method_b,
            wording.estimate(pair.mean_difference, pair.ci_low, pair.ci_high, least=2),
        ),
        *map(wording.p_text, (pair.p_value, pair.p_holm, pair.p_wilcoxon)),
        *(effect.replace("inf", "∞").replace("-", "−"), _verdict(pair)),
    ]


def pair_tables(study: Study, pairs: pd.DataFrame) -> list[Table]:
    """A table for each experiment and metric on which at least one test could be made."""
    alpha = study["config"]["statistics"]["alpha"]
    header = ["A", "B", "A − B", "p", "Holm p", "Wilcoxon p", "Effect size", "Verdict"]
    tables = []
    for (model, coverage, metric), part in pairs.groupby(["model", "coverage", "metric"], sort=False):
        if part["p_value"].isna().all():
            continue
        notes = [
            "Two-sided paired t-tests. A − B is the mean difference ± the half width of its 95% interval, "
            f"which is not corrected for the number of pairs. Significant means Holm p below {alpha:g}."
        ]
        notes += [wording.FLAG_NOTE] if part["flagged"].any() else []
        notes += [wording.MEASURED_NOTE] if metric == CV_MISFIT else []
        title = f"Tests on the {describe(metric)}: {model}, coverage {coverage}"
        tables.append(Table(title, header, list(map(_pair_row, part.itertuples())), notes, name_columns=2))
    return tables
