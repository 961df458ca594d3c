"""The discrepancy principle: a bracketed search for the μ or k at which ‖Am − d‖ = ‖n‖.

The search works on the *strength*, log μ or −log k, and the *excess*, the log of the misfit ratio. The
excess rises with the strength, and the target is its zero.
"""

import logging
import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

log = logging.getLogger("tomoreg")
Solution = TypeVar("Solution")

TOLERANCE = 0.001  # the default, as a share of the target misfit
COUNT_TOLERANCE = 0.005  # that for a count k, whose misfit jitters by about 0.4% from one k to the next
MAX_TRIALS = 40
TYPICAL_SLOPE = 0.2  # of the excess against the strength
_CLIFF = 0.3  # an excess above this means that k lacks a coefficient that the model needs

# Distances in strength.
_WIDEST = math.log(1e14)  # from the first guess, either way
_NEAREST_FAILURE = 0.01  # to a run that gave a model: the search tries nothing between the two
_JITTER = 0.04  # two counts closer than this give no reliable slope
_FIRST_STRIDE, _LONGEST_STRIDE = 3.0, 6.0
_STRIDE_GROWTH, _LEAST_STRIDE_LIMIT = 4, 0.1

_FLAT = 1e-5  # a change in the excess that counts as none
_EXTREME_RATIO = 1e30
_NEIGHBOURS = 8  # how far from a count that was already tried the search looks for an untried one


class Trial(NamedTuple):
    parameter: float
    misfit_ratio: float
    iterations: int
    score: float = math.nan  # what a rule other than the discrepancy principle judged it by


@dataclass
class Outcome(Generic[Solution]):
    """`status` is ok, missed (the misfit jumps over the target), unreachable or overfits."""

    solution: Solution
    chosen: Trial
    trials: list[Trial]
    status: str
    slope: float


class _Point(NamedTuple):
    strength: float
    excess: float


def _excess_of(ratio: float) -> float:
    return math.log(max(ratio, 1 / _EXTREME_RATIO))


def _bracket(points: Sequence[_Point]) -> tuple[float, float] | None:
    """The strengths of the latest point on each side of the target, in order."""
    below = [point.strength for point in points if point.excess < 0]
    above = [point.strength for point in points if point.excess > 0]
    return (min(below[-1], above[-1]), max(below[-1], above[-1])) if below and above else None


def _inverse_quadratic(points: Sequence[_Point]) -> float:
    """The zero of the parabola that gives the strength from the excess, as in Brent's method."""
    return sum(x * math.prod(other / (other - y) for _, other in points if other != y) for x, y in points)


