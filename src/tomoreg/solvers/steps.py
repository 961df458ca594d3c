"""The one loop that drives every solver: it counts, keeps the history, and logs progress."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

log = logging.getLogger("tomoreg")
_SECONDS_BETWEEN_LOGS = 10


class Step(NamedTuple):
    """What a solver yields after each iteration. Solvers never stop by themselves."""

    model: np.ndarray
    misfit: float  # ‖Am − d‖
    objective: float
    certificate: float = math.nan  # 0 at a solution; NaN in steps that did not measure it
    multiplier: float = math.nan  # μ, where the solver finds it
    penalty: float = math.nan  # R without its weight, where the solver measures it


@dataclass
class Run:
    last: Step
    history: list[tuple[float, float, float]] = field(default_factory=list)  # misfit, objective, certificate


def run(steps: Iterator[Step], limit: int, done: Callable[[Step], bool] | None = None) -> Run:
    """Take `limit` steps, or fewer if `done` says so."""
    history, logged = [], time.monotonic()
    for count, step in enumerate(steps, start=1):
        history.append((step.misfit, step.objective, step.certificate))
        if count >= limit or (done and done(step)):
            break
        if time.monotonic() - logged > _SECONDS_BETWEEN_LOGS and not math.isnan(step.misfit):
            logged = time.monotonic()
            certificate = "" if math.isnan(step.certificate) else f", certificate {step.certificate:.2g}"
            log.info("  iteration %d of at most %d: misfit %.6g%s", count, limit, step.misfit, certificate)
    return Run(step, history)
