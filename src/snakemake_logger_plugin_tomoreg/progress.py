"""Print the latest line of each slow job's log at intervals, which works for jobs on a cluster too."""

import os
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

_SECONDS = 8.0  # between two lines about one job
_TICKS = 8  # checks of the logs in that time
_MOST_JOBS = 4  # only the oldest are shown, since a cluster may run hundreds
_TAIL_BYTES = 1000
_DATE = len("2000-01-01 00:00:00 ")


@dataclass
class _Job:
    title: str
    log: Path
    started: float
    last_said: float


def _latest_line(job: _Job) -> str:
    """Empty while the job waits in a queue: any log is then that of an earlier run."""
    try:
        with job.log.open("rb") as log:
            status = os.fstat(log.fileno())
            log.seek(max(0, status.st_size - _TAIL_BYTES))
            lines = log.read().decode(errors="replace").splitlines()
    except OSError:
        return ""
    return lines[-1][_DATE:] if lines and status.st_mtime >= job.started else ""


class Progress:
    def __init__(self, say: Callable[[str], None], seconds: float = _SECONDS) -> None:
        self._say, self._seconds = say, seconds
        self._jobs: dict[object, _Job] = {}
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def add(self, key: object, title: str, log: Path) -> None:
        self._jobs[key] = _Job(title, log, time.time(), time.time())
        if self._thread.ident is None:
            self._thread.start()

    def remove(self, key: object) -> None:
        self._jobs.pop(key, None)

    def stop(self) -> None:
        self._stopped.set()

    def _run(self) -> None:
        while not self._stopped.wait(self._seconds / _TICKS):
            self.report(time.time())

    def report(self, now: float) -> None:
        running = ((job, line) for job in list(self._jobs.values()) if (line := _latest_line(job)))
        for job, line in islice(running, _MOST_JOBS):
            if now - job.last_said >= self._seconds:
                job.last_said, age = now, f"[{now - job.started:.0f} s]"
                self._say(f"{time.strftime('%H:%M:%S')} {age} {job.title}: {line}")
