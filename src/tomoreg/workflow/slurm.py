"""Which command the Slurm profile can trust to see a job end. The wrong one waits for ever."""

import re
import subprocess
import sys

_LONGEST_WAIT = 240  # seconds between two of the plugin's polls: 180, and a slow answer


def _answer(*command: str) -> str | None:
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout
    except (OSError, subprocess.SubprocessError):
        return None


def has_accounting() -> bool:
    return _answer("sacct", "--noheader", "--starttime=now") is not None


def status_command() -> str:
    stated = re.search(r"(?m)^MinJobAge *= *(\d+)", _answer("scontrol", "show", "config") or "")
    if not stated or not 0 < int(stated[1]) < _LONGEST_WAIT:  # zero keeps finished jobs for ever
        return "squeue"
    if has_accounting():
        return "sacct"
    sys.exit(
        f"tomoreg: this Slurm has no accounting and forgets a finished job after {stated[1]} s (MinJobAge), "
        "so the end of one could be missed. Use --profile workflow/profiles/generic."
    )
