"""The tables of ratios to the first release."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from benchmarks.critical_path import finished_jobs
from benchmarks.release.trees import RELEASE, ROOT, Tree, export_release
from benchmarks.table import heading, row
from tomoreg.config.schema import DEFAULTS

_OURS = Tree(ROOT)
_SAMPLED_STEPS = 100


class _Cell(NamedTuple):
    method: str
    iterations: int
    steps: int  # of all its trials
    seconds: float
    error: float


def _cells(folder: Path) -> dict[str, _Cell]:
    cells = {}
    for store in sorted(folder.glob("results/reconstructions/*/*/*/seed0.zarr")):
        model, coverage, method = store.parts[-4:-1]
        run = xr.open_zarr(store, chunks=None)
        truth = xr.open_zarr(folder / f"results/models/{model}.zarr", chunks=None)["model"].values
        cells[f"{model}/{coverage}/{method}"] = _Cell(
            method,
            run.attrs["iterations"],
            steps=int(run["trial_iterations"].values.sum()),
            seconds=run.attrs["seconds"],
            error=100 * float(np.linalg.norm(run["model"].values - truth) / np.linalg.norm(truth)),
        )
    return cells


@contextmanager
def _release() -> Iterator[tuple[Tree, Path]]:
    """And a scratch folder. Both trees have compiled their loops."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        release = export_release(scratch / "release")
        release.quick(scratch / "warming-theirs")
        _OURS.quick(scratch / "warming-ours")
        yield release, scratch


def _compare(work: str, theirs: float, ours: float, remark: str = "") -> None:
    row(work, f"{theirs:.1f}", f"{ours:.1f}", f"{theirs / ours:.2f}×", remark)


def short_work() -> None:
    with _release() as (release, scratch):
        heading("work", f"{RELEASE} (s)", "now (s)", "ratio", "")
        before, now = release.quick(scratch / "quick-theirs"), _OURS.quick(scratch / "quick-ours")
        _compare("`make quick`, wall", before.wall, now.wall)
        _compare("`make quick`, CPU", before.cpu, now.cpu)

        needed = "results/spectrum.zarr", "results/data/salt/full/seed0.zarr"
        release.run(scratch / "full-size", {}, *needed)
        for method in ("tv", "l1-dt", "laplacian"):
            theirs, ours = (
                tree.invert(scratch / "full-size/results", method, "converged") for tree in (release, _OURS)
            )
            errors = f"errors {theirs['error']:.2f} and {ours['error']:.2f}"
            remark = f"{errors}, in {theirs['steps']} and {ours['steps']} steps"
            _compare(f"converged `{method}`, CPU", theirs["seconds"], ours["seconds"], remark)


def _retimed(release: Tree, folder: Path, scratch: Path) -> tuple[float, dict[str, _Cell]]:
    """The CPU time and the cells of a finished study of the release, as if it ran now.

    The study runs with a few steps a cell, and the steps that it then lacks are added at their present price.
    """
    experiments = [experiment | {"iterations": 20} for experiment in DEFAULTS["experiments"]]
    total = release.run(scratch, {"experiments": experiments, "tolerance": 0.5}).cpu
    cells, begun = _cells(folder), _cells(scratch)
    if cells.keys() != begun.keys():
        raise SystemExit(f"{folder}: the paper's study is not finished there.")
    methods = {cell.method for cell in cells.values()}
    price = {name: release.invert(scratch / "results", name, _SAMPLED_STEPS)["seconds"] for name in methods}
    for name, cell in cells.items():
        lacking = (cell.steps - begun[name].steps) * price[cell.method]
        cells[name] = cell._replace(seconds=begun[name].seconds + lacking)
        total += lacking
    return total, cells


def whole_study(our_folder: Path, their_folder: Path | None) -> None:
    """A folder that holds a finished study is read instead of run."""
    with _release() as (release, scratch):
        if (our_folder / "results").exists():
            our_cpu = sum(job.seconds * job.threads for job in finished_jobs(our_folder).values())
        else:
            our_cpu = _OURS.run(our_folder, {}).cpu
        if their_folder:
            their_cpu, theirs = _retimed(release, their_folder, scratch / "study")
        else:
            their_cpu, theirs = release.run(scratch / "study", {}).cpu, _cells(scratch / "study")
    ours = _cells(our_folder)

    heading("work", f"{RELEASE} (s)", "now (s)", "ratio", "")
    _compare("the paper's study, CPU", their_cpu, our_cpu)
    (their_name, their_job), (our_name, our_job) = (
        max(cells.items(), key=lambda item: item[1].seconds) for cells in (theirs, ours)
    )
    _compare("its longest job", their_job.seconds, our_job.seconds, f"{their_name} and {our_name}")

    heading("cell", "iterations", f"runs, {RELEASE}", "runs now", f"error, {RELEASE}", "its change")
    for name, before in theirs.items():
        runs = (f"{cell.steps / cell.iterations:.2f}" for cell in (before, ours[name]))
        row(name, before.iterations, *runs, f"{before.error:.2f}", f"{ours[name].error - before.error:+.3f}")
