import math

import numpy as np
import pytest
from made_up import cell, study_of
from scored import scored, summary_of

from tomoreg.analysis.experiments import experiments
from tomoreg.analysis.significance import compare_methods

BASE = 40 + np.array([0.0, 3, -2, 1, 5, -4, 2, -1])
WOBBLE = np.array([1.0, -1, 1, -1, 1, -1, 0.5, -0.5])


def only_pair(*arguments, **settings):
    (pair,) = scored(*arguments, **settings)[1].pairs.itertuples()
    return pair


@pytest.mark.parametrize(
    ("shift", "scatter", "margin", "verdict", "better"),
    [
        (3, 0.1, None, "different", "a"),
        (-0.2, 0.1, None, "different, within the margin", "b"),
        (-0.2, 0.1, 0.1, "different", "b"),
        (0, 0.1, None, "within the margin", ""),
        (0, 3, None, "no difference shown", ""),
        (0, 3, 5, "within the margin", ""),
    ],
)
def test_no_difference_shown_is_told_from_a_small_one(shift, scatter, margin, verdict, better):
    pair = only_pair({"a": BASE, "b": BASE + shift + scatter * WOBBLE}, margin=margin)
    assert (pair.verdict, pair.better, pair.margin) == (verdict, better, margin or 1)
    assert (pair.significant, pair.equivalent) == (bool(better), "within" in verdict)


def test_the_shares_won_stand_beside_the_p_value():
    pair = only_pair({"a": BASE, "b": BASE + np.array([1, 1, 1, 1, 1, 0, -1, -1])})
    assert (pair.share_won_a, pair.share_won_b) == (5 / 8, 2 / 8)


def test_equivalence_is_corrected_for_the_number_of_pairs():
    pairs = scored({"a": BASE, "b": BASE + 0.5 * WOBBLE, "c": BASE + 0.3 * WOBBLE[::-1]})[1].pairs
    assert pairs["p_equivalence_holm"].min() == pytest.approx(3 * pairs["p_equivalence"].min())


def test_the_margin_of_a_misfit_does_not_depend_on_its_unit():
    seconds, milliseconds = (
        only_pair({"a": unit * BASE, "b": unit * (BASE + 0.2 * WOBBLE)}, "cv_misfit") for unit in (1e-3, 1)
    )
    assert milliseconds.margin == pytest.approx(0.01 * BASE.mean())
    assert seconds.p_equivalence == pytest.approx(milliseconds.p_equivalence)
    assert seconds.equivalent and math.isnan(seconds.p_wilcoxon)


def test_a_run_that_forbids_a_verdict_is_in_no_test():
    said = {
        "b": {"no_verdict": "The search stopped early.", "physics": "bent rays"},
        "a": {"physics": "bent rays"},
    }
    scores = {"a": BASE, "b": BASE - 9 + WOBBLE, "c": BASE + 9 + WOBBLE}
    pairs = scored(scores, "cv_misfit", said)[1].pairs
    assert pairs["verdict"].tolist() == ["no verdict", "different", "no verdict"]
    withheld, tested = pairs.iloc[0], pairs.iloc[1]
    assert withheld[["p_value", "p_holm", "p_equivalence", "share_won_a", "share_won_b"]].isna().all()
    assert (withheld["significant"], withheld["better"], withheld["note"]) == (
        False,
        "",
        said["b"]["no_verdict"],
    )
    assert withheld["holds_for"] == ""
    assert tested["p_holm"] == tested["p_value"] and tested["holds_for"].endswith("with bent rays")


@pytest.mark.parametrize(("vary", "holds"), [(["noise", "geometry"], True), (["noise"], False)])
def test_an_effect_of_the_geometry_is_no_difference_between_methods(vary, holds):
    """Each survey favours one of two equal methods, by ten times what the noise does."""
    rng, studies, seeds, alpha = np.random.default_rng(0), 400, 10, 0.05
    (experiment,) = experiments(study_of([cell(name, seeds=range(seeds)) for name in "ab"], vary=vary))
    summaries, called = {name: summary_of(np.zeros(seeds)) for name in "ab"}, []
    for _ in range(studies):
        surveys = seeds if "geometry" in vary else 1
        errors = (
            59 + rng.normal(size=surveys) + rng.normal(size=(2, surveys)) + 0.1 * rng.normal(size=(2, seeds))
        )
        for summary, values in zip(summaries.values(), errors, strict=True):
            summary["error_percent"].values = values
        (pair,) = compare_methods(experiment, summaries, "error_percent", signed_rank=False)
        called.append(pair["significant"])
    assert pair["holds_for"].startswith("random surveys" if holds else "this survey")
    if holds:
        assert np.mean(called) < alpha + 2 * math.sqrt(alpha * (1 - alpha) / studies)
    else:  # on one survey the effect is real, and the verdict claims no more
        assert np.mean(called) > 0.8
