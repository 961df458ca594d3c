"""An experiment's verdict in one sentence, which claims no more than the tables show."""

import json
import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import pandas as pd

from tomoreg.analysis.csv_files import rows_of
from tomoreg.analysis.experiments import Experiment
from tomoreg.analysis.metric_names import describe, is_percent
from tomoreg.analysis.scope import origin_of_data
from tomoreg.report.ranking import Ranking
from tomoreg.typesetting.wording import SWEEP_NOTE, WITHHELD, holm_equation, listing, rounded

_LENGTHS = {f"{side}_length": f"{side} correlation length" for side in ("horizontal", "vertical")}


def _lead(ranking: Ranking) -> str:
    """Who leads, where no test says more."""
    best, metric = ranking.ranked[0], ranking.metric
    what = ("mean " if best.n_seeds > 1 else "") + describe(metric)
    if len(ranking.ranked) == 1:
        return f"The {what} of {ranking.name(best)} is {ranking.value(best)}"
    leaders = [
        ranking.name(row) for row in ranking.ranked if math.isclose(row.mean, best.mean, rel_tol=1e-12)
    ]
    ideal = ranking.experiment.ideal
    honour = f"the {'lowest' if ideal < 0 else 'highest'} {what}"
    if math.isfinite(ideal):
        honour = f"the {what} nearest to {ideal:g}{'%' * is_percent(metric)}"
    return f"{listing(leaders)} {'share' if len(leaders) > 1 else 'has'} {honour}, {ranking.value(best)}"


def _relation(ranking: Ranking, pair: Any) -> str:
    """How the leader stands to a rival, with a place for the rivals' names."""
    margin = ranking.margin(pair) if is_percent(ranking.metric) else "the margin"
    if pair.better:
        return (
            f"is better than {{}} by less than {margin}"
            if pair.equivalent
            else "is significantly better than {}"
        )
    if pair.equivalent:
        return f"is shown to be within {margin} of {{}}"
    return (
        "differs from {} on the other side of the ideal"
        if pair.significant
        else "cannot be told apart from {}"
    )


def _all_others(relation: str) -> str:
    return "any other method" if relation.startswith("cannot") else "every other method"


def _standing(ranking: Ranking) -> str:
    """How the leader stands to its rivals, or nothing if it was tested against none."""
    best, *rivals = ranking.ranked
    groups: dict[str, list[str]] = {}
    for rival in rivals:
        if pair := ranking.test(best, rival):
            groups.setdefault(_relation(ranking, pair), []).append(ranking.name(rival))
    others = len(ranking.experiment.methods) - 1
    clauses = [
        relation.format(_all_others(relation) if len(names) == others > 1 else listing(names))
        for relation, names in groups.items()
    ]
    joined = ", and ".join(filter(None, [", ".join(clauses[:-1]), *clauses[-1:]]))
    return f"{ranking.name(best)} {joined}" if clauses else ""


def _for_new_shots(ranking: Ranking) -> str:
    """Which of the leader's leads also stand where each shot or station counts as one sample."""
    best, *rivals = ranking.ranked
    groups, new = dict[bool, list[str]](), ranking.new_shots
    for rival in rivals:
        if (pair := ranking.test(best, rival)) and pair.better and math.isfinite(pair.p_new_shots_holm):
            named = f"{ranking.name(rival)} (new-shots {holm_equation(pair.p_new_shots_holm)})"
            groups.setdefault(not ranking.fails_for_new_shots(pair), []).append(named)
    outcomes = {True: f"holds for {new} too", False: f"is not shown for {new}"}
    return "".join(f" Its lead over {listing(names)} {outcomes[holds]}." for holds, names in groups.items())


def verdict(ranking: Ranking) -> str:
    if not ranking.ranked:
        if ranking.without_verdict:
            return f"No verdict {WITHHELD}: these runs allow no ranking of the methods."
        return f"The {describe(ranking.metric)} is undefined here, so the methods cannot be ranked on it."
    best = ranking.ranked[0]
    claim = _standing(ranking) or _lead(ranking)
    if ranking.is_led_by_a_sweep:
        seen = "held-out data" if ranking.experiment.measured else "true model"
        claim += f" (as the best of a sweep, {best.method} has seen the {seen})"
    if ranking.experiment.measured:
        return f"{claim}; only the folds varied, so this holds for {best.holds_for}.{_for_new_shots(ranking)}"
    if best.varied == "nothing":
        return f"{claim}; nothing was varied, so this holds only for {best.holds_for}."
    sources = best.varied.split(", ")
    varied = (
        f"{'the' if len(sources) > 1 else 'only the'} {listing(sources)} varied over {best.n_seeds} seeds"
    )
    return f"{claim}; {varied}, so this holds for {best.holds_for}."


