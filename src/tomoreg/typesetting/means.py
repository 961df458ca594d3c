"""The tables of each method's means, as rounded text. The files under `tables/` and the report share them."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from tomoreg.analysis.csv_files import rows_of
from tomoreg.analysis.experiments import Experiment, Study, experiments, percent
from tomoreg.analysis.metric_names import CALIBRATION, CV_MISFIT, SSIM, is_percent
from tomoreg.analysis.paper import SALT_NOTE, is_salt
from tomoreg.discrepancy import COUNT_TOLERANCE
from tomoreg.typesetting import wording
from tomoreg.typesetting.markup import Table

_SIDE_BY_SIDE = 3  # experiments that fit across a page


def mean_text(row: Any) -> str:
    """One row of `cell_means` as text, without its marks."""
    least = 1 if is_percent(row.metric) else wording.misfit_decimals(row.mean)
    return wording.estimate(row.mean, row.ci_low, row.ci_high, least)


def marks(row: Any) -> str:
    return wording.mark(bool(row.n_flagged), bool(row.no_verdict))


def misfit_unit(means: pd.DataFrame) -> str:
    return str(next(filter(None, means["misfit_unit"]), ""))


def withheld_notes(means: pd.DataFrame) -> list[str]:
    """Each reason once, with the methods that it concerns. Where only its numbers differ, the first's."""
    withheld, notes = means[means["no_verdict"] != ""], []
    for _, rows in withheld.groupby(withheld["no_verdict"].map(wording.without_numbers), sort=False):
        methods, reasons = (list(dict.fromkeys(rows[name])) for name in ("method", "no_verdict"))
        whose = f" (The figures are those of {methods[0]}.)" if len(reasons) > 1 else ""
        notes.append(f"{wording.WITHHELD} No verdict on {wording.listing(methods)}. {reasons[0]}{whose}")
    return notes


def hindsight_notes(chosen: Sequence[Experiment]) -> list[str]:
    """The notes on results that were picked with the true model or the held-out data in view."""
    notes = {
        wording.BEST_NOTE: any(experiment.tuning == "best" for experiment in chosen),
        wording.SWEEP_NOTE: any(experiment.sweeps for experiment in chosen),
    }
    return [note for note, applies in notes.items() if applies]


def _name(experiment: Experiment) -> str:
    suffixes = experiment.subject_suffix + experiment.level_suffix + experiment.rule_suffix
    return experiment.title if experiment.measured else f"{experiment.model}, {experiment.coverage}{suffixes}"


def scope_note(rows: pd.DataFrame) -> str:
    """What one experiment's means or pairs hold for."""
    claims: list[Any] = list(rows[rows["holds_for"] != ""].itertuples())
    # Of claims on as many seeds, the one that names least holds for all.
    widest = min(claims, key=lambda row: (-row.n_seeds, len(row.holds_for)))
    return wording.scope_sentence(widest.varied, widest.holds_for)


def _scope_notes(parts: Sequence[tuple[Experiment, pd.DataFrame]]) -> list[str]:
    names: dict[str, list[str]] = {}
    for experiment, part in parts:
        if any(part["holds_for"]):
            names.setdefault(scope_note(part), []).append(_name(experiment))
    return [
        text if len(whose) == len(parts) else f"{'; '.join(whose)}: {text}" for text, whose in names.items()
    ]


