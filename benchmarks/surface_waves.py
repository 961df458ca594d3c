"""python -m benchmarks.surface_waves [australia] [growth] [tenfold]

australia: Australia's Rayleigh-wave paths from `init` to the report, with fold = row mod 5.
growth: one inversion of a made-up network with as many paths, and with ten times as many.
tenfold: the larger of those from `init` to the report.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from benchmarks.commands import picks_to_report
from benchmarks.data import AUSTRALIA, is_missing
from benchmarks.memory import apart
from benchmarks.table import heading, row
from tomoreg.fitting.driver import Inversion
from tomoreg.fitting.error_estimate import estimated_errors
from tomoreg.inversion import Solver
from tomoreg.methods.registry import make_method
from tomoreg.models.generated import smooth_background
from tomoreg.physics.parameterization import Observations
from tomoreg.physics.sphere.grid import MapGrid
from tomoreg.physics.sphere.network import network_geometry
from tomoreg.physics.sphere.physics import GreatCircles

PATHS = 15_661, 156_610
METHODS = "l2", "laplacian", "tv"
_STATIONS, _NEIGHBOURS = 4000, 1000
_CELL_KM = 20  # as for Australia


def held_out_rms(residuals: Path) -> float:
    """In ms/km, over all paths, from a table of velocities in m/s."""
    table = pd.read_csv(residuals)
    return float(np.sqrt(np.mean((1e6 / table["observed"] - 1e6 / table["held_out"]) ** 2)))


def table_to_report(table: pd.DataFrame) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        table.assign(fold=table.index % 5).to_csv(folder / "paths.csv", index=False)
        wall, cpu = picks_to_report(folder / "paths.csv")
        heading("paths", "table to report (s)", "CPU (s)")
        row(f"{len(table):,}", f"{wall:.0f}", f"{cpu:.0f}")
        heading("method", "held-out RMS (ms/km)", "its job (s)", "peak (MB)")
        for run in pd.read_csv(folder / "results/errors.csv").sort_values("cv_misfit").itertuples():
            rms = held_out_rms(folder / f"results/residuals/site/full/{run.method}.csv")
            row(run.method, f"{rms:.2f}", f"{run.seconds:.0f}", f"{run.peak_mb:.0f}")


def australia() -> None:
    if not is_missing("australia", AUSTRALIA):
        table_to_report(pd.read_csv(AUSTRALIA))


def made_up_paths(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The two ends of random paths across Australia. As in the real network, most are short."""
    rng = np.random.default_rng(0)
    stations = rng.uniform((-42, 115), (-12, 152), (_STATIONS, 2))
    neighbours = KDTree(stations).query(stations, _NEIGHBOURS)[1]
    first = rng.integers(_STATIONS, size=count)
    rank = (_NEIGHBOURS ** np.sqrt(rng.random(count))).astype(int)
    return stations[first], stations[neighbours[first, rank]]


def great_circles(start: np.ndarray, end: np.ndarray) -> GreatCircles:
    geometry = network_geometry(MapGrid.around(start, end, _CELL_KM), start, end)
    return GreatCircles(
        geometry.dataset().assign_attrs(quantity="velocity", unit="m/s", scale=1e-3), geometry.grid
    )


def made_up_velocities(physics: GreatCircles) -> np.ndarray:
    clean = physics.predict(3000 * (1 + smooth_background(physics.grid.shape, 0, std=0.04)))
    noise = 0.1 / np.sqrt(physics.lengths) * np.random.default_rng(1).standard_normal(len(clean))
    return clean * (1 + noise)


def one_inversion(count: int) -> list[str]:
    """The size of the matrix, and the CPU seconds of each stage."""
    start, end = made_up_paths(count)
    clock = [time.process_time()]
    physics = great_circles(start, end)
    data = Observations(np.arange(count), made_up_velocities(physics), None)
    clock.append(time.process_time())
    for name in METHODS:
        inversion = Inversion(
            physics, data, Solver(make_method(name), None, 1e-3), errors_of=estimated_errors
        )
        assert inversion.fit(inversion.targets.first).fit.reached
        clock.append(time.process_time())
    entries = physics.sensitivity(np.ones(physics.grid.shape), physics.rows).nnz
    return [f"{entries / 1e6:.1f}", *(f"{seconds:.1f}" for seconds in np.diff(clock))]


def growth() -> None:
    heading("paths", "entries (millions)", "matrix (s)", *(f"{name} (s)" for name in METHODS), "peak (MB)")
    for count in PATHS:
        figures, memory = apart(one_inversion, count)
        row(f"{count:,}", *figures, f"{memory:.0f}")


def made_up_table(count: int) -> pd.DataFrame:
    start, end = made_up_paths(count)
    columns = np.column_stack([start, end, made_up_velocities(great_circles(start, end))])
    return pd.DataFrame(columns, columns=["lat1", "lon1", "lat2", "lon2", "velocity_m_s"])


def tenfold() -> None:
    table_to_report(made_up_table(PATHS[1]))


def main(names: list[str] | None = None) -> None:
    for name in names or ["australia", "growth"]:
        {"australia": australia, "growth": growth, "tenfold": tenfold}[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
