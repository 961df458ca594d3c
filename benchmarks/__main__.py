"""python -m benchmarks [NAME ...]: runs the named benchmarks, or all, and prints Markdown tables.

In a comparison, tomoreg and its peer each run in a process of their own, so that each has its own peak
memory. `release`, `real-data` and `study` also time an earlier release, and need the git history.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import cells, critical_path, growth, large_matrix, parts, sizes, surface_waves, tuning
from benchmarks.first_arrivals import tables as first_arrivals
from benchmarks.memory import apart
from benchmarks.release import ratios, real_data
from benchmarks.sites import tables as sites
from benchmarks.table import heading, row

COMPARISONS = {
    "products": (parts.products, parts.products_peer),
    "kernels": (parts.kernels, parts.kernels_peer),
    "dual-tree": (parts.dual_tree, parts.dual_tree_peer),
    "l1-d4": (cells.l1_d4, cells.l1_d4_peer),
    "tv": (cells.tv, cells.tv_peer),
    "general": (parts.general, parts.general_peer),
}


def against_peers(names: list[str]) -> None:
    heading("work", "tomoreg (s)", "peer (s)", "ratio", "tomoreg (MB)", "peer (MB)", "results differ by")
    for name in names:
        ((ours, result), memory), ((peers, expected), peer_memory) = map(apart, COMPARISONS[name])
        difference = np.linalg.norm(result.ravel() - expected.ravel()) / np.linalg.norm(expected)
        row(
            name,
            f"{ours:.3g}",
            f"{peers:.4g}",
            f"{peers / ours:.1f}×",
            f"{memory:.0f}",
            f"{peer_memory:.0f}",
            f"{difference:.0e}",
        )


def with_growth() -> None:
    heading("grid", "pairs", *growth.COLUMNS, "peak (MB)")
    for side, pairs in growth.SIZES:
        figures, memory = apart(growth.measure, side, pairs)
        row(f"{side}³", pairs, *figures, f"{memory:.0f}")


def main() -> None:
    others = {
        "growth": with_growth,
        "first-arrivals": first_arrivals.main,
        "sites": sites.main,
        "surface-waves": surface_waves.main,
        "sizes": sizes.main,
        "large-matrix": large_matrix.main,
        "tuning": tuning.main,
        "release": ratios.short_work,
        "real-data": real_data.main,
        "study": lambda: ratios.whole_study(given.folder),
        "critical-path": lambda: critical_path.main(given.folder),
    }
    valid = [*COMPARISONS, *others]
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", default=valid, help=f"of {', '.join(valid)}; all by default")
    parser.add_argument(
        "--folder",
        type=Path,
        help="where `study` is to run the paper's study, and where `critical-path` reads it",
    )
    given = parser.parse_args()
    if unknown := set(given.names) - set(valid):
        parser.error(f"unknown benchmark {unknown.pop()}. Valid: {', '.join(valid)}.")
    if names := [name for name in given.names if name in COMPARISONS]:
        against_peers(names)
    with tempfile.TemporaryDirectory() as scratch:
        given.folder = given.folder or Path(scratch if "study" in given.names else ".")
        for name, measure in others.items():
            if name in given.names:
                measure()


if __name__ == "__main__":
    main()
