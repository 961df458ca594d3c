"""A table of changes, and the jobs that each reruns."""

import os
import re
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from harness import OWN_METHOD, TINY, Folder, copy_source, planned, write_config

from tomoreg.config.load import merged

STUDY = TINY | {
    "seeds": 2,
    "spectrum": True,
    "coverages": {"hole": {"remove_pairs": 20}},
    "models": {"mine": {"kind": "file", "path": "model.npy"}},
    "methods": {"own": {"file": "own.py"}, "edges": {"penalty": "tv", "iterations": "converged"}},
    "experiments": [
        {"model": "checkerboard", "methods": ["laplacian", "l1-haar", "l1-dt"]},
        {"model": "mine", "coverage": "hole", "methods": ["edges", "own"]},
    ],
}
BOARD, MINE = {"laplacian", "l1-haar", "l1-dt"}, {"edges", "own"}
ALL, DATA = BOARD | MINE, {"data": 4}
OPERATOR = {"operator": 1, "spectrum": 1, "coverage": 2} | DATA


@pytest.fixture(scope="module")
def fabricated(source, tmp_path_factory):
    """A finished study, in a copy of the source."""
    path = copy_source(source, tmp_path_factory.mktemp("fabricated"))
    np.save(path / "model.npy", np.arange(16.0**3).reshape(16, 16, 16))
    (path / "own.py").write_text(
        f"import pathlib, beside{OWN_METHOD}\n    weights: pathlib.Path = pathlib.Path('weights.npy')\n"
    )
    (path / "beside.py").write_text('"""A module of the user\'s."""\n')
    np.save(path / "weights.npy", 0.1)
    write_config(path, STUDY)
    Folder(path, path).fabricate()
    return path


@pytest.fixture
def study(fabricated, tmp_path, monkeypatch):
    """With no .snakemake, so the audit alone has to find what changed."""
    shutil.copytree(fabricated, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns(".snakemake"))
    monkeypatch.chdir(tmp_path)
    return Folder(tmp_path, tmp_path)


def setting(**changes):
    return lambda: write_config(Path(), merged(STUDY, changes))


def edit(path):
    return lambda: Path(path).write_text(Path(path).read_text() + "\nEDITED = True\n")


def comment_everything():
    for path in [
        *Path("src").rglob("*.py"),
        *Path("scripts").glob("*.py"),
        Path("own.py"),
        Path("beside.py"),
    ]:
        path.write_text(path.read_text().replace('"""', '"""Reworded. ', 1) + "# A remark.\n")


def module(name):
    return edit(f"src/tomoreg/{name}.py")


def rename_model():
    Path("model.npy").rename("renamed.npy")
    setting(models={"mine": {"path": "renamed.npy"}})()


def move_results():
    Path("results").rename("moved results")
    setting(output=str(Path("moved results").absolute()))()


def change_what_no_job_reads():
    os.utime("model.npy", (2e9, 2e9))
    module("methods/tgv")()
    module("physics/bent/marching")()
    setting(seeds=[1, 0], noise="1e-1", threads=2, models={"salt": {"seed": 5}})()


