import numpy as np
import pandas as pd
import pytest
from made_up import MISSED, build, cell, study_of, tabulate
from scipy import stats

from tomoreg.analysis.csv_files import read_csv, rows_of, write_csv
from tomoreg.analysis.paper import SALT_NOTE
from tomoreg.stores.store import read_store, write_store
from tomoreg.typesetting.markup import Table, latex, markdown
from tomoreg.typesetting.table_files import TABLE_FILES
from tomoreg.typesetting.wording import estimate

SEEDS = range(4)
STUDY = study_of(
    [
        cell("l2", "NA", seeds=SEEDS),
        cell("007", "NA", seeds=SEEDS, twin_of="l2"),
        cell("tv", "NA", seeds=[3, 1, 2, 9], gain=1.1, iterations="converged"),
        cell("nan", "NA", seeds=[1, 2], gain=0.2, attrs=MISSED),
        cell("l2", "salt"),
        cell("laplacian", "salt", gain=0.9),
        cell("l2", "picks", measured=True, folds=[1.2, 1.1, 1.4, 1.3, 1.0]),
        cell("tv", "picks", measured=True, folds=[1.0, 1.05, 1.1, 1.25, 1.02]),
    ]
)


@pytest.fixture(scope="module")
def layout(tmp_path_factory):
    return build(tmp_path_factory.mktemp("tables"), STUDY)


def pair(path, **names):
    (row,) = rows_of(read_csv(path), **names).itertuples()
    return row


def test_the_files_and_their_first_columns(layout):
    assert sorted(path.name for path in layout.tables.iterdir()) == sorted(TABLE_FILES)
    first = "model,coverage,method,seed,n_data,iterations,parameter,misfit_ratio,error_percent,"
    assert layout.errors.read_text().startswith(first)
    first = "model,coverage,method_a,method_b,n_seeds,mean_difference,p_value,p_holm,"
    assert layout.significance.read_text().startswith(first)


def test_errors_keep_every_digit_and_every_name(layout):
    runs = read_csv(layout.errors)
    assert len(runs) == 18
    exact = read_store(layout.summary("NA", "full", "007"))["error_percent"].values
    assert rows_of(runs, model="NA", method="007")["error_percent"].tolist() == pytest.approx(
        exact, rel=1e-15
    )
    assert rows_of(runs, model="NA", method="tv")["converged"].tolist() == [True] * 4
    assert rows_of(runs, method="nan")["status"].tolist() == ["unreachable"] * 2


def test_pairs_are_tested_on_the_seeds_that_they_share(layout):
    runs = rows_of(read_csv(layout.errors), model="NA").set_index(["method", "seed"])["error_percent"]
    a, b = runs["l2"][[1, 2, 3]], runs["tv"][[1, 2, 3]]
    row = pair(layout.significance, model="NA", method_a="l2", method_b="tv")
    assert (row.n_seeds, row.significant, row.better, row.flagged) == (3, True, "tv", False)
    assert row.mean_difference == pytest.approx((a - b).mean())
    assert row.p_value == pytest.approx(stats.ttest_rel(a, b).pvalue)


def test_holms_family_is_one_experiment(layout):
    family = rows_of(read_csv(layout.significance), model="NA")
    assert family["p_holm"].min() == pytest.approx(6 * family["p_value"].min())
    assert not family.drop(columns=["p_new_shots", "p_new_shots_holm"]).isna().any(axis=None)


def test_twins_do_not_differ(layout):
    row = pair(layout.significance, method_a="l2", method_b="007")
    assert (row.p_value, row.p_holm, row.significant, row.better) == (1, 1, False, "")


def test_one_seed_allows_no_test(layout):
    row = pair(layout.significance, model="salt")
    assert np.isnan(row.p_value) and not row.significant and row.mean_difference > 0
    assert row.note == "no test is possible with one seed"


def test_amplitude_is_best_at_100(layout):
    names = {"model": "NA", "metric": "amplitude_percent", "method_a": "l2"}
    assert pair(layout.tables / "tests.csv", **names, method_b="nan").better == "l2"
    astride = pair(layout.tables / "tests.csv", **names, method_b="tv")
    assert astride.significant and astride.better == "" and "opposite sides of 100" in astride.note


def test_measured_cells_are_compared_over_folds(layout):
    row = pair(layout.significance, model="picks")
    assert (row.metric, row.n_folds) == ("cv_misfit", 5)
    assert (row.mean_difference, row.p_value) == pytest.approx((0.116, 0.2565), abs=5e-3)
    assert "straight rays in a constant background" in (layout.tables / "paper_table.md").read_text()


def test_a_missed_target_is_flagged_in_every_table(layout):
    assert pair(layout.significance, method_a="tv", method_b="nan").flagged
    assert pair(layout.tables / "paper_table.csv", method="nan").n_flagged == 2
    for name in TABLE_FILES:
        if not name.endswith(".csv"):
            lines = (layout.tables / name).read_text().splitlines()
            rows = [line for line in lines if line.startswith(("| nan |", "nan &")) or "| nan |" in line]
            rows += [line for line in lines if "& nan &" in line]
            assert any("†" in row or r"\dag" in row for row in rows), name


