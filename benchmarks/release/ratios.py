"""The tables of ratios to the first release."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from benchmarks.release.trees import RELEASE, ROOT, Tree, export_release
from benchmarks.table import heading, row

_OURS = Tree(ROOT)


class _Cell(NamedTuple):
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
            run.attrs["iterations"],
            steps=int(run["trial_iterations"].values.sum()),
            seconds=run.attrs["seconds"],
            error=100 * float(np.linalg.norm(run["model"].values - truth) / np.linalg.norm(truth)),
        )
    return cells


@contextmanager
def _release() -> Iterator[tuple[Tree, Path]]:
    """Yields the release and a scratch folder, once both it and this checkout have compiled their loops."""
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
            theirs, ours = (tree.converge(scratch / "full-size/results", method) for tree in (release, _OURS))
            errors = f"errors {theirs['error']:.2f} and {ours['error']:.2f}"
            remark = f"{errors}, in {theirs['steps']} and {ours['steps']} steps"
            _compare(f"converged `{method}`, CPU", theirs["seconds"], ours["seconds"], remark)


def whole_study(our_folder: Path) -> None:
    if (our_folder / "results").exists():
        raise SystemExit(f"{our_folder}: it holds results, so the study would not run. Name a new --folder.")
    with _release() as (release, scratch):
        now, before = _OURS.run(our_folder, {}), release.run(scratch / "study", {})
        ours, theirs = _cells(our_folder), _cells(scratch / "study")

    heading("work", f"{RELEASE} (s)", "now (s)", "ratio", "")
    _compare("the paper's study, CPU", before.cpu, now.cpu)
    _compare("the paper's study, wall", before.wall, now.wall)
    (their_name, their_job), (our_name, our_job) = (
        max(cells.items(), key=lambda item: item[1].seconds) for cells in (theirs, ours)
    )
    _compare("its longest job", their_job.seconds, our_job.seconds, f"{their_name} and {our_name}")

    heading("cell", "iterations", f"runs, {RELEASE}", "runs now", f"error, {RELEASE}", "its change")
    for name, then in theirs.items():
        runs = (f"{cell.steps / cell.iterations:.2f}" for cell in (then, ours[name]))
        row(name, then.iterations, *runs, f"{then.error:.2f}", f"{ours[name].error - then.error:+.3f}")
