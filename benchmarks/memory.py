"""Running a function in a fresh process, to measure its peak memory.

That process cannot import from `__main__`, so the function has to be defined in another module.
"""

import multiprocessing
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from tomoreg.workflow.task import peak_mb


def with_peak_memory(work: Callable[..., Any], *arguments: int) -> tuple[Any, float]:
    return work(*arguments), peak_mb()


def apart(work: Callable[..., Any], *arguments: int) -> tuple[Any, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(with_peak_memory, work, *arguments).result()
