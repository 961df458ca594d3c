"""Where a run's misfit will end, judged from its first steps.

A *course* holds a run's excess, the log of its misfit ratio, after each step. Its changes are measured in
doublings of the steps: ℓ0's misfit falls by nearly as much in each, and a convex method's by ever less.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

_SLOWEST_DECAY = 0.92  # of the change, from one doubling to the next
_DOUBT = 0.3  # of the last doubling's swing, for each doubling to come
_GAP_DOUBT = 0.1  # of a gap, likewise
_JITTER = 0.005  # of a count's excess

# Relative doubts about a slope.
_SLOPE_DOUBT = 0.3
_BEND = 0.3  # for each unit of strength that a secant spans
_USELESS = 3

Courses = Mapping[float, np.ndarray]  # by parameter


class Forecast(NamedTuple):
    excess: float
    doubt: float


def extrapolate(course: np.ndarray, steps: int) -> Forecast:
    """The course after `steps`, if its changes go on shrinking as they did."""
    taken = len(course)
    if taken >= steps:
        return Forecast(float(course[-1]), 0.0)
    quarter, half, now = (float(course[taken // parts - 1]) for parts in (4, 2, 1))
    decay = min(max((now - half) / (half - quarter), 0), _SLOWEST_DECAY) if half != quarter else 0
    doublings = math.log2(steps / taken)
    to_come = (now - half) * decay * (1 - decay**doublings) / (1 - decay)
    return Forecast(now + to_come, _DOUBT * doublings * float(np.ptp(course[taken // 2 - 1 :])))


def _gap(course: np.ndarray, other: np.ndarray, steps: int) -> Forecast:
    """Between two courses at the end. Runs ripple in step, so this is surer than either course is."""
    shared = min(len(course), len(other))
    excess, doubt = extrapolate(course[:shared] - other[:shared], steps)
    return Forecast(excess, doubt + _GAP_DOUBT * abs(excess) * math.log2(steps / shared))


def forecast(course: np.ndarray, steps: int, courses: Courses) -> Forecast:
    """From the gap to the longest of `courses`, or from the course itself if that is as long."""
    longest = max(reversed(list(courses.values())), key=len, default=course)
    if len(longest) <= len(course):
        return extrapolate(course, steps)
    theirs, gap = extrapolate(longest, steps), _gap(course, longest, steps)
    return Forecast(theirs.excess + gap.excess, theirs.doubt + gap.doubt)


def most_promising(courses: Courses, steps: int) -> tuple[float, float]:
    """The parameter from which Newton's step should miss the target by the least, and its final excess."""
    forecasts = {parameter: forecast(course, steps, courses) for parameter, course in courses.items()}
    best = min(forecasts, key=lambda at: forecasts[at].doubt + _SLOPE_DOUBT * abs(forecasts[at].excess))
    return best, forecasts[best].excess


def slope_at(parameter: float, courses: Courses, steps: int, is_count: bool) -> float | None:
    """Of the final excess against the strength: the surest secant that rises."""
    secants = []
    for other, course in courses.items():
        way, gap = (
            math.log(other / parameter) * (-1 if is_count else 1),
            _gap(course, courses[parameter], steps),
        )
        if way * gap.excess > 0:
            doubt = (gap.doubt + _JITTER * is_count) / abs(gap.excess) + _BEND * abs(way)
            secants.append((doubt, gap.excess / way))
    doubt, slope = min(secants, default=(math.inf, None))
    return slope if doubt < _USELESS else None
