"""The discrepancy principle: a bracketed search for the μ or k at which ‖Am − d‖ = ‖n‖."""

import logging
import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

log = logging.getLogger("tomoreg")
Solution = TypeVar("Solution")

MAX_TRIALS = 40
TYPICAL_SLOPE = 0.2  # of log misfit against log μ, or against −log k
_WIDEST = math.log(1e14)  # from the first guess, either way
_JITTER = 0.04  # in log k: trials closer than this say nothing about the slope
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


Point = tuple[float, float]  # log strength of the penalty, log misfit ratio


def _slope_at_last(points: list[Point], gap: float, assumed: float) -> float:
    """The secant's slope from the last point to the latest one more than `gap` away."""
    x, y = points[-1]
    return next(((y - b) / (x - a) for a, b in reversed(points) if abs(x - a) > gap), assumed)


def _estimate(points: list[Point], gap: float, assumed: float) -> float | None:
    """Where the misfit should meet the target, if the points slope the right way."""
    slope = _slope_at_last(points, gap, assumed)
    if slope <= 0:
        return None
    if gap:  # the misfit jitters, so all trials nearby get a vote
        return statistics.fmean(x - y / slope for x, y in points if abs(x - points[-1][0]) <= gap)
    secant = points[-1][0] - points[-1][1] / slope
    if len(points) < 3 or len({y for _, y in points[-3:]}) < 3:
        return secant
    # Inverse quadratic interpolation, as in Brent's method, where it only refines the secant.
    curved = sum(x * math.prod(b / (b - y) for _, b in points[-3:] if b != y) for x, y in points[-3:])
    return curved if abs(curved - secant) < abs(secant - points[-1][0]) / 2 else secant


def _toward_bracket(points: list[Point], estimate: float | None) -> float | None:
    """The next strength while all misfits lie on one side, or None once it is plain that they stay there."""
    x, y = points[-1]
    longest = 3.0
    if len(points) > 1:
        # The misfit is flat far from the target on both sides, so flatness proves nothing near the start.
        travelled, is_flat = abs(x - points[0][0]), abs(y - points[-2][1]) < _FLAT
        if travelled > (_WIDEST / 2 if is_flat else _WIDEST):
            return None
        longest = min(4 * abs(x - points[-2][0]) + 0.1, 6)
    return x - math.copysign(longest if estimate is None else min(abs(estimate - x), longest), y)


def _bracket(points: list[Point]) -> list[float]:
    """The strengths of the latest trial on each side of the target, in order, or none."""
    below, above = [x for x, y in points if y < 0], [x for x, y in points if y > 0]
    return sorted([below[-1], above[-1]]) if below and above else []


def _within_bracket(points: list[Point], estimate: float | None, gap: float) -> float:
    """The estimate; bisection if that leaves the bracket, or if two steps have gained little."""
    (low, high), earlier = _bracket(points), _bracket(points[:-2])
    if high - low < gap and estimate is not None:  # a bracket this narrow may be the jitter's work
        return min(max(estimate, low - gap / 4), high + gap / 4)
    stalled = (
        earlier and high - low > (earlier[1] - earlier[0]) / 2 and abs(points[-1][1]) > abs(points[-2][1]) / 3
    )
    return estimate if estimate is not None and low < estimate < high and not stalled else (low + high) / 2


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
    sign, gap = (1, 0.0) if largest_count is None else (-1, _JITTER)  # the misfit rises with x
    points: list[Point] = []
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
        estimate = _estimate(points, gap, slope)
        x = _within_bracket(points, estimate, gap) if _bracket(points) else _toward_bracket(points, estimate)

    assert best is not None
    one_sided = "unreachable" if points[0][1] > 0 else "overfits"
    status = "ok" if best[0] == (0,) else "missed" if _bracket(points) else one_sided
    measured = _slope_at_last(points, gap, slope)
    return Outcome(best[1], best[2], trials, status, measured if measured > 0 else slope)


def _untried_count(wanted: float, trials: list[Trial], largest: int) -> int | None:
    """The untried k nearest to `wanted`. Neighbours are worth trying, since the misfit jitters with k."""
    tried = {trial.parameter for trial in trials}
    centre = min(max(round(wanted), 1), largest)
    if centre in tried and centre in (1, largest):
        return None
    nearby = sorted(range(max(1, centre - 8), min(largest, centre + 8) + 1), key=lambda k: abs(k - wanted))
    return next((k for k in nearby if k not in tried), None)
