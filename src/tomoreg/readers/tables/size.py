"""Warn of the memory and time that a large table needs, before it is read."""

import logging
import math
from functools import cache
from pathlib import Path

from tomoreg.errors import InputError
from tomoreg.memory import process_mb

_LARGE_MB = 10
_MEMORY_PER_BYTE = 32  # every cell is a string, until its column is known
_SECONDS_PER_MB = 2


@cache
def _announce(path: Path, megabytes: int) -> None:
    memory, minutes = _MEMORY_PER_BYTE * megabytes, _SECONDS_PER_MB * megabytes / 60
    need = f"{path}: its {megabytes:,} MB take about {memory / 1000:.2g} GB of memory to read"
    if memory > (limit := process_mb()):
        raise InputError(
            f"{need}, and there are {limit / 1000:.2g} GB. Keep a part of its rows, such as every tenth "
            "shot, or use a larger machine."
        )
    wait = f"up to {math.ceil(minutes)} min"
    logging.getLogger("tomoreg").warning(f"{need}, and {wait} before the first job.")


def check_size(path: Path) -> None:
    """Say once what a large file needs, and refuse one that does not fit in memory."""
    if path.is_file() and (megabytes := path.stat().st_size // 10**6) >= _LARGE_MB:
        _announce(path, megabytes)