class _Curve:
    """The misfit against the parameter, as far as it is known, and the parameter to try next.

    That is a weight μ, or a count k from 1 to `largest_count` if that is given. A count's misfit jitters.
    """

    def __init__(self, guess: float, slope: float, largest_count: int | None) -> None:
        self._guess, self._assumed_slope, self._largest_count = guess, slope, largest_count
        self._sign, self._jitter = (1, 0.0) if largest_count is None else (-1, _JITTER)
        self._points: list[_Point] = []
        self._failures: list[float] = []  # the strengths at which a run diverged
        self._tried: set[float] = set()

    def add(self, parameter: float, ratio: float) -> None:
        self._tried.add(parameter)
        strength = self._sign * math.log(parameter)
        if math.isfinite(ratio):
            self._points.append(_Point(strength, _excess_of(ratio)))
        else:
            self._failures.append(strength)

    @property
    def is_bracketed(self) -> bool:
        return _bracket(self._points) is not None

    @property
    def slope(self) -> float:
        """The latest secant slope if it is positive, and otherwise the assumed one."""
        return measured if self._points and (measured := self._secant_slope()) > 0 else self._assumed_slope

    def parameters(self) -> Iterator[float]:
        """The parameters to try. The caller has to `add` each result before it asks for the next."""
        while len(self._tried) < MAX_TRIALS and (parameter := self._next_parameter()) is not None:
            yield parameter

    def _next_parameter(self) -> float | None:
        wanted = self._guess
        if self._points:
            bracket, estimate = _bracket(self._points), self._estimate()
            strength = self._within(bracket, estimate) if bracket else self._toward_bracket(estimate)
            if strength is None or (strength := self._short_of_failures(strength)) is None:
                return None
            wanted = math.exp(self._sign * strength)
        elif self._failures:
            if (strength := self._away_from_failures()) is None:
                return None
            wanted = math.exp(self._sign * strength)
        if self._largest_count is None:
            return None if wanted in self._tried else wanted
        count = min(max(round(wanted), 1), self._largest_count)
        is_past_the_end = count in (1, self._largest_count) and count in self._tried and not self.is_bracketed
        if is_past_the_end or self._is_at_a_cliff:
            return None
        # The misfit jitters with k, so the neighbours of a count that was tried are worth trying.
        nearby = range(max(1, count - _NEIGHBOURS), min(self._largest_count, count + _NEIGHBOURS) + 1)
        return min((k for k in nearby if k not in self._tried), key=lambda k: abs(k - wanted), default=None)

    def _away_from_failures(self) -> float | None:
        """The next strength while every run has diverged. Two tries in three strengthen the penalty."""
        low, high = min(self._failures), max(self._failures)
        if high - low > _WIDEST:
            return None
        return high + _FIRST_STRIDE / 2 if len(self._failures) % 3 else low - _FIRST_STRIDE

    def _short_of_failures(self, strength: float) -> float | None:
        """`strength`, or if a run diverged on the way to it, the point halfway to that run."""
        last = self._points[-1].strength
        in_the_way = [at for at in self._failures if min(last, strength) <= at <= max(last, strength)]
        if not in_the_way:
            return strength
        nearest = min(in_the_way, key=lambda at: abs(at - last))
        return None if abs(nearest - last) < _NEAREST_FAILURE else (last + nearest) / 2

    @property
    def _is_at_a_cliff(self) -> bool:
        """Some k fits too well and k − 1 not at all, so no neighbour will meet the target."""
        excess = {round(math.exp(-strength)): excess for strength, excess in self._points}
        return any(own < 0 and excess.get(k - 1, 0) > _CLIFF for k, own in excess.items())

    @property
    def _guides(self) -> list[_Point]:
        """The points to extrapolate from. A k whose excess is above `_CLIFF` only bounds the search."""
        on_the_slope = [point for point in self._points if point.excess <= _CLIFF]
        return on_the_slope if self._jitter and len(on_the_slope) > 1 else self._points

    def _secant_slope(self) -> float:
        """The slope between the last point and the latest one that is more than the jitter away."""
        last = self._guides[-1]
        for point in reversed(self._guides):
            if abs(last.strength - point.strength) > self._jitter:
                return (last.excess - point.excess) / (last.strength - point.strength)
        return self._assumed_slope

    def _estimate(self) -> float | None:
        """Where the misfit should meet the target, if the points slope the right way."""
        last, slope = self._guides[-1], self._secant_slope()
        if slope <= 0:
            return None
        if self._jitter:  # average over the nearby points
            nearby = [point for point in self._guides if abs(point.strength - last.strength) <= self._jitter]
            return statistics.fmean(point.strength - point.excess / slope for point in nearby)
        secant, last_three = last.strength - last.excess / slope, self._points[-3:]
        if len({point.excess for point in last_three}) < 3:
            return secant
        curved = _inverse_quadratic(last_three)
        only_refines = abs(curved - secant) < abs(secant - last.strength) / 2
        return curved if only_refines else secant

    def _toward_bracket(self, estimate: float | None) -> float | None:
        """The next strength while all misfits lie on one side, or None if they plainly stay there."""
        last, longest = self._points[-1], _FIRST_STRIDE
        if len(self._points) > 1:
            first, previous = self._points[0], self._points[-2]
            # The misfit is flat far from the target on both sides, so flatness proves nothing near the start.
            is_flat = abs(last.excess - previous.excess) < _FLAT
            if abs(last.strength - first.strength) > (_WIDEST / 2 if is_flat else _WIDEST):
                return None
            last_stride = abs(last.strength - previous.strength)
            longest = min(_STRIDE_GROWTH * last_stride + _LEAST_STRIDE_LIMIT, _LONGEST_STRIDE)
        stride = longest if estimate is None else min(abs(estimate - last.strength), longest)
        return last.strength - math.copysign(stride, last.excess)

    def _within(self, bracket: tuple[float, float], estimate: float | None) -> float:
        """The estimate, or bisection if that leaves the bracket or the search has stalled."""
        low, high = bracket
        if estimate is not None:
            if high - low < self._jitter:  # jitter alone can make a bracket this narrow
                margin = self._jitter / 4
                return min(max(estimate, low - margin), high + margin)
            if low < estimate < high and not self._has_stalled(high - low):
                return estimate
        return (low + high) / 2

    def _has_stalled(self, width: float) -> bool:
        """Two trials have not halved the bracket, and the last one left over a third of the excess."""
        if not (earlier := _bracket(self._points[:-2])):
            return False
        previous, last = self._points[-2:]
        return width > (earlier[1] - earlier[0]) / 2 and abs(last.excess) > abs(previous.excess) / 3


def search(
    solve: Callable[[float], tuple[Solution, float, int]],
    guess: float,
    tolerance: float,
    largest_count: int | None = None,
    slope: float = TYPICAL_SLOPE,
) -> Outcome[Solution]:
    """Find a parameter whose misfit ratio is within `tolerance` of 1.

    `solve` returns a solution, its misfit ratio and its iterations. A ratio that is not finite marks a run
    that diverged. If no trial meets the target, the outcome is the smallest count that fits the data, or
    else the trial nearest to the target.
    """

    def rank(trial: Trial) -> tuple[int, float]:
        if (miss := abs(trial.misfit_ratio - 1)) <= tolerance:
            return 0, 0
        return (1, trial.parameter) if largest_count and trial.misfit_ratio < 1 else (2, miss)

    curve, trials = _Curve(guess, slope, largest_count), list[Trial]()
    for parameter in curve.parameters():
        solution, ratio, iterations = solve(parameter)
        trials.append(Trial(parameter, ratio if math.isfinite(ratio) else math.inf, iterations))
        message = "trial %d: parameter %.6g, %d iterations, misfit ratio %.5f"
        log.info(message, len(trials), parameter, iterations, ratio)
        curve.add(parameter, ratio)
        if (chosen := min(trials, key=rank)) is trials[-1]:
            best = solution
        if rank(chosen)[0] == 0:
            return Outcome(best, chosen, trials, "ok", curve.slope)
    one_sided = "unreachable" if chosen.misfit_ratio > 1 else "overfits"
    return Outcome(best, chosen, trials, "missed" if curve.is_bracketed else one_sided, curve.slope)
