"""The corner of the L-curve (Hansen 1992): the sharpest convex bend of log penalty against log misfit."""

import math
from dataclasses import replace

import numpy as np

from tomoreg.fitting.estimate import Estimate, Fitter
from tomoreg.fitting.parameters import Walk, step_scale, strength_of
from tomoreg.methods.fit import Fit

_FIRST_STRENGTH = math.log(10)  # above the method's guess for data that are all noise
_STRIDE, _MOST_POINTS = math.log(2), 45
_APART = 0.01  # in the plane of logarithms: between nearer points, rounding would pass for a bend
_MOST_IDLE = 10  # this many points in a row that lie closer than _APART end the curve
_LEAST_TURN = math.radians(15)
_SAME_CORNER = 0.05  # how far twice the iterations may move it
_EXACT_FIT = 0.9  # the slope of log misfit against log μ, which is 1 once all data can be fitted
_LEAST_MISFIT = 1e-5  # of the starting model's
_PRECISION, _MOST_ITERATIONS = 0.003, 2000

_NO_CORNER = (
    "The L-curve has no corner: it turns by {turn:.0f}°, where {needed:.0f}° are needed. That is usual where "
    "the unknowns outnumber the data. Try `gcv` or `cross-validation`."
)
_FALSE_CORNER = (
    "The L-curve bends only where {iterations} iterations no longer suffice: twice as many move that point "
    "by {change:.0%}. Raise `iterations`, or try `gcv` or `cross-validation`."
)


class _Points:
    """The curve so far, from the strongest penalty on."""

    def __init__(self) -> None:
        self.strengths: list[float] = []
        self.places: list[complex] = []  # log misfit + i log penalty

    def add(self, strength: float, misfit: float, penalty: float) -> bool:
        if not (0 < misfit < math.inf and 0 < penalty < math.inf):
            return False
        place = complex(math.log(misfit), math.log(penalty))
        if is_apart := not self.places or abs(place - self.places[-1]) >= _APART:
            self.strengths.append(strength)
            self.places.append(place)
        return is_apart

    @property
    def _steepness(self) -> np.ndarray:
        """Each segment's angle: 0 where only the misfit falls, and 90° where only the penalty grows."""
        return np.angle(-np.diff(self.places).conj())

    @property
    def turn(self) -> float:
        steepness = self._steepness
        return float(np.max(steepness - np.minimum.accumulate(steepness), initial=0))

    @property
    def curvature(self) -> np.ndarray:
        """At each point but the two ends."""
        lengths = np.abs(np.diff(self.places))
        return np.diff(self._steepness) / ((lengths[:-1] + lengths[1:]) / 2)

    @property
    def is_past_corner(self) -> bool:
        return self.turn >= _LEAST_TURN and self.curvature[-1] < self.curvature.max() / 2

    @property
    def fits_exactly(self) -> bool:
        slopes = np.diff(np.real(self.places[-4:])) / np.diff(self.strengths[-4:])
        return len(slopes) == 3 and bool((slopes > _EXACT_FIT).all())

    def corner(self) -> float:
        """The strength at the corner, from a parabola through the largest curvature and its neighbours."""
        curvature, strengths = self.curvature, np.array(self.strengths[1:-1])
        peak = int(curvature.argmax())
        if peak in (0, len(curvature) - 1):
            return float(strengths[peak])
        around = slice(peak - 1, peak + 2)
        bend, slope, _ = np.polyfit(strengths[around] - strengths[peak], curvature[around], 2)
        return float(strengths[peak] - slope / (2 * bend))


def by_l_curve(fitter: Fitter) -> Estimate:
    walk = Walk(fitter, fitter.solver.with_precision(_PRECISION, _MOST_ITERATIONS), noise_share=1)
    is_count = walk.largest_count is not None
    strengths = (
        walk.first_strength
        + _FIRST_STRENGTH
        - _STRIDE * step_scale(walk.largest_count) * np.arange(_MOST_POINTS)
    )
    points, penalties, idle = _Points(), {}, 0
    for parameter in dict.fromkeys(map(walk.parameter, strengths)):
        fit = walk.at(parameter).fit
        penalties[parameter] = fit.penalty
        is_apart = points.add(strength_of(parameter, walk.largest_count), fit.misfit, fit.penalty)
        idle = 0 if is_apart or len(points.places) < 2 else idle + 1
        has_ended = idle == _MOST_IDLE or fit.misfit < _LEAST_MISFIT * fitter.start_misfit
        is_too_weak = len(points.places) > 2 and (not fit.reached or (points.fits_exactly and not is_count))
        if has_ended or is_too_weak or points.is_past_corner:
            break
    corner = points.corner() if len(points.places) > 2 else walk.first_strength
    estimate = walk.conclude(walk.parameter(corner), penalties)
    if points.turn < _LEAST_TURN:
        turn, needed = map(math.degrees, (points.turn, _LEAST_TURN))
        return estimate.unless("no-corner", _NO_CORNER.format(turn=turn, needed=needed))
    return estimate.unless("no-corner", "" if is_count else _false_corner(fitter.branch(), estimate.fit))


def _false_corner(fitter: Fitter, corner: Fit) -> str:
    """A message if the corner is due to too few iterations, which stop the misfit falling with μ."""
    if (iterations := fitter.solver.iterations) is None or corner.parameter is None:
        return ""
    longer, mu = replace(fitter.solver, iterations=2 * iterations), corner.parameter
    fit = fitter.settle(lambda problem: longer.run_at(problem, mu)).fit
    change = math.hypot(fit.misfit / corner.misfit - 1, fit.penalty / corner.penalty - 1)
    return "" if change <= _SAME_CORNER else _FALSE_CORNER.format(iterations=iterations, change=change)