# The change, the methods whose inversions rerun, and the jobs before them that rerun.
CHANGES = {
    "noise": (setting(noise=0.2), ALL, DATA),
    "tolerance": (setting(tolerance=0.01), ALL, {}),
    "grid": (setting(grid={"shape": [18] * 3}), ALL, OPERATOR | {"true_model": 2}),
    "survey": (setting(survey={"seed": 1}), ALL, OPERATOR | {"survey": 1}),
    "coverage": (
        setting(coverages={"hole": {"remove_pairs": 30}}),
        MINE,
        {"coverage": 1, "data": 2},
    ),
    "model": (
        setting(models={"checkerboard": {"block": 2}}),
        BOARD,
        {"true_model": 1, "data": 2},
    ),
    "a method's option": (setting(methods={"edges": {"options": {"precision": 0.01}}}), {"edges"}, {}),
    "a method's iterations": (setting(methods={"own": {"iterations": 7}}), {"own"}, {}),
    "statistics, uncertainty and points": (
        setting(statistics={"alpha": 0.01}, uncertainty=True, point_spread=[[0, 0, 0]]),
        set(),
        {"ensemble": 4, "point_spread": 5},
    ),
    "fewer seeds": (setting(seeds=1), set(), {}),
    "a file's content": (
        lambda: np.save("model.npy", np.eye(16)[None].repeat(16, 0)),
        MINE,
        {"true_model": 1, "data": 2},
    ),
    "a file's name": (rename_model, set(), {}),
    "the kernel's source": (module("forward/quadrature"), ALL, OPERATOR | {"survey": 1, "true_model": 2}),
    "the noise's source": (module("forward/noise"), ALL, DATA),
    "the search's source": (module("discrepancy"), ALL, {}),
    "one method's source": (module("methods/tikhonov"), {"laplacian"}, {}),
    "one wavelet's source": (module("transforms/dual_tree"), {"l1-dt"}, {}),
    "a user's method": (edit("own.py"), {"own"}, {}),
    "a module beside a user's method": (edit("beside.py"), {"own"}, {}),
    "a file that a method's option names": (lambda: np.save("weights.npy", 10.0), {"own"}, {}),
    "a script": (edit("scripts/invert.py"), ALL, {}),
    "the metrics' source": (module("analysis/metrics"), set(), {}),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_reruns_what_depends_on_it(study, name):
    change, methods, earlier = CHANGES[name]
    change()
    jobs = planned(study.run("-n"))
    runs = sorted(Path(path).parts[-2:] for rule, path in jobs if rule == "invert")
    assert runs == [(method, f"seed{seed}.zarr") for method in sorted(methods) for seed in (0, 1)]
    later = ("invert", "summary", "tables", "figures", "report")
    assert Counter(rule for rule, _ in jobs if rule not in later) == earlier
    assert methods <= {Path(path).stem for rule, path in jobs if rule == "summary"}
    assert {"tables", "report"} <= {rule for rule, _ in jobs}


EXACT = {
    "more seeds": (
        setting(seeds=3),
        {"data": 2, "invert": 5, "summary": 5, "tables": 1, "figures": 2, "report": 1},
    ),
    "the look of the figures": (
        setting(title="Trial", figures={"width": "single", "colour_map": "RdBu", "labels": {"own": "Mine"}}),
        {"tables": 1, "figures": 5, "report": 1},
    ),
    "a figure's source": (module("figures/style"), {"figures": 5, "report": 1}),
    "a module that is imported on demand": (module("figures/measured/history"), {"figures": 5, "report": 1}),
    "the page's template": (edit("src/tomoreg/report/templates/page.css"), {"report": 1}),
    "an edited report": (edit("results/report.html"), {"report": 1}),
    "a deleted figure": (
        lambda: Path("results/figures/survey/coverage.pdf").unlink(),
        {"figures": 1, "report": 1},
    ),
    "comments and docstrings": (comment_everything, {}),
    "a date, a spelling, threads, and what is unused": (change_what_no_job_reads, {}),
    "a moved folder": (move_results, {}),
}


@pytest.mark.parametrize("name", EXACT)
def test_a_change_reruns_exactly_these_jobs(study, name):
    change, expected = EXACT[name]
    change()
    assert Counter(rule for rule, _ in planned(study.run("-n"))) == expected


def test_a_change_to_one_experiment_redraws_only_its_own_figures(study):
    setting(methods={"own": {"iterations": 7}})()
    drawn = [path for rule, path in planned(study.run("-n")) if rule == "figures"]
    assert len(drawn) == 1 and "mine" in drawn[0]


def test_a_new_experiment_redraws_no_other(study):
    """It comes before one of them, whose rule then has another name."""
    first, last = STUDY["experiments"]
    setting(experiments=[first, {"model": "mine", "methods": ["l2"]}, last])()
    drawn = [path for rule, path in planned(study.run("-n")) if rule == "figures"]
    assert drawn == ["results/figures/experiments/mine/full/slices.png"]


def test_a_damaged_store_is_named_and_made_again(study):
    Path("results/reconstructions/mine/hole/own/seed1.zarr/chunk").unlink()
    output = study.run("-n")
    assert "own/seed1.zarr: damaged (chunk is missing)" in output
    assert Counter(rule for rule, _ in planned(output)) == {
        "invert": 1, "summary": 1, "tables": 1, "figures": 1, "report": 1
    }  # fmt: skip


def test_a_store_from_another_run_is_found_though_it_is_whole_and_its_date_is_right(study):
    runs = Path("results/reconstructions/mine/hole/own")
    shutil.copy2(runs / "seed0.zarr/.seal", runs / "seed1.zarr/.seal")
    assert [path for rule, path in planned(study.run("-n")) if rule == "invert"] == [f"{runs}/seed1.zarr"]


def test_a_further_rule_is_in_the_graph_and_no_inversion_sees_the_true_model(study):
    first, second = STUDY["experiments"]
    setting(experiments=[first | {"tuning": ["discrepancy", "gcv", "best"]}, second])()
    graph = study.run("--rulegraph")
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    edges = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}
    assert {("data", "invert_gcv"), ("data", "curve"), ("curve", "best"), ("true_model", "best")} <= edges
    assert edges.isdisjoint(("true_model", rule) for rule in ("invert", "invert_gcv", "curve"))
