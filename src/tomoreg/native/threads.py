"""One pool of threads for all tuned loops.

Numba's OpenMP threads and OpenBLAS's threads spin while they wait, and slow each other down when
they alternate. So loops release the GIL and run here, and BLAS is held to one thread beside them.
Work is split so that no sum depends on the number of threads.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

T = TypeVar("T")


def thread_count() -> int:
    """The cores this process may use, capped by OMP_NUM_THREADS, which Snakemake sets from `threads`."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limits = (os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"))
    return max(1, min([cores, *(int(limit) for limit in limits if limit.isdigit())]))


@cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    """`process` gives a forked child a pool of its own."""
    return ThreadPoolExecutor(workers, thread_name_prefix="tomoreg")


def run_ranges(work: Callable[[int, int], Any], cost: np.ndarray | int) -> None:
    """Call `work(start, stop)` in parallel on ranges of about equal cost.

    `cost` is a number of equal items, or the cumulative cost before each item and after the last.
    """
    threads = thread_count()
    items = cost if isinstance(cost, int) else len(cost) - 1
    if threads == 1 or items < 2:
        work(0, items)
        return
    if isinstance(cost, int):
        inner = [items * part // threads for part in range(1, threads)]
    else:
        inner = np.searchsorted(
            cost, [int(cost[-1]) * part // threads for part in range(1, threads)]
        ).tolist()
    pool = _pool(threads - 1, os.getpid())
    others = [pool.submit(work, *edges) for edges in zip(inner, [*inner[1:], items], strict=True)]
    work(0, inner[0])
    for other in others:
        other.result()


def parallel_map(work: Callable[[Any], T], items: Iterable[Any]) -> list[T]:
    """`work` of each item, in order. `work` must not start parallel work itself."""
    listed = list(items)
    if len(listed) < 2 or thread_count() == 1:
        return [work(item) for item in listed]
    results: list[Any] = [None] * len(listed)
    queue = iter(range(len(listed)))

    def drain(start: int, stop: int) -> None:
        for index in queue:
            results[index] = work(listed[index])

    run_ranges(drain, len(listed))
    return results


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def serial_blas() -> Any:
    """A context in which BLAS uses one thread."""
    return _controller().limit(limits=1, user_api="blas")
