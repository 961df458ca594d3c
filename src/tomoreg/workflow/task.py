"""What every script needs: a log, errors as one message, and sealed outputs."""

import gc
import json
import logging
import os
import resource
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import xarray as xr

from tomoreg.errors import InputError, MethodError, one_message
from tomoreg.memory import usable_mb
from tomoreg.stores.store import read_store, write_store
from tomoreg.workflow.audit import Job, digest
from tomoreg.workflow.lock import RUN_VARIABLE
from tomoreg.workflow.signals import die_at_interrupt

log = logging.getLogger("tomoreg")


def peak_mb() -> float:
    if (status := Path("/proc/self/status")).exists():  # Linux's ru_maxrss starts from the parent's
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)


class Task:
    def __init__(self, snakemake: Any) -> None:
        self._job, self._started = Job.of(snakemake), time.monotonic()
        self._recipe, self._snakemake = self._job.recipe(), snakemake

    def survive(self, error: MethodError) -> None:
        """With --keep-going the job goes on, to write a store that says why it has no result.

        That store's seal matches no inputs, so the next run tries again.
        """
        snapshot = Path(os.environ.get(RUN_VARIABLE, ""))
        if not (snapshot.is_file() and json.loads(snapshot.read_bytes()).get("keeps_going")):
            raise error
        log.warning("%s", error)
        self._recipe = self._recipe._replace(inputs="none, since the method failed")

    def read(self, name: str) -> Any:
        """The store that is the rule's input of this name, or None if this job has none."""
        path = str(self._snakemake.input.get(name) or "")
        return read_store(path) if path else None

    def write(self, store: str | Path, dataset: xr.Dataset) -> None:
        if Path(store).exists() and not Path(os.environ.get(RUN_VARIABLE, os.curdir)).exists():
            log.info("this job outlived its run, and leaves the store of a later run in place")
            return
        measured = dataset.assign_attrs(seconds=time.monotonic() - self._started, peak_mb=peak_mb())
        write_store(store, measured, self._job.settings, digest(self._recipe), self._recipe)

    def seal_files(self) -> None:
        self._job.seal_files(self._recipe)


def announce_memory(needed: int) -> None:
    there = usable_mb()
    log.info("building the operator; estimated memory: %d MB", needed)
    if needed > there:
        raise InputError(
            f"grid.shape and survey: the operator needs about {needed / 1000:.0f} GB, and this machine has "
            f"{there / 1000:.0f} GB. Use a coarser grid, fewer data or a larger machine."
        )


@contextmanager
def running(snakemake: Any) -> Iterator[Task]:
    die_at_interrupt()
    os.environ["OMP_NUM_THREADS"] = str(snakemake.threads)
    gc.freeze()  # no collection, not even the one at exit, need look through the libraries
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
        logging.getLogger("asyncio").disabled = True  # it repeats a failed write for each chunk of a store
        log.info("%s started, threads: %d", snakemake.rule, snakemake.threads)
        task = Task(snakemake)
        try:
            yield task
        except Exception as error:
            log.info(
                "failed: %s", error, exc_info=not isinstance(error, InputError | OSError) or error.__cause__
            )
            raise
        task.seal_files()
        log.info("done; peak memory %.0f MB", peak_mb())
