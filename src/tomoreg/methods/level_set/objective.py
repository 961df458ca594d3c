"""The model m = c Φ(ψ) + v, its misfit and its penalty, with their gradients.

The unknowns are one vector: the cosine coefficients of v, then, if there is a body, those of ψ, and c.
Models are in units of the problem's amplitude and residuals in those of the noise, so no unit matters.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from tomoreg.methods.level_set.body import Shape
from tomoreg.methods.level_set.fields import Cosines, Matern
from tomoreg.methods.problem import Problem
from tomoreg.native.vectors import dot
from tomoreg.solvers.quasi_newton import Evaluation

_PROBES = 4
_UNSEEN = 1e-6  # of the mean sensitivity
_SATURATED = 5.5  # |ψ| from which Φ is 0 or 1 in single precision
_SHELL = 3.0  # the width in ψ of the shell whose volume measures the area
_CONTRAST_SPREAD = 0.1  # of c about its first value: it only holds a c that the data leave open
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


class Rows:
    """The data that a fit may use, whitened. The others count as fitted."""

    def __init__(self, problem: Problem, used: np.ndarray) -> None:
        self.problem, self.count = problem, int(used.sum())
        self.noise = problem.noise_norm / math.sqrt(used.size)
        self._used, self._gain = used.astype(problem.data.dtype), problem.amplitude / self.noise

    def predict(self, model: np.ndarray) -> np.ndarray:
        return self._gain * self.problem.forward(model)

    def residual(self, model: np.ndarray) -> np.ndarray:
        """Of every datum, used or not."""
        return self.predict(model) - self.problem.data / self.noise

    def squares(self, values: np.ndarray) -> float:
        return dot(self._used * values, values)

    def back(self, values: np.ndarray) -> np.ndarray:
        return self._gain * self.problem.adjoint(self._used * values)

    @cached_property
    def _probes(self) -> list[np.ndarray]:
        """Back-projected white noise, whose covariance is the misfit's Hessian."""
        draws = np.random.default_rng(0).standard_normal((_PROBES, self._used.size))
        return [self.back(draw) for draw in draws.astype(self._used.dtype)]

    @cached_property
    def seen(self) -> np.ndarray:
        sensitivity = np.square(self._probes).sum(axis=0)
        return sensitivity >= _UNSEEN * sensitivity.mean()

    def curvature(self, cosines: Cosines, scale: np.ndarray | float = 1.0) -> np.ndarray:
        """The Hessian's diagonal, by band, for a change in the model of `scale` times a cosine."""
        power = np.mean([cosines.analyse(scale * probe) ** 2 for probe in self._probes], axis=0)
        return cosines.band_means(power)


@dataclass(frozen=True)
class Body:
    shape: Shape
    contrast: float  # the first value
    is_given: bool
    weight: float = 1.0  # of its penalty, against the background's


def _share_and_slope(level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Φ(ψ) and its derivative, computed near the surface only."""
    share, slope = (level > 0).astype(level.dtype), np.zeros_like(level)
    near = np.flatnonzero(np.abs(level) < _SATURATED)
    values = level.ravel()[near]
    share.ravel()[near], slope.ravel()[near] = special.ndtr(values), np.exp(-values * values / 2) / _ROOT_TWO_PI
    return share, slope


@dataclass(frozen=True)
class Objective:
    rows: Rows
    cosines: Cosines
    background: Matern
    body: Body | None = None

    def indicator(self, unknowns: np.ndarray) -> np.ndarray:
        if self.body is None:
            return self.rows.problem.zeros()
        return _share_and_slope(self._level(unknowns))[0]

    def _level(self, unknowns: np.ndarray) -> np.ndarray:
        return self.cosines.synthesize(unknowns[self.cosines.size : -1])

    @cached_property
    def _prior(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the precision of every unknown. The background's own mean is free."""
        cosines, body, like = self.cosines, self.body, self.rows.problem.data
        mean, precision = np.zeros(cosines.size), 1 / cosines.power(self.background)
        precision[0] = 0
        if body:
            level = np.zeros(cosines.size)
            level[0] = body.shape.mean * math.sqrt(math.prod(cosines.grid.shape))
            variance = np.r_[cosines.power(body.shape.field), (_CONTRAST_SPREAD * body.contrast) ** 2]
            mean, precision = np.r_[mean, level, body.contrast], np.r_[precision, body.weight / variance]
        return mean.astype(like.dtype), precision.astype(like.dtype)

    def _area_penalty(self, level: np.ndarray, body: Body) -> tuple[float, np.ndarray]:
        """The cost of a shell about the surface, and its gradient in ψ. A blurred edge has a thick shell."""
        cost = body.weight * body.shape.area_cost / (body.shape.edge * _SHELL * _ROOT_TWO_PI)
        shell = np.exp(np.minimum(np.square(level / _SHELL), 2 * _SATURATED**2) / -2)
        return cost * float(shell.sum(dtype=float)), -cost / _SHELL**2 * shell * level

    def evaluate(self, unknowns: np.ndarray) -> Evaluation:
        cosines, (mean, precision) = self.cosines, self._prior
        model = cosines.synthesize(unknowns[: cosines.size])
        penalty_gradient = precision * (unknowns - mean)
        penalty = dot(penalty_gradient, unknowns - mean) / 2
        if self.body:
            level, contrast = self._level(unknowns), unknowns[-1]
            share, slope = _share_and_slope(level)
            model += contrast * share
            area, area_gradient = self._area_penalty(level, self.body)
            penalty += area
            penalty_gradient[cosines.size : -1] += cosines.analyse(area_gradient)

        residual = self.rows.residual(model)
        back = self.rows.back(residual)
        parts = [cosines.analyse(back)]
        if self.body:
            parts += [contrast * cosines.analyse(slope * back), np.array([dot(share, back)], back.dtype)]
        misfit = self.rows.squares(residual) / 2
        return Evaluation(model, misfit, np.concatenate(parts), penalty, penalty_gradient)

    @cached_property
    def background_curvature(self) -> np.ndarray:
        """By band. It has a floor, since a survey can be blind to a band, or to the mean."""
        curvature = self.rows.curvature(self.cosines)
        return curvature + _UNSEEN * (curvature.max() or 1.0)

    def inverse_diagonal(self, unknowns: np.ndarray, weight: float) -> np.ndarray:
        """Roughly that of the Hessian of the penalty plus `weight` times the misfit."""
        band = self.cosines.band
        curvature = self.background_curvature[band]
        if self.body:
            share, slope = _share_and_slope(self._level(unknowns))
            of_level = self.rows.curvature(self.cosines, unknowns[-1] * slope)[band]
            of_contrast = math.inf if self.body.is_given else self.rows.squares(self.rows.predict(share)) / 10
            curvature = np.r_[curvature, of_level, of_contrast]
        return (1 / (self._prior[1] + weight * curvature)).astype(unknowns.dtype)
