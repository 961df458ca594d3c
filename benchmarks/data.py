"""The data sets that some benchmarks read. They are not shipped.

TOMOREG_BENCHMARK_DATA names their folder. docs/results/field-data.md gives their sources.
"""

import os
from pathlib import Path

_VARIABLE = "TOMOREG_BENCHMARK_DATA"
DATA = Path(os.environ.get(_VARIABLE) or Path(__file__).resolve().parents[2] / "shared" / "data").resolve()
AUSTRALIA = DATA / "australia_rayleigh_5s.csv"
REAL_LINES = "refrapy_01", "refrapy_02", "schilthorn"  # each is a .sgt file


def is_missing(benchmark: str, needed: Path = DATA) -> bool:
    """Whether the benchmark has to be skipped for lack of its data. If so, it prints why."""
    if not needed.exists():
        print(f"Skipped {benchmark}: {needed} is missing. Name the folder of the data sets in {_VARIABLE}.")
    return not needed.exists()
