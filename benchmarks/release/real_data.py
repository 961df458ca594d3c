"""The field data from `init` to the report, with this tree and with the release d1c0648."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.data import AUSTRALIA, DATA, REAL_LINES, is_missing
from benchmarks.release.trees import ROOT, Tree, export_release
from benchmarks.table import heading, row

_RELEASE = "d1c0648"
_WARMING = "refrapy_01.sgt"


def _held_out(folder: Path, is_map: bool) -> str:
    """Each method's RMS: in ms for times in s, and in ms/km for velocities in m/s."""
    sizes = []
    for path in sorted(folder.glob("results/residuals/site/full/*.csv")):
        observed, held_out = pd.read_csv(path)[["observed", "held_out"]].to_numpy().T
        misses = 1e6 / observed - 1e6 / held_out if is_map else 1e3 * (observed - held_out)
        sizes.append(f"{path.stem} {np.sqrt(np.mean(misses**2)):.3f}")
    return ", ".join(sizes)


def _tables(scratch: Path) -> list[Path]:
    paths = pd.read_csv(AUSTRALIA)
    paths.assign(fold=paths.index % 5).to_csv(scratch / "australia.csv", index=False)
    lines = [Path(shutil.copy(DATA / f"{name}.sgt", scratch)) for name in REAL_LINES]
    return [*lines, scratch / "australia.csv"]


def main() -> None:
    if is_missing("real-data"):
        return
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        trees = {_RELEASE: export_release(scratch / "release", _RELEASE), "now": Tree(ROOT)}
        tables = _tables(scratch)
        for title, tree in trees.items():  # so that both have compiled their loops
            tree.table_to_report(scratch / f"warming-{title}", scratch / _WARMING)
        heading("table", "tree", "to the report (s)", "CPU (s)", "ratios", "held-out RMS (ms, or ms/km)")
        for table in tables:
            first = None
            for title, tree in trees.items():
                spent = tree.table_to_report(folder := scratch / f"{table.stem}-{title}", table)
                ratios = f"{first.wall / spent.wall:.2f}× and {first.cpu / spent.cpu:.2f}×" if first else ""
                held_out, first = _held_out(folder, is_map=table.suffix == ".csv"), spent
                row(table.stem, title, f"{spent.wall:.1f}", f"{spent.cpu:.1f}", ratios, held_out)
