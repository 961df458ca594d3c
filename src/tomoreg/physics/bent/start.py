"""Starting models that are fitted to the times: a constant, or a gradient below the ground.

A gradient ends at the velocity at which the longest ray turns, since no pick has seen a higher one.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from tomoreg.errors import InputError
from tomoreg.physics.bent.site import Site
from tomoreg.physics.parameterization import Observations

# First guesses of the gradient: the relative rise of the velocity over the length of the longest path.
_GROWTHS = np.geomspace(1e-2, 1e3, 31)
_OUTLYING = 0.1  # beyond this relative residual, a pick's misfit grows linearly and not quadratically
_LEEWAY = 4.0  # in the log of a parameter, about its first guess

_HALF_SPACES = 100  # velocities to try
# A half-space has to be below this share of the gradient's highest velocity. A shallow fast body can explain
# a smaller difference.
_CLEARLY_SLOWER = 0.6
_CLEAR_EVIDENCE = 3.0  # a gain in the log likelihood, for errors with Laplace's distribution

_REFRACTOR_DEPTHS = 0.03, 0.08, 0.16  # of the longest offset, to begin fits from
_BLUR = 0.1  # of a refractor's depth
_LAYER_EDGES = np.append(0, np.geomspace(0.002, 0.5, 50))  # of the longest offset
_OFFSET_BINS = 40
_LEAST_PICKS = 30  # for a refractor's five parameters
_CLEAR_GAIN = 0.8  # a refractor is used if its mean absolute residual is under this share of a gradient's
_PULL = 0.003  # damping toward the first guess, for the parameters that the times do not constrain


class Start(NamedTuple):
    velocity: np.ndarray
    description: str


def far_velocity(offsets: np.ndarray, times: np.ndarray) -> float:
    """The apparent velocity of the longer half of the offsets. It is infinite if their times do not grow."""
    far = np.argsort(offsets)[len(offsets) // 2 :]
    if len(far) < 2:
        return 0.0
    nearer, farther = np.array_split(far, 2)
    distance, delay = (np.median(values[farther]) - np.median(values[nearer]) for values in (offsets, times))
    return float(distance / delay) if delay > 0 else np.inf


def gradient_times(
    top: float, gradient: float, distance: np.ndarray, depths: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """The closed form for v = top + gradient · depth, between ends at two `depths`."""
    mean = np.sqrt((top + gradient * depths[0]) * (top + gradient * depths[1]))
    return 2 / gradient * np.arcsinh(gradient * distance / (2 * mean))


class _Gradient(NamedTuple):
    """v = top + gradient · depth, down to a half-space of the velocity `fastest`."""

    top: float
    gradient: float
    fastest: float = np.inf

    def velocity(self, depth: np.ndarray) -> np.ndarray:
        return np.minimum(self.top + self.gradient * depth, self.fastest)

    def times(self, distance: np.ndarray, depths: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """The first-arrival times. With a half-space, both ends are assumed to lie near the surface."""
        diving = np.minimum(distance, 2 * np.sqrt(max(self.fastest**2 - self.top**2, 0)) / self.gradient)
        return gradient_times(self.top, self.gradient, diving, depths) + (distance - diving) / self.fastest

    def deepest(self, distance: np.ndarray, depths: tuple[np.ndarray, np.ndarray]) -> float:
        """An upper bound on the velocity that any ray meets, which is exact for ends at equal depths."""
        lower = self.top + self.gradient * np.maximum(*depths)
        return min(self.fastest, float(np.hypot(lower, self.gradient * distance / 2).max()))


def _fit_gradient(
    distance: np.ndarray, times: np.ndarray, depths: tuple[np.ndarray, np.ndarray], fastest: float = np.inf
) -> _Gradient:
    def model(logs: np.ndarray) -> _Gradient:
        top, gradient = np.exp(logs)
        return _Gradient(top, gradient, fastest)

    def log_ratios(logs: np.ndarray) -> np.ndarray:
        return np.log(model(logs).times(distance, depths) / times)

    def scaled_to_fit(growth: float) -> np.ndarray:
        logs = np.log([1, growth / distance.max()])
        return logs + np.median(np.log(gradient_times(1, growth / distance.max(), distance, depths) / times))

    guess = min(map(scaled_to_fit, _GROWTHS), key=lambda logs: np.abs(log_ratios(logs)).sum())
    bounds = guess - _LEEWAY, guess + _LEEWAY
    return model(least_squares(log_ratios, guess, bounds=bounds, loss="soft_l1", f_scale=_OUTLYING).x)


def _half_space(
    gradient: _Gradient,
    distance: np.ndarray,
    times: np.ndarray,
    depths: tuple[np.ndarray, np.ndarray],
    shot: np.ndarray,
) -> float:
    """The half-space velocity that the slopes of the shots' far picks show, or infinity if none is clear."""
    far = np.flatnonzero(distance >= np.median(distance))
    gather = np.unique(shot[far], return_inverse=True)[1]

    def scatter(fastest: float) -> float:
        misses = (gradient._replace(fastest=fastest).times(distance, depths) - times)[far]
        return float(np.mean(np.abs(misses - (np.bincount(gather, misses) / np.bincount(gather))[gather])))

    highest = gradient.deepest(distance, depths)
    lowest = np.clip(far_velocity(distance, times), gradient.top, highest)
    best = min(np.geomspace(lowest, highest, _HALF_SPACES), key=scatter)
    is_clear = scatter(best) < scatter(np.inf) * np.exp(-_CLEAR_EVIDENCE / len(far))
    return best if is_clear and best < _CLEARLY_SLOWER * highest else np.inf


