"""The discrepancy principle: a bracketed search for the μ or k at which ‖Am − d‖ = ‖n‖."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

log = logging.getLogger("tomoreg")
Solution = TypeVar("Solution")

MAX_TRIALS = 40
TYPICAL_SLOPE = 0.15  # of log misfit against log μ, or against −log k
_WIDEST = math.log(1e14)  # from the first guess, either way
_FLAT = 1e-5  # a change in log misfit that counts as none


class Trial(NamedTuple):
    parameter: float
    misfit_ratio: float
    iterations: int


@dataclass
class Outcome(Generic[Solution]):
    """`status` is ok, missed (the misfit jumps over the target), unreachable or overfits."""

    solution: Solution
    chosen: Trial
    trials: list[Trial]
    status: str
    slope: float


def _secant_slope(a: tuple[float, float], b: tuple[float, float]) -> float:
    return (b[1] - a[1]) / (b[0] - a[0])


def _toward_bracket(points: list[tuple[float, float]], slope: float) -> float | None:
    """The next log strength while all misfits lie on one side, or None once it is plain that they stay there."""
    x, y = points[-1]
    if len(points) == 1:
        return x - max(-3, min(3, y / slope))
    travelled, last_step = abs(x - points[0][0]), abs(x - points[-2][0])
    # Far from the target the misfit is flat on both sides, so flatness alone proves nothing near the start.
    if travelled > _WIDEST or (travelled > _WIDEST / 2 and abs(y - points[-2][1]) < _FLAT):
        return None
    measured = _secant_slope(points[-2], points[-1])
    step = min(abs(y) / measured if measured > 0 else math.inf, 4 * last_step + 0.1, 6)
    return x - math.copysign(step, y)


def _bracket(points: list[tuple[float, float]]) -> tuple[tuple[float, float], tuple[float, float]] | None:
    """The latest trial on each side of the target."""
    below, above = [p for p in points if p[1] < 0], [p for p in points if p[1] > 0]
    return (below[-1], above[-1]) if below and above else None


def _within_bracket(points: list[tuple[float, float]]) -> float:
    """A secant step; bisection if that leaves the bracket, or the last two steps did not halve it."""
    bracket, earlier = _bracket(points), _bracket(points[:-2])
    assert bracket is not None
    low, high = sorted(x for x, _ in bracket)
    stalled = earlier is not None and high - low > abs(earlier[0][0] - earlier[1][0]) / 2
    if not (stalled and abs(points[-1][1]) > abs(points[-2][1]) / 3):
        for a, b in (points[-2:], bracket):
            if a[1] != b[1] and low < (x := b[0] - b[1] / _secant_slope(a, b)) < high:
                return x
    return (low + high) / 2


def search(
    solve: Callable[[float], tuple[Solution, float, int]],
    guess: float,
    tolerance: float,
    largest_count: int | None = None,
    slope: float = TYPICAL_SLOPE,
) -> Outcome[Solution]:
    """Find a parameter whose misfit ratio is within `tolerance` of 1.

    `solve` returns a solution, its misfit ratio and its iterations. The parameter is a weight μ, or a
    count k from 1 to `largest_count` if that is given. A count's misfit need not be monotone: if no
    trial lands on the target, the smallest k that fits is chosen.
    """
    sign = 1 if largest_count is None else -1  # so that the misfit rises with x
    points: list[tuple[float, float]] = []
    trials: list[Trial] = []
    best: tuple[tuple[float, ...], Solution, Trial] | None = None
    x: float | None = sign * math.log(guess)
    while x is not None and len(trials) < MAX_TRIALS:
        parameter: float | None = math.exp(sign * x)
        if largest_count is not None:
            parameter = _untried_count(math.exp(-x), trials, largest_count)
        if parameter is None or any(parameter == trial.parameter for trial in trials):
            break
        solution, ratio, iterations = solve(parameter)
        ratio = ratio if math.isfinite(ratio) else math.inf
        trials.append(Trial(parameter, ratio, iterations))
        points.append((sign * math.log(parameter), math.log(min(max(ratio, 1e-30), 1e30))))
        log.info(
            "trial %d: parameter %.6g, %d iterations, misfit ratio %.5f",
            len(trials),
            parameter,
            iterations,
            ratio,
        )

        hit, smallest_fit = abs(ratio - 1) <= tolerance, largest_count is not None and ratio < 1
        rank = (0.0,) if hit else (1, parameter) if smallest_fit else (2, abs(ratio - 1))
        if best is None or rank < best[0]:
            best = rank, solution, trials[-1]
        if hit:
            break
        x = _within_bracket(points) if _bracket(points) else _toward_bracket(points, slope)

    assert best is not None
    status = (
        "ok"
        if best[0] == (0,)
        else "missed"
        if _bracket(points)
        else "unreachable"
        if points[0][1] > 0
        else "overfits"
    )
    nearest = sorted(points, key=lambda point: abs(point[1]))[:2]
    measured = _secant_slope(*nearest) if len(nearest) == 2 and nearest[0][0] != nearest[1][0] else slope
    return Outcome(best[1], best[2], trials, status, measured if measured > 0 else slope)


def _untried_count(wanted: float, trials: list[Trial], largest: int) -> int | None:
    """The untried k nearest to `wanted`. Neighbours are worth trying, since the misfit jitters with k."""
    tried = {trial.parameter for trial in trials}
    centre = min(max(round(wanted), 1), largest)
    if centre in tried and centre in (1, largest):
        return None
    nearby = sorted(range(max(1, centre - 8), min(largest, centre + 8) + 1), key=lambda k: abs(k - wanted))
    return next((k for k in nearby if k not in tried), None)
