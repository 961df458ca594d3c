"""The ranking and its significance in plain sentences, which claim no more than the tables show."""

import math
from itertools import combinations
from typing import Any

import pandas as pd

from tomoreg.analysis.csv_files import rows_of
from tomoreg.analysis.experiments import Experiment, Study
from tomoreg.analysis.metric_names import describe, ideal, unit
from tomoreg.analysis.paper import SALT_NOTE, is_salt
from tomoreg.analysis.wording import FLAG, listing, p_text
from tomoreg.typesetting.presentation import mean_text

_MOST_PAIRS = 8  # that one sentence can list


def _name(row: Any) -> str:
    return f"{row.method} {FLAG}" if row.n_flagged else str(row.method)


def _value(row: Any) -> str:
    return mean_text(row) + unit(row.metric)


def _ranking(ranked: list[Any], metric: str) -> str:
    best, what = ranked[0], ("mean " if ranked[0].n_seeds > 1 else "") + describe(metric)
    if len(ranked) == 1:
        return f"{_name(best)} is the only method here. Its {what} is {_value(best)}."
    leaders = [row for row in ranked if math.isclose(row.mean, best.mean, rel_tol=1e-12)]
    honour = f"the {what} nearest to {ideal(metric):g}%" if ideal(metric) else f"the lowest {what}"
    verb = "share" if len(leaders) > 1 else "has"
    text = f"{listing(list(map(_name, leaders)))} {verb} {honour}, {_value(best)}."
    rest = [f"{_name(row)} ({_value(row)})" for row in ranked if row not in leaders]
    return text + (f" Then {'come' if len(rest) > 1 else 'comes'} {listing(rest)}." if rest else "")


def _leader(best: str, tested: list[Any], names: dict[str, str]) -> list[str]:
    rivals = {
        p.method_b if p.method_a == best else p.method_a: p
        for p in tested
        if best in (p.method_a, p.method_b)
    }
    rivals = {name: rivals[name] for name in names if name in rivals}
    beaten = [names[name] for name, pair in rivals.items() if pair.better == best]
    level = [f"{names[name]} (Holm p {_p(pair)})" for name, pair in rivals.items() if not pair.significant]
    sentences = []
    if beaten:
        whom = "every other method" if len(beaten) == len(names) - 1 > 1 else listing(beaten)
        sentences.append(f"{names[best]} is significantly better than {whom}.")
    if level:
        sentences.append(f"{names[best]} cannot be told apart from {listing(level)}.")
    return sentences


def _p(pair: Any) -> str:
    text = p_text(pair.p_holm)
    return text if text.startswith("<") else f"= {text}"


def _significance(experiment: Experiment, ranked: list[Any], pairs: pd.DataFrame, alpha: float) -> list[str]:
    tested = list(pairs[pairs["p_value"].notna()].itertuples())
    if not tested:
        if experiment.measured or experiment.several_seeds:
            return [f"{note[0].upper()}{note[1:]}." for note in dict.fromkeys(pairs["note"])]
        advice = (
            "With one noise seed no test is possible, so these differences may be chance. "
            "Set “seeds: 20” in the config to test them."
        )
        return [advice] if len(pairs) else []
    best, names = ranked[0].method, {row.method: _name(row) for row in ranked}
    counts = sorted({pair.n_folds or pair.n_seeds for pair in tested})
    over = f"{counts[0]}" if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    found = sum(pair.significant for pair in tested)
    tally = (
        f"Over {over} {'folds' if experiment.measured else 'noise seeds'}, {found} of {len(tested)} "
        f"{'pair' if len(tested) == 1 else 'pairs'} of methods {'differs' if found == 1 else 'differ'} "
        f"significantly (paired t-tests with Holm's correction, at the {100 * alpha:g}% level)."
    )
    sentences = [*_leader(best, tested, names), tally]
    level = [p for p in tested if not p.significant and best not in (p.method_a, p.method_b)]
    if found and 0 < len(level) <= _MOST_PAIRS:
        between = "; ".join(f"{names[p.method_a]} and {names[p.method_b]}" for p in level)
        sentences.append(f"Among the other methods, no difference is shown between {between}.")
    if untested := len(pairs) - len(tested):
        sentences.append(f"For {untested} more no test is possible; significance.csv says why.")
    return sentences


def _against_paper(study: Study, experiment: Experiment, errors: pd.DataFrame) -> list[str]:
    rows = list(errors[errors["paper"].notna()].itertuples())
    if len(rows) < 2:
        return []
    agree = [(a.mean < b.mean) == (a.paper < b.paper) for a, b in combinations(rows, 2)]
    order = listing([_name(row) for row in sorted(rows, key=lambda row: row.paper)])
    verdict = "Ours is the same." if all(agree) else f"Ours agrees on {sum(agree)} of {len(agree)} pairs."
    salt = is_salt(study["config"]["models"][experiment.model])
    return [f"The paper's order by error is {order}. {verdict}" + (f" {SALT_NOTE}" if salt else "")]


def findings(study: Study, experiment: Experiment, means: pd.DataFrame, pairs: pd.DataFrame) -> list[str]:
    """Paragraphs: the ranking, what is significant, and the comparison with the paper."""
    names = {"model": experiment.model, "coverage": experiment.coverage}
    metric, means = experiment.metric, rows_of(means, **names)
    scored = rows_of(means, metric=metric).dropna(subset="mean")
    ranked = sorted(scored.itertuples(), key=lambda row: abs(row.mean - ideal(metric)))
    if not ranked:
        return [f"The {describe(metric)} is undefined here, so the methods cannot be ranked on it."]
    tests = _significance(experiment, ranked, rows_of(pairs, **names), study["config"]["statistics"]["alpha"])
    paper = _against_paper(study, experiment, rows_of(means, metric="error_percent"))
    return [_ranking(ranked, metric), *([" ".join(tests)] if tests else []), *paper]


def cautions(experiment: Experiment, runs: pd.DataFrame) -> list[str]:
    """A sentence for each method with a run that missed its target or left a message."""
    sentences = []
    for method in experiment.methods:
        own = rows_of(runs, model=experiment.model, coverage=experiment.coverage, method=method)
        missed = own[~own["reached"]]
        if len(missed):
            first = missed.iloc[0]
            scope = (
                f" in {len(missed)} of {len(own)} runs (first in seed {first['seed']})"
                if len(own) > 1
                else ""
            )
            sentences.append(
                f"{FLAG} {method} did not reach its target{scope}, so it is not compared on equal terms. "
                f"{first['message']}".strip()
            )
        elif message := next(filter(None, own["message"]), ""):
            sentences.append(f"{method}: {message}")
    return sentences
