"""python -m benchmarks.sizes [NAME ...]: made-up tables from `init` to the report, with `init`'s methods."""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import surface_waves
from benchmarks.commands import picks_to_report
from benchmarks.table import heading, row

_NOISE = 5e-4  # s


def _picks(shots: np.ndarray, geophones: np.ndarray) -> pd.DataFrame:
    """Between points (x, y) on level ground, over 500, 1600 and 4000 m/s. Both refractors deepen along x."""
    source, receiver = np.repeat(shots, len(geophones), axis=0), np.tile(geophones, (len(shots), 1))
    offset = np.linalg.norm(receiver - source, axis=1)
    depth = 0.8 + 0.2 * (source + receiver)[:, 0] / geophones[:, 0].max()
    time = np.min([offset / 500, offset / 1600 + 0.0114 * depth, offset / 4000 + 0.024 * depth], axis=0)
    time += np.random.default_rng(0).normal(0, _NOISE, len(time))
    ends = {
        f"{end}_{axis} [m]": values
        for end, points in (("source", source), ("receiver", receiver))
        for axis, values in zip(("x", "y", "elevation"), [*points.T, 0], strict=True)
    }
    return pd.DataFrame(ends | {"time [s]": time.clip(1e-4), "error [s]": _NOISE})


def line(shots: int, geophones: int) -> pd.DataFrame:
    along = np.linspace(-0.7, 2 * geophones - 1.3, shots), 2.0 * np.arange(geophones)
    return _picks(*(np.column_stack([x, 0 * x]) for x in along))


def array() -> pd.DataFrame:
    """25 shots into 200 geophones."""
    shots = np.stack(np.meshgrid(np.linspace(1, 94, 5), np.linspace(1, 71, 5)), axis=-1)
    geophones = np.stack(np.meshgrid(5.0 * np.arange(20), 8.0 * np.arange(10)), axis=-1)
    return _picks(shots.reshape(-1, 2), geophones.reshape(-1, 2))


TABLES: dict[str, Callable[[], pd.DataFrame]] = {
    "line-200": partial(line, 5, 40),
    "line-2000": partial(line, 20, 100),
    "line-10000": partial(line, 100, 100),
    "3d-5000": array,
    "map-100": partial(surface_waves.made_up_table, 100),
    "map-100000": partial(surface_waves.made_up_table, 100_000),
}


def main(names: list[str] | None = None) -> None:
    heading("table", "to the report (s)", "CPU (s)", "largest job (MB)", "held-out misfits", "status")
    for name in names or TABLES:
        with tempfile.TemporaryDirectory() as scratch:
            TABLES[name]().to_csv(picks := Path(scratch) / "picks.csv", index=False)
            wall, cpu = picks_to_report(picks)
            runs = pd.read_csv(Path(scratch) / "results/errors.csv")
        misfits = ", ".join(f"{run.method} {run.cv_misfit:.3g}" for run in runs.itertuples())
        status = ", ".join(dict.fromkeys(runs["status"])) + ", no verdict" * any(runs["no_verdict"].notna())
        row(name, f"{wall:.0f}", f"{cpu:.0f}", f"{runs['peak_mb'].max():.0f}", misfits, status)


if __name__ == "__main__":
    main(sys.argv[1:])
