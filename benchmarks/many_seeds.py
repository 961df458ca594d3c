"""How the dry run and the aggregation grow with the seeds of the whole study's 23 cells.

No inversion is run: the stores are sealed copies of a few reconstructions on a 16³ grid.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import tomoreg
from tomoreg.analysis.summary import summarize
from tomoreg.config.load import read_settings, validated
from tomoreg.forward.grid import AXES
from tomoreg.models.generated import checkerboard
from tomoreg.stores.fit_dataset import fit_dataset
from tomoreg.stores.seal import SEAL, seal
from tomoreg.stores.store import write_store
from tomoreg.typesetting.tables import write_tables
from tomoreg.workflow.plan import AGGREGATING, Plan

SEEDS = (50, 100, 200)
_DRY_RUN = [str(Path(sys.executable).with_name("tomoreg")), "run", "--dry-run"]
# A child's peak memory starts from its parent's, so a small process stands between.
_METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
megabytes = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)
print(f"{used.ru_utime + used.ru_stime:.1f} s, {megabytes:.0f} MB")
"""


def _measure(command: list[str], folder: Path) -> str:
    return subprocess.check_output([sys.executable, "-c", _METER, *command], cwd=folder, text=True).strip()


def _plan(folder: Path) -> Plan:
    return Plan(validated([read_settings(folder / "config.yaml")]))


def _fabricate(plan: Plan, folder: Path) -> None:
    grid, rng = plan.setup.grid, np.random.default_rng(0)
    model, matrix = checkerboard(grid.shape, 4), rng.standard_normal((200, grid.size), np.float32)
    templates = [folder / f"template{n}.zarr" for n in range(7)]
    for template in templates:
        noise = rng.standard_normal(200, np.float32)
        data, norm = matrix @ model.ravel() + noise, float(np.linalg.norm(noise))
        fit = tomoreg.invert(matrix, data, "l2", shape=grid.shape, noise_norm=norm, iterations=100)
        write_store(template, fit_dataset(fit, grid, "mu", len(data)).assign_attrs(seconds=1, peak_mb=1))
        (template / SEAL).unlink()
    setting = xr.Dataset(
        {"model": (AXES, model)}, grid.coords, {"hole_centre": [0, 0, 0], "hole_radius": 0.5}
    )
    for job in plan.jobs.values():
        if "seed" in job.wildcards:
            shutil.copytree(templates[rng.integers(len(templates))], job.outputs[0], copy_function=os.link)
            seal(job.outputs[0], job.fingerprint)
        elif job.rule not in AGGREGATING:
            write_store(job.outputs[0], setting, fingerprint=job.fingerprint)


def _aggregate(plan: Plan) -> None:
    """The work of the 23 summary jobs and of the tables, in one process."""
    for job in plan.jobs.values():
        if job.rule == "summary":
            write_store(job.outputs[0], summarize(plan.layout, job.settings["cell"], job.settings["hole"]))
    write_tables(plan.layout, plan.study)


def main() -> None:
    print("| seeds | runs | jobs | dry run, nothing built | dry run, every run built | aggregation |")
    print("|---:|---:|---:|---:|---:|---:|")
    for seeds in SEEDS:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            settings = {"seeds": seeds, "grid": {"shape": [16] * 3}, "output": str(folder / "results")}
            (folder / "config.yaml").write_text(json.dumps(settings))
            plan, unbuilt = _plan(folder), _measure(_DRY_RUN, folder)
            _fabricate(plan, folder)
            built, aggregation = (
                _measure(_DRY_RUN, folder),
                _measure([sys.executable, __file__, name], folder),
            )
            runs = seeds * len(plan.cells)
            print(
                f"| {seeds} | {runs} | {len(plan.jobs)} | {unbuilt} | {built} | {aggregation} |", flush=True
            )


if __name__ == "__main__":
    _aggregate(_plan(Path(sys.argv[1]))) if sys.argv[1:] else main()