class _Refractor(NamedTuple):
    """A gradient, a blurred rise of the velocity by the share `rise` at `depth`, and another gradient."""

    top: float
    gradient: float
    depth: float
    rise: float
    gradient_below: float

    def velocity(self, depth: np.ndarray) -> np.ndarray:
        past = (depth - self.depth) / (_BLUR * self.depth)
        below = _BLUR * self.depth * np.logaddexp(0, past)
        cover = self.top + self.gradient * (depth - below)
        return cover * (1 + self.rise) ** expit(past) + self.gradient_below * below

    def _head_waves(self, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slownesses of many thin layers on level ground, and the time of each one's head wave."""
        edges = _LAYER_EDGES * offsets.max()
        slowness = 1 / self.velocity((edges[:-1] + edges[1:]) / 2)
        delays = 2 * np.sqrt(np.maximum(slowness**2 - slowness[:, None] ** 2, 0)) @ np.diff(edges)
        return slowness, offsets[:, None] * slowness + delays

    def times(self, offsets: np.ndarray) -> np.ndarray:
        return self._head_waves(offsets)[1].min(axis=1)

    def deepest(self, offsets: np.ndarray) -> float:
        """The highest velocity that a ray meets."""
        slowness, times = self._head_waves(offsets.max(keepdims=True))
        return float(1 / slowness[times.argmin()])


def _fit_refractor(distance: np.ndarray, times: np.ndarray) -> _Refractor:
    """Fit a refractor to the median times in bins of offset, which a few blunders do not move."""
    bins = np.array_split(np.argsort(distance), min(_OFFSET_BINS, len(times) // 3))
    offsets, typical = (np.array([np.median(values[part]) for part in bins]) for values in (distance, times))
    top, scale = offsets[0] / typical[0], np.sqrt(typical * np.median(typical))

    def from_depth(depth: float) -> tuple[float, _Refractor]:
        guess = np.array([top, 0.3 * top / depth, depth, 2, 0.1 * top / depth])

        def model(logs: np.ndarray) -> _Refractor:
            return _Refractor(*guess * np.exp(np.clip(logs, -_LEEWAY, _LEEWAY)))

        def residuals(logs: np.ndarray) -> np.ndarray:
            return np.append((model(logs).times(offsets) - typical) / scale, _PULL * logs)

        found = least_squares(residuals, np.zeros(len(guess)), ftol=1e-3, max_nfev=20)
        return found.cost, model(found.x)

    return min(from_depth(share * offsets.max()) for share in _REFRACTOR_DEPTHS)[1]


def fitted_start(site: Site, picks: Observations, kind: str) -> Start:
    """Fit a starting model of this `kind`.

    "auto" is a constant between boreholes and in plan. Where waves dive it is a gradient, over a refractor if
    that fits clearly better.
    """
    source, receiver = site.source[picks.rows], site.receiver[picks.rows]
    distance = np.linalg.norm(receiver - source, axis=1)
    usable = (picks.values > 0) & (distance > 0)
    if not usable.any():
        raise InputError("the times fit no positive velocity. Give whole travel times, not residuals.")
    distance, times = distance[usable], picks.values[usable]
    if kind == "constant" or site.layout == "plan" or (kind == "auto" and not site.has_diving_waves):
        velocity = np.median(distance / times)
        return Start(np.full(site.grid.shape, velocity), f"a constant velocity of {velocity:.4g}")

    first, last = (np.maximum(site.depth_of(end[usable]), 0) for end in (source, receiver))
    depth, is_line = site.distance_from_ground, site.layout == "surface" and len(times) >= _LEAST_PICKS
    linear = _fit_gradient(distance, times, (first, last))
    if kind == "auto" and is_line:
        layered = _fit_refractor(distance, times)
        linear_misfit = np.abs(linear.times(distance, (first, last)) - times).sum()
        if np.abs(layered.times(distance) - times).sum() < _CLEAR_GAIN * linear_misfit:
            fastest = layered.deepest(distance)
            description = (
                f"a gradient, {layered.top:.4g} + {layered.gradient:.3g} × depth, over a refractor "
                f"{1 + layered.rise:.2g} times as fast at a depth of {layered.depth:.3g}, up to {fastest:.4g}"
            )
            return Start(np.minimum(layered.velocity(depth), fastest), description)
    shot = np.unique(source[usable], axis=0, return_inverse=True)[1].ravel()
    if is_line and (fastest := _half_space(linear, distance, times, (first, last), shot)) < np.inf:
        linear = _fit_gradient(distance, times, (first, last), fastest)
    linear = linear._replace(fastest=linear.deepest(distance, (first, last)))
    description = f"a gradient, {linear.top:.4g} + {linear.gradient:.3g} × depth, up to {linear.fastest:.4g}"
    return Start(linear.velocity(depth), description)