def test_the_paper_appears_only_beside_its_own_setup(layout, tmp_path):
    assert "Paper" not in (layout.tables / "paper_table.md").read_text()
    other = type(layout)(tmp_path)
    (tmp_path / "summaries").symlink_to(layout.root / "summaries")
    tabulate(other, study_of(STUDY["cells"][4:6], shape=(64, 64, 64), metric="gradient_error_percent"))
    text = (other.tables / "paper_table.md").read_text()
    error = pair(other.errors, method="laplacian").error_percent
    assert f"| laplacian | 100 | {error:.1f} | 40.1 |" in text and SALT_NOTE in text
    assert pair(other.significance).metric == "gradient_error_percent"
    assert "No test is possible" in (other.tables / "tests.md").read_text()


def test_every_verdict_says_what_it_holds_for(layout):
    several, one = (
        pair(layout.significance, model=m, method_a="l2", method_b=b)
        for m, b in (("NA", "tv"), ("salt", "laplacian"))
    )
    assert (several.varied, several.holds_for) == (
        "noise",
        "this survey and this true model, at 10% noise, on data made by the operator that inverts them",
    )
    assert (one.varied, one.verdict) == ("nothing", "no test") and "one draw of 10% noise" in one.holds_for
    assert pair(layout.significance, model="picks").varied == "folds"
    for name in TABLE_FILES:
        assert several.holds_for in (layout.tables / name).read_text().replace(r"\%", "%"), name


def test_each_noise_level_is_an_experiment(tmp_path):
    gains = {0.02: (0.9, 0.5), 1 / 3: (0.5, 0.9)}
    cells = [
        cell(method, "salt", seeds=range(3), noise=level, gain=gain, scatter=0.01)
        for level in gains
        for method, gain in zip(("tv", "l2"), gains[level], strict=True)
    ]
    layout = build(tmp_path, study_of(cells, vary=["noise", "geometry", "model"]))
    pairs = read_csv(layout.significance)
    assert pairs[["noise", "better", "share_won_a"]].values.tolist() == [[0.02, "tv", 1], [1 / 3, "l2", 0]]
    assert pairs["p_holm"].tolist() == pairs["p_value"].tolist()
    assert (
        pairs["holds_for"][0]
        == "random surveys of this kind and salt domes from this generator, at 2% noise, "
        "on data made by the operator that inverts them"
    )
    assert read_csv(layout.errors)["noise"].tolist() == [0.02] * 6 + [1 / 3] * 6
    assert read_csv(layout.tables / "paper_table.csv")["n_seeds"].tolist() == [3] * 4
    assert "The noise, geometry and model varied" in (layout.tables / "tests.md").read_text()


def test_a_summary_of_the_first_release_gives_the_same_tables(tmp_path):
    study = study_of([cell("l2", seeds=[0, 1]), cell("tv", seeds=[0, 1])])
    layout = build(tmp_path, study)
    before = layout.errors.read_text(), layout.significance.read_text()
    summary = read_store(layout.summary("blocks", "full", "tv"))
    for name in ("no_verdict", "physics", "misfit_unit", "warnings", "true_models"):
        del summary.attrs[name]
    write_store(layout.summary("blocks", "full", "tv"), summary)
    tabulate(layout, study)
    assert (layout.errors.read_text(), layout.significance.read_text()) == before


def test_a_single_method_has_no_pairs(tmp_path):
    assert read_csv(build(tmp_path, study_of([cell("l2")])).significance).empty


def test_names_stay_text(tmp_path):
    table = Table("T", ["Method", "x"], [["a_b&<i>|*$\\--", "1 ± 2 †"], ["l1-haar", "−1"]])
    assert r"| a_b&amp;&lt;i&gt;\|\*\$\\-- | 1 ± 2 † |" in markdown([table])
    escaped = r"a\_b\&\textless{}i\textgreater{}\textbar{}{*}\$\textbackslash{}-{}- & 1 $\pm$ 2 \dag{} \\"
    assert escaped in latex([table]) and r"$\ell_1$-Haar & $-$1 \\" in latex([table])
    names = ["=1+1", "'=x", "1e5", "None", 'a,"b"']
    write_csv(tmp_path / "names.csv", pd.DataFrame({"model": names, "seed": range(5)}))
    assert "\n'=1+1," in (tmp_path / "names.csv").read_text()
    assert read_csv(tmp_path / "names.csv")["model"].tolist() == names


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((68.84,), "68.8"),
        ((0.034,), "0.034"),
        ((39.012, 38.97, 39.054), "39.01 ± 0.04"),
        ((0, 0, 0), "0.0 ± 0.0"),
    ],
)
def test_rounding_resolves_the_interval(numbers, text):
    assert estimate(*numbers) == text


def test_the_calibration_stands_beside_the_other_metrics(tmp_path):
    study = study_of([cell("matern")])
    layout = build(tmp_path, study)
    path = layout.summary("blocks", "full", "matern")
    write_store(
        path, read_store(path).assign(calibration_percent=("seed", [91.5]), interval_width=("seed", [0.42]))
    )
    study["config"]["uncertainty"] = True
    tabulate(layout, study)
    text = (layout.tables / "metrics.md").read_text(encoding="utf-8")
    assert "| Truth within twice the uncertainty (%) | Width of the interval |" in text
    assert "| 91.5 | 0.4200 |" in text and "in 95% of the covered cells" in text
    assert r"Mat\'ern & " in (layout.tables / "metrics.tex").read_text(encoding="ascii")
