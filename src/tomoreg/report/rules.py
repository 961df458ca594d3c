"""Whether the order of the methods survives the choice of parameter, in one sentence."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from tomoreg.analysis.csv_files import rows_of
from tomoreg.analysis.curves import error_at
from tomoreg.analysis.metric_names import describe
from tomoreg.report.ranking import Ranking
from tomoreg.typesetting.wording import listing

_FACTORS = np.arange(50, 151) / 100  # by which the noise may be misjudged
_EXACT = 50  # the place of 1 among them


def _in_order(names: Sequence[str], ideal: float = -math.inf) -> str:
    """The best first."""
    return {-math.inf: " < ", math.inf: " > "}.get(ideal, " before ").join(names)


def _is_proven(ranking: Ranking) -> bool:
    tests = (ranking.test(*neighbours) for neighbours in pairwise(ranking.ranked))
    return all(test and test.significant for test in tests)


def _order(ranking: Ranking) -> tuple[str, ...]:
    return tuple(row.method for row in ranking.ranked)


def _under_rules(rankings: Sequence[Ranking]) -> str:
    """A rule under which some methods have no verdict agrees with any order that holds for the others."""
    judged = [ranking for ranking in rankings if len(ranking.ranked) > 1]
    if not judged:
        return "No rule gives a verdict on two methods or more, so there is no order to compare"
    orders: dict[tuple[str, ...], list[str]] = {}
    for ranking in sorted(judged, key=lambda ranking: -len(ranking.ranked)):
        own = _order(ranking)
        fuller = (order for order in orders if tuple(name for name in order if name in own) == own)
        lacking = [name for name in ranking.experiment.methods if name not in own]
        label = ranking.experiment.rule.label + (f" (without {listing(lacking)})" if lacking else "")
        orders.setdefault(next(fuller, own), []).append(label)
    what, ideal = f"The order by {describe(judged[0].metric)}", judged[0].experiment.ideal
    if len(orders) > 1:
        parts = (f"{_in_order(order, ideal)} under {listing(labels)}" for order, labels in orders.items())
        claim = f"{what} depends on the rule: it is {', but '.join(parts)}"
    else:
        ((order, labels),) = orders.items()
        every = "every rule: " if 1 < len(labels) == len(rankings) else ""
        claim = f"{what}, {_in_order(order, ideal)}, holds under {every}{listing(labels)}"
    if doubtful := [r.experiment.rule.label for r in judged if r.tested and not _is_proven(r)]:
        where = "any of them" if len(doubtful) == len(judged) > 1 else listing(doubtful)
        claim += f", though not every gap is significant under {where}"
    if silent := [ranking.experiment.rule.label for ranking in rankings if ranking not in judged]:
        claim += f"; there is no order under {listing(silent)}"
    return claim


def _under_misjudged_noise(curves: pd.DataFrame) -> str:
    """The range of factors about 1 over which the curves keep their order, and what happens past it."""
    errors = pd.DataFrame(
        {name: error_at(own, _FACTORS) for name, own in curves.groupby("method", sort=False)}
    )
    errors = errors[[name for name in errors if np.isfinite(errors[name][_EXACT])]]
    if errors.shape[1] < 2:
        return ""
    orders = [
        list(row.sort_values(kind="stable").index) if row.notna().all() else None
        for _, row in errors.iterrows()
    ]
    exact, ends, swaps = orders[_EXACT] or [], [], []
    for direction, side in ((-1, "below"), (1, "above")):
        end = _EXACT
        while 0 <= end + direction < len(orders) and orders[end + direction] == exact:
            end += direction
        ends.append(f"{_FACTORS[end]:.2f}")
        if 0 <= end + direction < len(orders) and (next_order := orders[end + direction]):
            passed, passing = next(two for two in zip(exact, next_order, strict=True) if two[0] != two[1])
            swaps.append(f"{side} that, {passing} passes {passed}")
    beyond = ", and ".join(swaps) or "all that the curves cover"
    return (
        f"; the discrepancy principle gives {_in_order(exact)} as long as the noise is taken for "
        f"{ends[0]} to {ends[1]} times its size ({beyond})"
    )


def across_rules(rankings: Sequence[Ranking], curves: pd.DataFrame) -> str:
    """`rankings` are of experiments that differ only in their rule, and `curves` is all of `curves.csv`."""
    experiment = rankings[0].experiment
    key = {name: value for name, value in experiment.key.items() if name != "tuning"}
    # The curves hold only the error.
    misjudged = _under_misjudged_noise(rows_of(curves, **key)) if experiment.metric == "error_percent" else ""
    return f"{_under_rules(rankings)}{misjudged}."
