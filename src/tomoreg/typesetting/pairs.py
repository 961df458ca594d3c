"""The tables of the tests of every pair, as rounded text."""

import math
from typing import Any

import pandas as pd

from tomoreg.analysis.csv_files import rows_of
from tomoreg.analysis.experiments import Experiment, Study, experiments
from tomoreg.analysis.metric_names import describe, is_percent
from tomoreg.analysis.verdicts import DEFAULT_MARGIN, Verdict
from tomoreg.typesetting import wording
from tomoreg.typesetting.markup import Table
from tomoreg.typesetting.means import hindsight_notes, scope_note, withheld_notes

_HEADER = [
    *("A", "B", "A − B", "p", "Holm p", "Wins, A : B"),
    *("Wilcoxon p", "Effect size", "Margin p", "Verdict"),
]


def _verdict(pair: Any) -> str:
    verdict = str(pair.verdict)
    if pair.better:
        verdict = f"{'A' if pair.better == pair.method_a else 'B'} is better"
        verdict += ", within the margin" if pair.equivalent else ""
    return verdict + wording.mark(pair.flagged, pair.verdict == Verdict.WITHHELD)


def _row(pair: Any, over_shots: bool) -> list[str]:
    effect = "–" if math.isnan(pair.effect_size) else f"{pair.effect_size:.2f}"
    shares = pair.share_won_a, pair.share_won_b
    least = wording.difference_decimals(pair.metric, pair.margin, 2)
    return [
        pair.method_a,
        pair.method_b,
        wording.estimate(pair.mean_difference, pair.ci_low, pair.ci_high, least),
        wording.p_text(pair.p_value),
        wording.p_text(pair.p_holm),
        "–" if math.isnan(pair.share_won_a) else " : ".join(map(wording.share_text, shares)),
        wording.p_text(pair.p_new_shots_holm if over_shots else pair.p_wilcoxon),
        effect.replace("inf", "∞").replace("-", "−"),
        wording.p_text(pair.p_equivalence_holm),
        _verdict(pair),
    ]


def _notes(experiment: Experiment, metric: str, pairs: pd.DataFrame) -> list[str]:
    statistics = experiment.config["statistics"]
    margin = statistics.get("margin") or DEFAULT_MARGIN
    whole = "misfit" if experiment.measured else f"mean {describe(metric)}"
    size = wording.margin_text(margin, metric) if is_percent(metric) else f"{margin:g}% of the {whole}"
    notes = [
        "Two-sided paired t-tests. A − B is the mean difference ± the half width of its 95% interval, "
        "which is not corrected for the number of pairs. Wins is the share of draws or folds that each won. "
        f"A method is better where Holm p is below {statistics['alpha']:g}.",
        f"The margin is {size}. A difference is shown to lie within it where Margin p, from two one-sided "
        f"tests with Holm's correction, is below {statistics['alpha']:g}; the 95% interval may then still "
        "reach a little past it. “No difference shown” means that neither test could decide, and not that "
        "the methods are equal.",
    ]
    notes += [wording.FLAG_NOTE] if (pairs["flagged"] & (pairs["verdict"] != Verdict.WITHHELD)).any() else []
    return notes + hindsight_notes([experiment]) + ([wording.MEASURED_NOTE] if experiment.measured else [])


def pair_tables(study: Study, means: pd.DataFrame, pairs: pd.DataFrame) -> list[Table]:
    """A table for each experiment and metric on which at least one test could be made."""
    tables = []
    for experiment in experiments(study):
        own = rows_of(means, **experiment.key)
        for name, part in rows_of(pairs, **experiment.key).groupby("metric", sort=False):
            if part["p_value"].notna().any():
                metric = str(name)
                unit = part["unit"].iloc[0]
                title = f"Tests on the {describe(metric)}{unit and f' ({unit})'}: {experiment.title}"
                notes = _notes(experiment, metric, part) + withheld_notes(own)
                header, over_shots = _HEADER, bool(part["p_new_shots"].notna().any())
                if over_shots:  # in the place of a test that folds do not allow
                    header = [name.replace("Wilcoxon", "New-shots Holm") for name in header]
                    notes.append(wording.NEW_SHOTS_NOTE)
                rows = [_row(pair, over_shots) for pair in part.itertuples()]
                tables.append(Table(title, header, rows, notes, name_columns=2, scope=[scope_note(part)]))
    return tables


def no_tests(means: pd.DataFrame) -> str:
    """What stands in place of the tables, where there are none."""
    reason = "No test is possible: a test needs two methods run on the same two or more seeds."
    return " ".join(withheld_notes(means)) or reason
