"""A script's view of its job: settings, verified inputs, a log, and sealed outputs."""

import logging
import os
import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil
import xarray as xr

from tomoreg.errors import InputError, one_message
from tomoreg.stores.layout import Layout
from tomoreg.stores.store import read_store, write_store
from tomoreg.workflow.freshness import require_fingerprint, write_receipt

log = logging.getLogger("tomoreg")


def peak_mb() -> float:
    if (status := Path("/proc/self/status")).exists():  # Linux's ru_maxrss starts from the parent's
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)


class Task:
    def __init__(self, snakemake: Any) -> None:
        self._job, self._started = snakemake.params.task, time.monotonic()
        self.settings: dict[str, Any] = self._job["settings"]
        self.layout = Layout(Path(self._job["root"]))
        self.names = snakemake.wildcards
        self.outputs = [Path(path) for path in snakemake.output]

    def depends_on(self, store: Path) -> bool:
        return str(store) in self._job["stores"]

    def read(self, store: Path) -> xr.Dataset:
        assert self.depends_on(store), f"{store} is not among this job's inputs"
        return read_store(store)

    def write(self, dataset: xr.Dataset) -> None:
        if self.outputs[0].exists() and not Path(self._job["snapshot"]).exists():
            log.info("this job outlived its run, and leaves the store of a later run in place")
            return
        measured = dataset.assign_attrs(seconds=time.monotonic() - self._started, peak_mb=peak_mb())
        write_store(self.outputs[0], measured, self.settings, self._job["fingerprint"])

    def announce_memory(self) -> None:
        needed, there = self.settings["estimated_mb"], psutil.virtual_memory().total // 10**6
        log.info("building the operator; estimated memory: %d MB", needed)
        if needed > there:
            raise InputError(
                f"grid.shape and survey: the operator needs about {needed / 1000:.0f} GB, "
                "and this machine has "
                f"{there / 1000:.0f} GB. Use a coarser grid, fewer data or a larger machine."
            )


@contextmanager
def running(snakemake: Any) -> Iterator[Task]:
    job = snakemake.params.task
    os.environ["OMP_NUM_THREADS"] = str(snakemake.threads)
    with one_message():
        handler = logging.FileHandler(snakemake.log[0], mode="w", encoding="utf-8")
        handler.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
        warnings = logging.StreamHandler()
        warnings.setLevel(logging.WARNING)
        warnings.setFormatter(
            logging.Formatter(f"tomoreg: {snakemake.output[0].replace('%', '%%')}: %(message)s")
        )
        log.handlers, logging.raiseExceptions = [handler, warnings], False
        log.setLevel(logging.INFO)
        log.info("%s started, threads: %d", snakemake.rule, snakemake.threads)
        task = Task(snakemake)
        try:
            for store, fingerprint in job["stores"].items():
                require_fingerprint(Path(store), fingerprint)
            yield task
        except Exception as error:
            log.info(
                "failed: %s", error, exc_info=not isinstance(error, InputError | OSError) or error.__cause__
            )
            raise
        write_receipt(task.layout.root, task.outputs, job["fingerprint"])
        log.info("done; peak memory %.0f MB", peak_mb())