def _notes(parts: Sequence[tuple[Experiment, pd.DataFrame]]) -> list[str]:
    """`parts` pairs each experiment of a table with its rows."""
    means, notes = pd.concat([part for _, part in parts]), []
    if (most := means["n_seeds"].max()) > 1:
        least = means["n_seeds"].min()
        count = f"{most}" if least == most else f"{least} to {most}"
        notes.append(f"Means over {count} seeds, ± the half width of the 95% interval.")
    tolerances = {
        cell["method"]: cell.get("tolerance", 0)
        for experiment, _ in parts
        for cell in experiment.cells
        if experiment.rule.needs_noise
    }
    if looser := [method for method, own in tolerances.items() if own == COUNT_TOLERANCE]:
        notes.append(
            f"For {wording.listing(looser)}, the misfit is tuned "
            f"to within {percent(COUNT_TOLERANCE)} of its target."
        )
    causes = [
        f"{row.method} on {_name(experiment)}: {row.note} ({row.n_flagged} of {row.n_seeds})"
        for experiment, part in parts
        for row in part[(part["n_flagged"] > 0) & (part["no_verdict"] == "")]
        .drop_duplicates("method")
        .itertuples()
    ]
    notes += [wording.FLAG_NOTE, f"Flagged: {'; '.join(causes)}."] if causes else []
    notes += [wording.MEASURED_NOTE] if (means["metric"] == CV_MISFIT).any() else []
    return notes + hindsight_notes([experiment for experiment, _ in parts]) + withheld_notes(means)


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


def _paper_notes(study: Study, means: pd.DataFrame) -> list[str]:
    compared = means.loc[means["paper"].notna(), "model"]
    notes = [wording.PAPER_NOTE] if len(compared) else []
    return notes + ([SALT_NOTE] if any(is_salt(study["config"]["models"][name]) for name in compared) else [])


def _side_by_side(study: Study, chosen: list[Experiment], means: pd.DataFrame, metric: str) -> Table:
    rows = {method: [method] for method in _row_order(chosen)}
    parts = [(experiment, rows_of(means, **experiment.key, metric=metric)) for experiment in chosen]
    header, groups = ["Method"], []
    for experiment, part in parts:
        names = ["Iterations", wording.heading(metric, misfit_unit(part))]
        names += ["Paper (%)"] if part["paper"].notna().any() else []
        entries = {
            row.method: [str(row.iterations), mean_text(row) + marks(row), wording.estimate(row.paper)]
            for row in part.itertuples()
        }
        for method, row in rows.items():
            row += entries.get(method, ["–"] * len(names))[: len(names)]
        header += names
        groups.append((f"{_name(experiment)} ({part['n_data'].max()} data)", len(names)))
    notes = _notes(parts) + _paper_notes(study, pd.concat([part for _, part in parts]))
    title = "Cross-validated misfit" if metric == CV_MISFIT else "Relative error of the reconstructions"
    return Table(title, header, list(rows.values()), notes, groups, scope=_scope_notes(parts))


def headline_tables(study: Study, means: pd.DataFrame) -> list[Table]:
    """The paper's table: methods down, experiments across, the paper's errors where they apply."""
    tables = []
    for measured, metric in ((False, "error_percent"), (True, CV_MISFIT)):
        if chosen := [experiment for experiment in experiments(study) if experiment.measured == measured]:
            across = math.ceil(len(chosen) / math.ceil(len(chosen) / _SIDE_BY_SIDE))
            for start in range(0, len(chosen), across):
                tables.append(_side_by_side(study, chosen[start : start + across], means, metric))
    return tables


def metric_tables(study: Study, means: pd.DataFrame) -> list[Table]:
    tables = []
    for experiment in experiments(study):
        part = rows_of(means, **experiment.key)
        metrics = list(dict.fromkeys(part["metric"]))
        entries = {(row.method, row.metric): mean_text(row) + marks(row) for row in part.itertuples()}
        rows = [[name, *(entries.get((name, m), "–") for m in metrics)] for name in experiment.methods]
        notes = _notes([(experiment, part)])
        if "amplitude_percent" in metrics:
            similarity = ", and the structural similarity, SSIM, at 1" * (SSIM in metrics)
            notes.insert(0, f"Recovered amplitude is best at 100{similarity}; the errors are best at 0.")
        if CALIBRATION in metrics:
            notes.insert(0, wording.CALIBRATION_NOTE)
        header = ["Method", *(wording.heading(metric, misfit_unit(part)) for metric in metrics)]
        tables.append(
            Table(
                f"Metrics: {experiment.title}", header, rows, notes, scope=_scope_notes([(experiment, part)])
            )
        )
    return tables
