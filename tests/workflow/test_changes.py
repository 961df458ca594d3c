"""A table of changes, and the jobs that each reruns."""

import os
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from harness import OWN_METHOD, TINY, Folder, fabricate, job_counts, plan_here, write_config

from tomoreg.config.load import merged
from tomoreg.workflow import sources
from tomoreg.workflow.staleness import stale_jobs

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
ALL, DATA = BOARD | MINE, {"synthetic_data": 4}
OPERATOR = {"operator": 1, "spectrum": 1, "coverage": 2} | DATA


def forget_sources():
    sources.source_digest.cache_clear()
    sources._imported.cache_clear()


@pytest.fixture
def study(source, tmp_path, monkeypatch):
    """A finished study, beside a copy of the source that a test may edit."""
    for name in ("src", "scripts"):
        shutil.copytree(source / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(sources, "PACKAGE", tmp_path / "src/tomoreg")
    monkeypatch.setattr(sources, "WORKFLOW", tmp_path)
    monkeypatch.chdir(tmp_path)
    np.save("model.npy", np.arange(16.0**3).reshape(16, 16, 16))
    Path("own.py").write_text(OWN_METHOD)
    write_config(tmp_path, STUDY)
    fabricate(plan_here())
    return Folder(tmp_path, source)


def setting(**changes):
    return lambda: write_config(Path(), merged(STUDY, changes))


def edit(path):
    return lambda: Path(path).write_text(Path(path).read_text() + "\n\n")


def module(name):
    return edit(f"src/tomoreg/{name}.py")


def rename_model():
    Path("model.npy").rename("renamed.npy")
    setting(models={"mine": {"path": "renamed.npy"}})()


def move_results():
    Path("results").rename("moved results")
    setting(output=str(Path("moved results").absolute()))()


def stale():
    forget_sources()
    return list(stale_jobs(plan_here()))


# The change, the methods whose inversions rerun, and the jobs before them that rerun.
CHANGES = {
    "noise": (setting(noise=0.2), ALL, DATA),
    "tolerance": (setting(tolerance=0.01), ALL, {}),
    "grid": (setting(grid={"shape": [18] * 3}), ALL, OPERATOR | {"generated_model": 1, "file_model": 1}),
    "survey": (setting(survey={"seed": 1}), ALL, OPERATOR | {"survey": 1}),
    "coverage": (
        setting(coverages={"hole": {"remove_pairs": 30}}),
        MINE,
        {"coverage": 1, "synthetic_data": 2},
    ),
    "model": (
        setting(models={"checkerboard": {"block": 2}}),
        BOARD,
        {"generated_model": 1, "synthetic_data": 2},
    ),
    "a method's option": (setting(methods={"edges": {"options": {"precision": 0.01}}}), {"edges"}, {}),
    "a method's iterations": (setting(methods={"own": {"iterations": 7}}), {"own"}, {}),
    "statistics": (setting(statistics={"alpha": 0.01}), set(), {}),
    "fewer seeds": (setting(seeds=1), set(), {}),
    "a file's content": (
        lambda: np.save("model.npy", np.eye(16)[None].repeat(16, 0)),
        MINE,
        {"file_model": 1, "synthetic_data": 2},
    ),
    "a file's name": (rename_model, set(), {}),
    "the kernel's source": (module("forward/quadrature"), ALL, OPERATOR),
    "the noise's source": (module("forward/noise"), ALL, DATA),
    "the search's source": (module("discrepancy"), ALL, {}),
    "one method's source": (module("methods/tikhonov"), {"laplacian"}, {}),
    "one wavelet's source": (module("transforms/dual_tree"), {"l1-dt"}, {}),
    "a user's method": (edit("own.py"), {"own"}, {}),
    "a script": (edit("scripts/invert.py"), ALL, {}),
    "the metrics' source": (module("analysis/metrics"), set(), {}),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_reruns_what_depends_on_it(study, name):
    change, methods, earlier = CHANGES[name]
    change()
    jobs = stale()
    runs = sorted((job.wildcards["method"], job.wildcards["seed"]) for job in jobs if job.rule == "invert")
    assert runs == [(method, seed) for method in sorted(methods) for seed in (0, 1)]
    later = ("invert", "summary", "tables", "figures", "report")
    assert Counter(job.rule for job in jobs if job.rule not in later) == earlier
    assert methods <= {job.wildcards["method"] for job in jobs if job.rule == "summary"}
    assert {"tables", "report"} <= {job.rule for job in jobs}


EXACT = {
    "more seeds": (
        setting(seeds=3),
        {"synthetic_data": 2, "invert": 5, "summary": 5, "tables": 1, "figures": 2, "report": 1},
    ),
    "a figure's source": (module("figures/style"), {"figures": 5, "report": 1}),
    "the page's template": (edit("src/tomoreg/report/templates/page.css"), {"report": 1}),
    "an edited report": (edit("results/report.html"), {"report": 1}),
    "a deleted figure": (
        lambda: Path("results/figures/survey/coverage.pdf").unlink(),
        {"figures": 1, "report": 1},
    ),
    "a file's date": (lambda: os.utime("model.npy", (2e9, 2e9)), {}),
    "the seeds' order": (setting(seeds=[1, 0]), {}),
    "a number's spelling": (setting(noise="1e-1"), {}),
    "threads": (setting(threads=2), {}),
    "an unused model": (setting(models={"salt": {"seed": 5}}), {}),
    "an unused method's source": (module("methods/tgv"), {}),
    "a moved folder": (move_results, {}),
}


@pytest.mark.parametrize("name", EXACT)
def test_a_change_reruns_exactly_these_jobs(study, name):
    change, expected = EXACT[name]
    change()
    assert Counter(job.rule for job in stale()) == expected


def test_snakemake_runs_the_stale_jobs_and_no_others(study):
    edit("own.py")()
    shutil.rmtree("results/data/checkerboard/full/seed1.zarr")  # rebuilt as it was: its inversions stand
    expected = {"synthetic_data": 1, "invert": 2, "summary": 1, "tables": 1, "figures": 2, "report": 1}
    assert Counter(job.rule for job in stale()) == job_counts(study.run("-n")) == expected
