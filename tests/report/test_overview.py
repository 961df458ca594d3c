"""What the page opens with: a line for each experiment, the answers on measured data, and the names."""

import numpy as np
import pytest
import xarray as xr
import yaml
from picks import refraction_picks, study_of
from scored import scored
from trusted_ground import GRADIENT, LINE, line_data, results_in_memory, run_of

from tomoreg.config.load import validated
from tomoreg.forward.grid import Grid
from tomoreg.methods.registry import method_names, split_name
from tomoreg.report import advice, downloads, glossary
from tomoreg.report.overview import overview
from tomoreg.report.provenance import config_text
from tomoreg.report.ranking import Ranking
from tomoreg.study.study import Study
from tomoreg.typesetting.wording import full_name, p_text

BASE = 40 + np.array([0.0, 3, -2, 1, 5, -4, 2, -1])
WOBBLE = np.array([1.0, -1, 1, -1, 1, -1, 0.5, -0.5])


def ranking_of(*arguments, **settings):
    experiment, found = scored(*arguments, **settings)
    return Ranking(experiment, found.means, found.pairs)


@pytest.mark.parametrize(
    ("rival", "answer", "reason"),
    [
        (BASE + 9 + WOBBLE, "Yes", "Holm p < 0.0001 over 8 draws of the noise alone"),
        (BASE + 1 + 5 * WOBBLE, "Not shown", "Holm p = 0.5"),
        (BASE + 0.3 + 0.1 * WOBBLE, "Too small to matter", "within 1 point; Holm p < 0.0001"),
        (BASE + 0.01 + 0.1 * WOBBLE, "No", "within 1 point; Holm p = 0.7"),
    ],
)
def test_a_line_says_whether_the_lead_is_real(rival, answer, reason):
    line = overview(ranking_of({"rival": rival, "best": BASE}))
    assert (line.winner, line.runner_up[0], line.answer) == (("best", "40.5 ± 2.4%"), "rival", answer)
    assert line.reason.startswith(reason) and line.is_real == (answer == "Yes")


def test_a_line_quotes_the_corrected_p_and_names_a_third_method_that_is_not_beaten():
    ranking = ranking_of({"a": BASE, "b": BASE + 2 + WOBBLE, "c": BASE + 3 + 9 * WOBBLE})
    pair = ranking.test(*ranking.ranked[:2])
    assert pair.p_holm > 2 * pair.p_value
    assert overview(ranking).reason == (
        f"Holm p = {p_text(pair.p_holm)} over 8 draws of the noise alone; not shown over c"
    )


def test_a_line_says_when_nothing_was_tested_or_ranked():
    one_seed = overview(ranking_of({"l2": [50], "tv": [10]}))
    assert (one_seed.answer, one_seed.reason) == ("Not tested", "one seed allows no test; set `seeds: 20`")
    scores, stopped = {"a": BASE, "b": BASE + 1}, {"no_verdict": "It stopped."}
    some = overview(ranking_of(scores, "cv_misfit", {"a": stopped}))
    assert (some.winner[0], some.runner_up) == ("b", None) and some.reason.endswith("no verdict on a")
    none = overview(ranking_of(scores, "cv_misfit", dict.fromkeys(scores, stopped)))
    assert (none.winner, none.answer) == (None, "No verdict ‡")


def test_a_failed_method_is_named_though_it_has_no_score():
    scores, failed = {"l2": BASE * np.nan, "tv": BASE}, {"l2": {"no_verdict": "It failed."}}
    ranking, results = ranking_of(scores, "cv_misfit", failed), results_in_memory({"tv": xr.Dataset()}, None)
    assert overview(ranking).reason.endswith("no verdict on l2")
    assert advice.method_to_use(results, ranking).endswith("the only method with a verdict.")
    assert overview(ranking_of({"l2": scores["l2"]}, "cv_misfit", failed)).answer == "No verdict ‡"


def test_a_lead_that_is_not_shown_for_new_shots_says_so():
    experiment, found = scored({"l2": BASE + 20 + WOBBLE, "tv": BASE}, "cv_misfit")
    ranking = Ranking(experiment, found.means, found.pairs.assign(p_new_shots_holm=0.3))
    assert overview(ranking).reason.endswith("; not shown for new shots")
    said = advice.method_to_use(results_in_memory({"tv": xr.Dataset()}, None), ranking)
    assert said.endswith("Its lead over l2 is not shown for new shots.")


def test_the_advice_claims_no_more_than_the_tests():
    results = results_in_memory({"tv": run_of(LINE, GRADIENT)}, None)
    scores = {"l2": BASE + 20 + WOBBLE, "tv": BASE}
    assert advice.method_to_use(results, ranking_of(scores, "cv_misfit")) == (
        "Use tv (total variation). It predicts held-out picks significantly better than l2."
    )
    close = ranking_of(scores | {"laplacian": BASE + 1 + 5 * WOBBLE}, "cv_misfit")
    assert "but not clearly better than laplacian, so" in advice.method_to_use(results, close)
    stopped = {name: {"no_verdict": "It stopped."} for name in scores}
    assert advice.method_to_use(results, ranking_of(scores, "cv_misfit", stopped)).startswith("None")


def test_the_fit_is_in_milliseconds():
    data = line_data().assign(observed=("datum", [0.05]), error=("datum", [0.0005])).assign_attrs(unit="s")
    times = {"residual": 0.00062, "held_out": 0.051, "start_predicted": 0.062}
    run = run_of(LINE, GRADIENT).assign({name: ("datum", [time]) for name, time in times.items()})
    assert advice.fit(results_in_memory({"tv": run}, None, data=data), "tv") == (
        "The model fits the 1 picks with an RMS residual of 0.62 ms, against 12 ms for the starting model. "
        "It predicts held-out picks with an RMS of 1.0 ms. The stated errors have an RMS of 0.50 ms."
    )


def test_every_built_in_method_has_a_full_name():
    names = [full_name(*split_name(name)) for name in method_names()]
    assert all(names) and len(set(names)) == len(names)


def test_the_title_and_the_settings_are_those_of_the_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    paper, line = Study(validated([])).described, study_of(tmp_path, refraction_picks()).described
    assert glossary.title(paper) == "Regularization methods compared on checkerboard and salt"
    assert glossary.title(line) == "Tomography from picks.csv"
    assert glossary.title(Study(validated([{"title": "Dam site"}])).described) == "Dam site"
    assert glossary.summary(paper, Grid((8, 1, 4))).startswith("23 inversions on a grid of 8 × 4 cells;")
    of_paper, of_line = (yaml.safe_load(config_text(study)) for study in (paper, line))
    assert {"seeds", "noise", "simulation"} <= set(of_paper) - set(of_line)
    assert "inversion" in set(of_line) - set(of_paper) and "contrast" not in of_line["survey"]
    assert "null" not in config_text(paper) + config_text(line)


def test_files_beyond_the_budget_are_linked(tmp_path, monkeypatch):
    monkeypatch.setattr(downloads, "_BUDGET", 10)
    (tmp_path / "a b").mkdir()
    table, small, large = paths = [tmp_path / "a b" / name for name in ("t.csv", "s.pdf", "l.pdf")]
    for path, size in zip(paths, (6, 3, 4), strict=True):
        path.write_bytes(b"x" * size)
    files = downloads.offered(tmp_path, [table], [large, small])
    assert [files[path].link for path in paths] == [
        "data:application/octet-stream;base64,eHh4eHh4",
        "data:application/pdf;base64,eHh4",
        "a%20b/l.pdf",
    ]
