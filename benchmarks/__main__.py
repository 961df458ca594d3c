"""python -m benchmarks [NAME ...]: each side runs in a process of its own, for its peak memory."""

import sys

import numpy as np

from benchmarks import cells, growth, parts
from benchmarks.first_arrivals import tables as first_arrivals
from benchmarks.memory import apart

COMPARISONS = {
    "products": (parts.products, parts.products_peer),
    "kernels": (parts.kernels, parts.kernels_peer),
    "dual-tree": (parts.dual_tree, parts.dual_tree_peer),
    "l1-d4": (cells.l1_d4, cells.l1_d4_peer),
    "tv": (cells.tv, cells.tv_peer),
    "general": (parts.general, parts.general_peer),
}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main(names: list[str]) -> None:
    if unknown := set(names) - {*COMPARISONS, "growth", "first-arrivals"}:
        sys.exit(f"unknown benchmark {unknown.pop()}. Valid: {', '.join(COMPARISONS)}, growth, first-arrivals.")
    row("work", "tomoreg (s)", "peer (s)", "ratio", "tomoreg (MB)", "peer (MB)", "results differ by")
    row(*["---"] * 7)
    for name in (name for name in names if name in COMPARISONS):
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
    if "growth" in names:
        print()
        row("grid", "pairs", *growth.COLUMNS, "peak (MB)")
        row(*["---"] * (len(growth.COLUMNS) + 3))
        for side, pairs in growth.SIZES:
            figures, memory = apart(growth.measure, side, pairs)
            row(f"{side}³", pairs, *figures, f"{memory:.0f}")
    if "first-arrivals" in names:
        first_arrivals.main()


if __name__ == "__main__":
    main(sys.argv[1:] or [*COMPARISONS, "growth", "first-arrivals"])
