from dataclasses import replace

import numpy as np
import pandas as pd
from scored import scored

from tomoreg.report.ranking import Ranking
from tomoreg.report.rules import across_rules

BASE = 30 + np.array([0.0, 3, -2, 1, 5, -4])
WOBBLE = 0.1 * np.array([1.0, -1, 1, -1, 0.5, -0.5])
RATIOS = np.array([0.6, 0.8, 1.0, 1.25])


def ranking(rule, said=None, **gaps):
    scores = {name: BASE + gap + k * WOBBLE for k, (name, gap) in enumerate(gaps.items())}
    experiment, found = scored(scores, said=said)
    means, pairs = found.means.assign(tuning=rule), found.pairs.assign(tuning=rule)
    return Ranking(replace(experiment, tuning=rule), means, pairs)


def curves(**errors):
    key = {"model": "blocks", "coverage": "full", "noise": 0.1, "seed": 0}
    parts = [
        pd.DataFrame(key | {"method": name, "misfit_ratio": RATIOS, "error_percent": own})
        for name, own in errors.items()
    ]
    return pd.concat(parts)


def test_an_order_that_holds_and_the_noise_at_which_it_ends():
    """b − a is linear in log misfit between −1 at 0.8 and 1 at 1, so it vanishes at √0.8 = 0.894."""
    rankings = [ranking("discrepancy", a=0, b=1), ranking("gcv", a=0, b=2)]
    assert across_rules(rankings, curves(a=[40, 32, 30, 33], b=[35, 31, 31, 35])) == (
        "The order by error, a < b, holds under every rule: the discrepancy principle and GCV; the "
        "discrepancy principle gives a < b as long as the noise is taken for 0.90 to 1.25 times its size "
        "(below that, b passes a)."
    )


def test_an_order_that_changes_a_gap_that_is_not_proven_and_a_missing_verdict():
    withheld = {"no_verdict": "No corner."}
    rankings = [
        ranking("discrepancy", a=0, b=1, c=2),
        ranking("gcv", {"c": withheld}, a=0, b=1, c=2),
        ranking("best", a=0.01, b=0, c=2),
        ranking("l-curve", {"b": withheld, "c": withheld}, a=0, b=1, c=2),
    ]
    assert across_rules(rankings, curves(a=[1] * 4).iloc[:0]) == (
        "The order by error depends on the rule: it is a < b < c under the discrepancy principle and GCV "
        "(without c), but b < a < c under the best parameter (an unreachable bound), though not every gap is "
        "significant under the best parameter (an unreachable bound); there is no order under the L-curve."
    )
