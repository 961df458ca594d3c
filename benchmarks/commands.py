"""Timing the `tomoreg` command, as a user would run it."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

RUN = ["run", "--cores", "2"]


class Spent(NamedTuple):
    """In seconds. `cpu` is that of all child processes together."""

    wall: float
    cpu: float


def run_tomoreg(folder: Path, *commands: list[str]) -> Spent:
    before, tomoreg = os.times(), Path(sys.executable).with_name("tomoreg")
    for command in commands:
        done = subprocess.run([tomoreg, *command], cwd=folder, capture_output=True, text=True)
        if done.returncode:
            sys.exit(done.stdout + done.stderr)
    _, _, user, system, wall = (end - start for start, end in zip(before, os.times(), strict=True))
    return Spent(wall, user + system)


def picks_to_report(picks: Path) -> Spent:
    """Runs `init` and then `run` in the folder of the picks."""
    return run_tomoreg(picks.parent, ["init", "--picks", picks.name], RUN)
