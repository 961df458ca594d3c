"""python -m benchmarks.large_matrix [SIZE ...]: a user's sparse matrix, from its file to the report."""

import re
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from scipy import sparse

from benchmarks.commands import RUN, run_tomoreg
from benchmarks.table import heading, row
from tomoreg.models.generated import checkerboard

GRIDS = {"10000": (25, 20, 20), "100000": (50, 50, 40)}  # there are as many rows as voxels
_ENTRIES_A_ROW = 500
_METHODS = ["lsqr", "laplacian", "tv"]


def tubes(shape: tuple[int, ...]) -> sparse.csr_array:
    """Straight tubes from one side of the grid to the opposite one, half along x and half along y."""
    rng, count, blocks = np.random.default_rng(0), int(np.prod(shape)) // 2, []
    around = np.array(sorted(np.ndindex(7, 7), key=lambda offset: np.hypot(offset[0] - 3.1, offset[1] - 3.2)))
    for axis in (0, 1):
        offsets = around[: _ENTRIES_A_ROW // shape[axis]]
        offsets = offsets - offsets.min(axis=0)
        room = np.delete(shape, axis) - offsets.max(axis=0)
        first, last = rng.uniform(0, room, (2, count, 1, 2))
        corners = (first + (last - first) * np.linspace(0, 1, shape[axis])[:, None]).astype(np.int32)
        strides = np.array([shape[1] * shape[2], shape[2], 1], np.int32)
        across = np.delete(strides, axis)
        axis_voxels = corners @ across + strides[axis] * np.arange(shape[axis], dtype=np.int32)
        voxels = (axis_voxels[:, :, None] + (offsets @ across).astype(np.int32)).ravel()
        weights = np.tile(np.linspace(1, 0.5, len(offsets), dtype=np.float32), count * shape[axis])
        starts = _ENTRIES_A_ROW * np.arange(count + 1, dtype=np.int32)
        blocks.append(sparse.csr_array((weights, voxels, starts), (count, 2 * count)))
    return sparse.vstack(blocks, format="csr")


def _write_files(folder: Path, shape: tuple[int, ...]) -> int:
    matrix = tubes(shape)
    sparse.save_npz(folder / "G.npz", matrix, compressed=False)
    clean = matrix @ checkerboard(shape, shape[0] // 4).ravel().astype(np.float32)
    error = 0.1 * clean.std()
    residuals = np.random.default_rng(0).normal(clean, error)
    pd.DataFrame({"residual": residuals, "error": error}).to_csv(folder / "dt.csv", index=False)
    return matrix.nnz


def _run(folder: Path, shape: tuple[int, ...], model: str) -> list[str]:
    config = {
        "output": model,
        "grid": {"shape": list(shape)},
        "survey": {"kind": "matrix", "path": "G.npz", "order": "C"},
        "models": {"residuals": {"kind": "measured", "path": "dt.csv", "quantity": "residual"}},
        "experiments": [{"model": model, "methods": _METHODS, "iterations": "converged"}],
    }
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    wall, cpu = run_tomoreg(folder, RUN)
    logs = "".join(path.read_text() for path in (folder / model / "logs").rglob("*.log"))
    peak = max(map(int, re.findall(r"peak memory (\d+) MB", logs)))
    runs = pd.read_csv(folder / model / "errors.csv")
    each = ", ".join(f"{run.method} {run.seconds:.0f}" for run in runs.itertuples())
    return [f"{wall:.0f}", f"{cpu:.0f}", str(peak), each, ", ".join(dict.fromkeys(runs["status"]))]


def main(sizes: list[str] | None = None) -> None:
    columns = "to the report (s)", "CPU (s)", "largest job (MB)", "each method (s)", "status"
    heading("rows and columns", "entries", "data", *columns)
    for size in sizes or GRIDS:
        with tempfile.TemporaryDirectory() as scratch:
            entries = _write_files(Path(scratch), GRIDS[size])
            for model in ("salt", "residuals"):
                row(f"{int(size):,}", f"{entries:,}", model, *_run(Path(scratch), GRIDS[size], model))


if __name__ == "__main__":
    main(sys.argv[1:])
