"""python -m benchmarks.surface_waves [australia] [growth]

australia: the Rayleigh-wave table in ../shared/data from `init` to the report, with fold = row mod 5.
growth: one inversion of a made-up network with as many paths, and with ten times as many.
"""

import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from tomoreg.measured.physics import Observations, Solver
from tomoreg.measured.sphere.grid import MapGrid
from tomoreg.measured.sphere.physics import GreatCircles
from tomoreg.measured.sphere.quantity import Quantity
from tomoreg.methods.registry import make_method
from tomoreg.models.generated import smooth_background

AUSTRALIA = Path(__file__).resolve().parents[2] / "shared" / "data" / "australia_rayleigh_5s.csv"
PATHS = 15_661, 156_610
METHODS = "l2", "laplacian", "tv"
_STATIONS, _NEIGHBOURS = 4000, 1000
_KB_PER_MB = 1024


def _row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def _header(*names: str) -> None:
    print()
    _row(*names)
    _row(*["---"] * len(names))


def held_out_rms(residuals: Path) -> float:
    """In ms/km, over all paths, from a table of velocities in m/s."""
    table = pd.read_csv(residuals)
    return float(np.sqrt(np.mean((1e6 / table["observed"] - 1e6 / table["held_out"]) ** 2)))


def australia(folder: Path, cores: int = 2) -> None:
    table = pd.read_csv(AUSTRALIA)
    table.assign(fold=table.index % 5).to_csv(folder / "paths.csv", index=False)
    started = time.perf_counter()
    for command in (["init", "--picks", "paths.csv"], ["run", "--cores", str(cores)]):
        subprocess.run(["tomoreg", *command], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    wall, used = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    _header("table to report (s)", "CPU (s)", "largest job (MB)")
    _row(f"{wall:.0f}", f"{used.ru_utime + used.ru_stime:.0f}", f"{used.ru_maxrss / _KB_PER_MB:.0f}")
    _header("method", "held-out RMS (ms/km)")
    for path in sorted(folder.glob("results/residuals/*/*/*.csv"), key=held_out_rms):
        _row(path.stem, f"{held_out_rms(path):.2f}")


def made_up_paths(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Over Australia's extent, and of about its lengths: short ones are the commonest."""
    rng = np.random.default_rng(0)
    stations = rng.uniform((-42, 115), (-12, 152), (_STATIONS, 2))
    neighbours = KDTree(stations).query(stations, _NEIGHBOURS)[1]
    first = rng.integers(_STATIONS, size=count)
    rank = (_NEIGHBOURS ** np.sqrt(rng.random(count))).astype(int)
    return stations[first], stations[neighbours[first, rank]]


def one_inversion(count: int) -> list[str]:
    """The CPU seconds of each stage, and the process's peak memory."""
    start, end = made_up_paths(count)
    clock = [time.process_time()]
    physics = GreatCircles(MapGrid.around(start, end, 20), start, end, Quantity("velocity", "km/s", 1))
    clean = physics.predict(3 * (1 + smooth_background(physics.grid.shape, 0, std=0.04)))
    clock.append(time.process_time())
    noise = 0.1 / np.sqrt(physics.length_km) * np.random.default_rng(1).standard_normal(count)
    data = Observations(np.arange(count), clean * (1 + noise), None)
    for name in METHODS:
        assert physics.begin(data, Solver(make_method(name), None, 1e-3)).fit(1.0).fit.reached
        clock.append(time.process_time())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _KB_PER_MB
    return [f"{physics.shares.nnz / 1e6:.1f}", *(f"{s:.1f}" for s in np.diff(clock)), f"{peak:.0f}"]


def growth() -> None:
    _header("paths", "entries (millions)", "matrix (s)", *(f"{name} (s)" for name in METHODS), "peak (MB)")
    for count in PATHS:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            _row(f"{count:,}", *process.submit(one_inversion, count).result())


def main(names: tuple[str, ...] = ("australia", "growth")) -> None:
    if "australia" in names and not AUSTRALIA.exists():
        print(f"Skipped: ../shared/data/{AUSTRALIA.name} is missing.")
    elif "australia" in names:
        with tempfile.TemporaryDirectory() as folder:
            australia(Path(folder))
    if "growth" in names:
        growth()


if __name__ == "__main__":
    main(tuple(sys.argv[1:])) if sys.argv[1:] else main()
