"""The longest chain of jobs in the paper's study, and the wall time to expect on more cores."""

import base64
import heapq
import json
import os
import re
import sys
from collections.abc import Mapping
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path
from typing import NamedTuple

import xarray as xr

import tomoreg
from benchmarks.study import timed
from benchmarks.table import heading, row
from tomoreg.config.load import validated
from tomoreg.native.threads import thread_count
from tomoreg.study.study import Study

CORES = (2, 8, 64)
_SAMPLED_STEPS = 30


class Job(NamedTuple):
    rule: str
    seconds: float
    threads: int
    needs: frozenset[str]


Jobs = Mapping[str, Job]  # by the path of the log


def finished_jobs(folder: Path) -> dict[str, Job]:
    """Reads Snakemake's metadata, in which the path of each record is the name of its output in base64."""
    top, records = folder / ".snakemake/metadata", {}
    for path in filter(Path.is_file, top.rglob("*")):
        output = base64.urlsafe_b64decode("".join(part.lstrip("@") for part in path.relative_to(top).parts))
        if (record := json.loads(path.read_text())).get("log"):
            records[output.decode()] = record
    if not records:
        sys.exit(f"{folder}: no study has run there. Run `make study` first.")
    jobs = {}
    for record in records.values():
        log = record["log"][0]
        threads = re.search(r"threads: (\d+)", (folder / log).read_text())
        needs = frozenset(records[name]["log"][0] for name in record["input"] if name in records)
        seconds = record["endtime"] - record["starttime"]
        jobs[log] = Job(record["rule"], seconds, int(threads[1]) if threads else 1, needs)
    return jobs


def longest_chain(jobs: Jobs) -> list[str]:
    chains: dict[str, list[str]] = {}

    def length(chain: list[str]) -> float:
        return sum(jobs[name].seconds for name in chain)

    for name in TopologicalSorter({name: job.needs for name, job in jobs.items()}).static_order():
        chains[name] = [*max((chains[need] for need in jobs[name].needs), key=length, default=[]), name]
    return max(chains.values(), key=length)


def wall_seconds(jobs: Jobs, cores: int) -> float:
    """Simulates a run in which free cores always go to the largest job that is ready and fits."""
    waiting = sorted(jobs, key=lambda name: -jobs[name].seconds * jobs[name].threads)
    now, free, done, running = 0.0, cores, set(), []
    while waiting or running:
        for name in list(waiting):
            if jobs[name].needs <= done and jobs[name].threads <= free:
                waiting.remove(name)
                free -= jobs[name].threads
                heapq.heappush(running, (now + jobs[name].seconds, name))
        now, name = heapq.heappop(running)
        free += jobs[name].threads
        done.add(name)
    return now


@cache
def _step_speedup(folder: Path, method: str) -> float:
    """How many times faster an inversion runs on all the cores of this machine than on one."""
    operator = tomoreg.open_operator(folder / "results")
    data = xr.open_zarr(folder / "results/data/salt/full/seed0.zarr", chunks=None)
    settings = {
        "shape": xr.open_zarr(folder / "results/models/salt.zarr", chunks=None)["model"].shape,
        "noise_norm": data.noise_norm,
        "iterations": _SAMPLED_STEPS,
        "tolerance": 0.9,
    }
    observed, seconds, most = data["observed"].values, {}, thread_count()
    for threads in (1, most) * 3:
        os.environ["OMP_NUM_THREADS"] = str(threads)
        taken = timed(lambda: tomoreg.invert(operator, observed, method, **settings))[0]
        seconds[threads] = min(taken, seconds.get(threads, taken))
    return seconds[1] / seconds[most]


def _amdahl(speedup: float, threads: int) -> float:
    """The time on `threads` over that on one, given the speedup on this machine's cores."""
    parallel = min(max((1 - 1 / speedup) / (1 - 1 / thread_count()), 0), 1) if thread_count() > 1 else 0
    return 1 - parallel + parallel / threads


def _with_threads(jobs: Jobs, folder: Path, cores: int) -> Jobs:
    """Each inversion with the threads that a new study would give it. Other jobs keep their times."""
    study, changed = Study(validated([{"output": str(folder / "not-built")}])), dict(jobs)
    for cell in study.cells:
        name = f"results/logs/invert/{cell.model}/{cell.coverage}/{cell.name}/seed0.log"
        if (threads := study.threads(cell, cores)) != (job := jobs[name]).threads:
            speedup = _step_speedup(folder, cell.name)
            stepping = xr.open_zarr(
                folder / f"results/reconstructions/{cell.model}/{cell.coverage}/{cell.name}/seed0.zarr",
                chunks=None,
            ).attrs["seconds"]
            saved = stepping * (1 - _amdahl(speedup, threads) / _amdahl(speedup, job.threads))
            changed[name] = job._replace(seconds=job.seconds - saved, threads=threads)
    return changed


def main(folder: Path) -> None:
    jobs = finished_jobs(folder)
    heading("critical path", "threads", "seconds")
    for name in (chain := longest_chain(jobs)):
        row(
            name.removeprefix("results/logs/").removesuffix(".log"),
            jobs[name].threads,
            f"{jobs[name].seconds:.1f}",
        )
    row("in all", "", f"{sum(jobs[name].seconds for name in chain):.1f}")

    heading("method", f"speedup on {thread_count()} threads")
    for method in ("l0-dt", "l0-haar", "tv"):
        row(method, f"{_step_speedup(folder, method):.2f}")

    heading("cores", "expected wall time (s)", "with the threads of this run (s)")
    for cores in CORES:
        as_run = {name: job._replace(threads=min(job.threads, cores)) for name, job in jobs.items()}
        expected = wall_seconds(_with_threads(as_run, folder, cores), cores)
        row(cores, f"{expected:.0f}", f"{wall_seconds(as_run, cores):.0f}")
