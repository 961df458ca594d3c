"""A child process cannot import from `__main__`, so what it runs lives here."""

from collections.abc import Callable
from typing import Any

from tomoreg.workflow.task import peak_mb


def with_peak_memory(work: Callable[..., Any], *arguments: int) -> tuple[Any, float]:
    return work(*arguments), peak_mb()
