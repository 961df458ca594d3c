"""How the dry run and the aggregation grow with the number of seeds of the paper's study.

No inversion is run: the stores are sealed copies of a few reconstructions on a 16³ grid.
"""

import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import tomoreg
from tomoreg.analysis.summary import summarize
from tomoreg.forward.grid import AXES, Grid
from tomoreg.models.generated import checkerboard
from tomoreg.stores.fit_dataset import fit_dataset
from tomoreg.stores.seal import SEAL, seal
from tomoreg.stores.store import write_store
from tomoreg.typesetting.tables import write_tables
from tomoreg.workflow.audit import Job, digest
from tomoreg.workflow.sources import WORKFLOW

SEEDS = (50, 200)
_AGGREGATING = ("summary", "tables", "figures", "report")
# A fabricated seal needs each job's inputs and params. The audit receives those, so `_fabricate` replaces it.
_FABRICATING = f"""
include: "{WORKFLOW}/Snakefile"
import runpy
session.audit = runpy.run_path("{Path(__file__).resolve()}")["_fabricate"]
"""
_DRY_RUN = [str(Path(sys.executable).with_name("tomoreg")), "run", "--dry-run"]
# A child's peak memory starts from its parent's, so a small process starts the command.
_METER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
megabytes = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)
print(f"{used.ru_utime + used.ru_stime:.1f} s, {megabytes:.0f} MB")
"""


def _measure(command: list[str], folder: Path) -> str:
    return subprocess.check_output([sys.executable, "-c", _METER, *command], cwd=folder, text=True).strip()


def _fabricate(planned: list[Any]) -> tuple[list[Any], list[Any]]:
    grid, rng = Grid((16, 16, 16)), np.random.default_rng(0)
    model, matrix = checkerboard(grid.shape, 4), rng.standard_normal((200, grid.size), np.float32)
    templates = [Path(f"template{n}.zarr") for n in range(7)]
    for template in templates:
        noise = rng.standard_normal(200, np.float32)
        data, norm = matrix @ model.ravel() + noise, float(np.linalg.norm(noise))
        fit = tomoreg.invert(matrix, data, "l2", shape=grid.shape, noise_norm=norm, iterations=100)
        write_store(template, fit_dataset(fit, grid, "mu", len(data)).assign_attrs(seconds=1, peak_mb=1))
        (template / SEAL).unlink()
    setting = xr.Dataset(
        {"model": (AXES, model)}, grid.coords, {"hole_centre": [0, 0, 0], "hole_radius": 0.5}
    )
    jobs = list(map(Job.of, planned))
    makers = {path: job for job in jobs for path in job.outputs}
    for job in TopologicalSorter({job: map(makers.__getitem__, job.inputs) for job in jobs}).static_order():
        recipe = job.recipe()
        if "seed" in job.wildcards:
            shutil.copytree(templates[rng.integers(len(templates))], job.outputs[0], copy_function=os.link)
            seal(job.outputs[0], digest(recipe), recipe)
        elif job.script not in _AGGREGATING:
            write_store(job.outputs[0], setting, fingerprint=digest(recipe), recipe=recipe)
    Path("jobs.pickle").write_bytes(pickle.dumps(jobs))
    return [], []


def _aggregate() -> None:
    """The work of the 23 summary jobs and of the tables, in one process."""
    jobs = pickle.loads(Path("jobs.pickle").read_bytes())
    for job in (job for job in jobs if job.script == "summary"):
        runs, models, holes = (
            [path for path in job.inputs if folder in path.parts]
            for folder in ("reconstructions", "models", "coverages")
        )
        write_store(job.outputs[0], summarize(job.params["seeds"], runs, models, holes))
    (job,) = (job for job in jobs if job.script == "tables")
    errors, significance, _curves, *tables = job.outputs
    write_tables(job.params["study"], job.inputs, errors, significance, tables)


def main() -> None:
    print("| seeds | runs | jobs | dry run, nothing built | dry run, every run built | aggregation |")
    print("|---:|---:|---:|---:|---:|---:|")
    for seeds in SEEDS:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            (folder / "config.yaml").write_text(json.dumps({"seeds": seeds, "grid": {"shape": [16] * 3}}))
            (folder / "Snakefile").write_text(_FABRICATING)
            unbuilt = _measure(_DRY_RUN, folder)
            _measure([sys.executable, "-m", "snakemake", "--dry-run", "all"], folder)
            built = _measure(_DRY_RUN, folder)
            aggregation = _measure([sys.executable, __file__, "aggregate"], folder)
            jobs = pickle.loads((folder / "jobs.pickle").read_bytes())
            runs = sum(job.script == "invert" for job in jobs)
            print(f"| {seeds} | {runs} | {len(jobs)} | {unbuilt} | {built} | {aggregation} |", flush=True)


if __name__ == "__main__":
    _aggregate() if sys.argv[1:] else main()
