"""What a piece of work costs: its products with A or Aᵀ, and its seconds."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

Result = TypeVar("Result")


class Cost(NamedTuple):
    products: int  # one with A and one with Aᵀ make two
    seconds: float


class _Counter(threading.local):
    products = 0


_counter = _Counter()


def count_product() -> None:
    _counter.products += 1


def with_cost(work: Callable[[], Result]) -> tuple[Result, Cost]:
    products, started = _counter.products, time.perf_counter()
    result = work()
    return result, Cost(_counter.products - products, time.perf_counter() - started)
