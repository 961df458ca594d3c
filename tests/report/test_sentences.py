import numpy as np
from scored import scored

from tomoreg.report import caveats
from tomoreg.report.ranking import Ranking
from tomoreg.report.sentences import as_loaded, estimates, verdict
from tomoreg.typesetting.means import withheld_notes

BASE = 40 + np.array([0.0, 3, -2, 1, 5, -4, 2, -1])
WOBBLE = np.array([1.0, -1, 1, -1, 1, -1, 0.5, -0.5])


def ranking_of(*arguments, **settings):
    experiment, found = scored(*arguments, **settings)
    return Ranking(experiment, found.means, found.pairs)


def test_one_seed_claims_no_significance():
    ranking = ranking_of({"l2": [50], "tv": [10]})
    assert verdict(ranking) == (
        "tv has the lowest error, 10.0%; nothing was varied, so this holds only for this survey and this "
        "true model, with one draw of 10% noise, on data made by the operator that inverts them."
    )
    assert ranking.ties == [] and "no test is possible" in " ".join(caveats.of_study([ranking]))


def test_the_sentence_tells_every_kind_of_outcome_apart():
    scores = {
        "far": BASE + 20 + WOBBLE,
        "best": BASE,
        "twin": BASE + 0.01 + 0.1 * WOBBLE,
        "close": BASE + 0.3 + 0.1 * WOBBLE,
        "wild": BASE + 1 + 5 * WOBBLE,
    }
    assert verdict(ranking_of(scores, vary=["noise", "geometry"])) == (
        "best is shown to be within 1 point of twin, is better than close by less than 1 point, cannot be "
        "told apart from wild, and is significantly better than far; the noise and geometry varied over 8 "
        "seeds, so this holds for random surveys of this kind and this true model, at 10% noise, on data "
        "made by the operator that inverts them."
    )


def test_a_leader_that_ties_with_all_says_so():
    ranking = ranking_of({"a": BASE, "b": BASE + 1 + 5 * WOBBLE, "c": BASE + 1 - 5 * WOBBLE})
    assert verdict(ranking).startswith("a cannot be told apart from any other method;")


def test_ties_may_overlap():
    ranking = ranking_of(
        {"c": BASE + 2 + 0.1 * WOBBLE, "b": BASE + 1 + 4 * WOBBLE, "a": BASE, "d": BASE + 30}
    )
    assert [row.name for row in ranking.rows] == list("abcd") and ranking.ties == [(0, 1), (1, 2)]
    assert ranking.rows[1].against_leader.startswith(
        "+1.0 ± 3.2 points · won 50% of draws (a 50%) · Holm p = "
    )
    assert (
        ranking.rows[2].against_leader == "+2.00 ± 0.08 points · won 0% of draws (a 100%) · Holm p < 0.0001"
    )
    assert all(0 < row.low < row.mean < row.high < 100 for row in ranking.rows)


def test_amplitude_ranks_by_distance_from_100():
    ranking = ranking_of({"low": [50], "high": [130], "near": [90]}, "amplitude_percent")
    assert [row.name for row in ranking.rows] == ["near", "high", "low"]
    assert verdict(ranking).startswith("near has the recovered amplitude nearest to 100%, 90.0%")


def test_an_undefined_metric_ranks_nothing():
    assert "cannot be ranked" in verdict(ranking_of({"l2": [np.nan]}, "error_inside_hole_percent"))


def test_a_method_without_a_verdict_is_not_ranked():
    scores = {"a": BASE + 9, "b": BASE + WOBBLE, "c": BASE - 9}
    stopped = {"no_verdict": "It stopped.", "misfit_unit": "ms"}
    some = ranking_of(scores, "cv_misfit", {"a": {"misfit_unit": "ms"}, "c": stopped})
    assert [row.name for row in some.rows] == ["b", "a", "c ‡"] and some.rows[2].value == "31.50 ms"
    assert verdict(some).startswith("b is significantly better than a; only the folds varied")
    none = ranking_of(scores, "cv_misfit", dict.fromkeys(scores, stopped))
    assert verdict(none).startswith("No verdict") and [row.name[0] for row in none.rows] == list("abc")


def test_warnings_that_differ_in_their_numbers_are_one():
    experiment, found = scored({"a": BASE[:3], "b": BASE[:3]})
    runs = found.runs.assign(warnings=["", "Only 3.5% is body. | Rough.", "Only 12% is body.", "", "", ""])
    assert caveats.of_runs(experiment, runs) == [
        "a: Only 3.5% is body. (Seed 1; 2 of 3 runs.)",
        "a: Rough. (Seed 1; 1 of 3 runs.)",
    ]


def test_methods_that_missed_alike_share_a_sentence():
    experiment, found = scored({"a": BASE[:1], "b": BASE[:1], "c": BASE[:1]})
    runs = found.runs.assign(reached=False, message=["Too tight.", "Too tight.", "It jumps."])
    assert caveats.of_runs(experiment, runs) == [
        "† a and b did not reach their target. Too tight.",
        "† c did not reach its target. It jumps.",
    ]


def test_a_shared_caution_stands_once_and_names_the_others():
    assert caveats.placed_once({"one": ["All."], "two": ["All.", "Some."], "three": ["Some.", "All."]}) == {
        "one": ["All. (Also for every experiment.)"],
        "two": ["Some. (Also for three.)"],
        "three": [],
    }


def test_a_reason_for_no_verdict_stands_once_with_its_methods():
    reasons = {"a": "It stopped at 1.2.", "b": "It stopped at 1.4.", "c": "Rays bend."}
    said = {name: {"no_verdict": reason} for name, reason in reasons.items()}
    experiment, found = scored(dict.fromkeys("abc", BASE), "cv_misfit", said)
    assert withheld_notes(found.means) == [
        "‡ No verdict on a and b. It stopped at 1.2. (The figures are those of a.)",
        "‡ No verdict on c. Rays bend.",
    ]
    assert caveats.of_runs(experiment, found.runs.assign(reached=False)) == []


def test_a_methods_estimates_are_given_over_the_seeds():
    experiment, found = scored({"a": BASE[:3], "b": BASE[:3]})
    texts = ['{"contrast": 0.9, "length": 2}', '{"contrast": 1.2, "length": 2}', '{"length": 2}', "", "", ""]
    assert estimates(experiment, found.runs.assign(estimates=texts)) == [
        "a used contrast = 1.05 (0.9 to 1.2) and length = 2, as the median and range of 3 seeds."
    ]


def test_a_loaded_model_states_its_extent_and_direction():
    released = {"extent": {"x": [0, 5], "y": [1, 2], "z": [0, -3]}}
    assert "z from 0 to -3, with the top first" in as_loaded(released)[0]
    assert as_loaded(released | {"direction": "Up.", "kept": "Kept all."}) == [
        "From the model's file: up. Kept all."
    ]
    assert as_loaded({}) == []


def test_a_misfit_keeps_its_digits_in_any_unit():
    scores = {"a": 1e-9 * BASE, "b": 1e-9 * (BASE + 2 + WOBBLE)}
    leader, other = ranking_of(scores, "cv_misfit", {name: {"misfit_unit": "s"} for name in scores}).rows
    assert leader.value == "0.00000004050 s" and other.against_leader.startswith("+0.00000000200 ± ")