def against_paper(experiment: Experiment, means: pd.DataFrame) -> list[str]:
    errors = rows_of(means, **experiment.key, metric="error_percent", no_verdict="")
    rows: list[Any] = list(errors[errors["paper"].notna()].itertuples())
    if len(rows) < 2:
        return []
    agree = [(a.mean < b.mean) == (a.paper < b.paper) for a, b in combinations(rows, 2)]
    order = listing([Ranking.name(row) for row in sorted(rows, key=lambda row: row.paper)])
    outcome = "Ours is the same." if all(agree) else f"Ours agrees on {sum(agree)} of {len(agree)} pairs."
    return [f"In the paper of Loris et al., the order by error is {order}. {outcome}"]


def best_of_sweeps(ranking: Ranking) -> list[str]:
    said = []
    for name, cells in ranking.experiment.sweeps.items():
        values = {cell["method"]: cell["sweep"]["values"] for cell in cells}
        if best := next((row for row in ranking.ranked if row.method in values), None):
            chosen = listing([f"`{key}` {value}" for key, value in values[best.method].items()])
            said.append(f"The best of the sweep of {name} has {chosen}, with {ranking.value(best)}.")
    return said and [*said, SWEEP_NOTE]


def _estimate(name: str, values: pd.Series, length_unit: str) -> str:
    median, low, high = map(rounded, values.quantile([0.5, 0, 1]))
    unit = f" {length_unit}".rstrip() * (name in _LENGTHS)
    return f"{_LENGTHS.get(name, name)} = {median}{unit}" + (f" ({low} to {high})" if low != high else "")


def estimates(experiment: Experiment, runs: pd.DataFrame, length_unit: str = "") -> list[str]:
    """What each method took its hyperparameters to be. Measured noise has a sentence of its own."""
    said = []
    for method in experiment.methods:
        texts = rows_of(runs, **experiment.key, method=method)["estimates"]
        found = pd.DataFrame([json.loads(text) for text in texts if text], dtype=float).dropna(
            axis=1, how="all"
        )
        found = found.drop(columns=["noise"] * experiment.measured, errors="ignore")
        if not found.empty:
            values = [_estimate(str(name), found[name], length_unit) for name in found]
            over = f", as the median and range of {len(found)} seeds" if len(found) > 1 else ""
            said.append(f"{method} used {listing(values)}{over}.")
    return said


def noise_found(experiment: Experiment, runs: pd.DataFrame) -> list[str]:
    """The noise level as GCV or cross-validation estimates it from the data."""
    own = rows_of(runs, **experiment.key, no_verdict="")
    column = "noise_ratio" if own["noise_ratio"].notna().any() else "noise_rms"
    found = own.dropna(subset=column).groupby("method", sort=False)[column].median()
    if found.empty:
        return []
    reference = "the stated errors" if experiment.measured else "its true size"
    unit = f"times {reference}" if column == "noise_ratio" else own["misfit_unit"].iloc[0]
    sizes = listing([f"{value:.3g} with {method}" for method, value in found.items()])
    return [f"The rule's own estimate of the noise ({unit}) is {sizes}."]


def modelling_error(experiment: Experiment, runs: pd.DataFrame) -> list[str]:
    """The modelling error's size beside the noise's, and which of the two the target includes."""
    own = rows_of(runs, **experiment.key).dropna(subset="modelling_error")
    if not own["modelling_error"].any():
        return []
    error, noise = (
        " to ".join(dict.fromkeys(f"{100 * share:.3g}%" for share in own[name].quantile([0, 1])))
        for name in ("modelling_error", "noise_share")
    )
    is_total = own["target"].iloc[0] == "total"
    if experiment.noise:
        beside, target = f"The noise is {noise}", "includes both" if is_total else "is the noise alone"
    else:
        beside = "No noise was added" + (
            f", and their stated errors are {noise}" * bool(own["noise_share"].any())
        )
        target = "is that whole difference" if is_total else "is those errors"
    return [
        f"The modelling error is {error} of the signal: by so much the inversion's prediction for the true "
        f"model misses {origin_of_data(experiment)}. {beside}. The discrepancy principle's target {target} "
        "(`simulation.target`)."
    ]


def as_loaded(model: Mapping[Any, Any]) -> list[str]:
    """The part of a model's file that was kept, and which way was taken as down."""
    if "extent" not in model:
        return []
    edges = listing([f"{axis} from {first:g} to {last:g}" for axis, (first, last) in model["extent"].items()])
    kept = model.get("kept", f"Kept {edges}, with the top first.")  # an older store lacks it
    said = f"{model.get('direction', '')} {kept}".strip()
    return [f"From the model's file: {said[0].lower()}{said[1:]}"]
