"""The model m = c Φ(ψ) + v, its misfit and its penalty, with their gradients.

The unknowns are one vector: the cosine coefficients of v, then, if there is a body, those of ψ, and c.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from tomoreg.methods.level_set.body import Shape
from tomoreg.methods.level_set.fields import Cosines, Matern
from tomoreg.methods.level_set.rows import Rows
from tomoreg.methods.level_set.surface import Surface, surface_of
from tomoreg.native.vectors import dot
from tomoreg.solvers.quasi_newton import Evaluation

_LEAST_CURVATURE = 1e-6  # of the largest
_CONTRAST_SPREAD = 0.1  # of c about its first value: it only holds a c that the data leave open


@dataclass(frozen=True)
class Body:
    shape: Shape
    contrast: float  # the first value
    is_given: bool
    weight: float = 1.0  # of its penalty, against the background's


@dataclass(frozen=True)
class Objective:
    """The solver works on v + K c Φ(ψ) in place of v. The filter K passes the well-resolved wavelengths.

    A move of the surface then leaves those wavelengths of the model as they are, so it need not wait for
    the background to follow. This changes the path to a stationary point, and not the points.
    """

    rows: Rows
    cosines: Cosines
    background: Matern
    body: Body | None = None
    weight: float = 1.0  # of the misfit; at 1 the objective is the negative log posterior

    def indicator(self, unknowns: np.ndarray) -> np.ndarray:
        return self._surface(unknowns).share if self.body else self.rows.problem.zeros()

    def _surface(self, unknowns: np.ndarray) -> Surface:
        return surface_of(self.cosines.synthesize(unknowns[self.cosines.size : -1]))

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

    @cached_property
    def background_curvature(self) -> np.ndarray:
        """The misfit's curvature in each band. It has a floor, since a survey can be blind to a band."""
        curvature = self.cosines.band_power(self.rows.probes)
        return curvature + _LEAST_CURVATURE * (curvature.max() or 1.0)

    @cached_property
    def _filter(self) -> np.ndarray:
        precision, curvature = self._prior[1], self.weight * self.background_curvature[self.cosines.band]
        return (curvature / (curvature + precision[: self.cosines.size])).astype(precision.dtype)

    def shifted(self, unknowns: np.ndarray, sign: int) -> np.ndarray:
        """To the solver's unknowns with a `sign` of 1, and back with −1."""
        moved = unknowns.copy()
        if self.body:
            body = unknowns[-1] * self.cosines.analyse(self.indicator(unknowns))
            moved[: self.cosines.size] += sign * self._filter * body
        return moved

    def evaluate(self, shifted: np.ndarray) -> Evaluation:
        return self._with_body(shifted, self.body) if self.body else self._without_body(shifted)

    def _without_body(self, background: np.ndarray) -> Evaluation:
        model, pull = self.cosines.synthesize(background), self._prior[1] * background
        residual = self.rows.residual(model)
        back = cache(lambda: self.cosines.analyse(self.rows.back(residual)))
        misfit = self.rows.squares(residual) / 2
        return Evaluation(model, misfit, dot(pull, background) / 2, lambda weight: pull + weight * back())

    def _with_body(self, shifted: np.ndarray, body: Body) -> Evaluation:
        cosines, size, (mean, precision) = self.cosines, self.cosines.size, self._prior
        surface, contrast = self._surface(shifted), shifted[-1]
        deviation = shifted - mean
        deviation[:size] -= contrast * self._filter * cosines.analyse(surface.share)
        model = cosines.synthesize(deviation[:size]) + contrast * surface.share
        pull, residual = precision * deviation, self.rows.residual(model)
        area_cost = body.weight * body.shape.area_cost / body.shape.edge
        back = cache(lambda: self.rows.back(residual))

        def gradient(weight: float) -> np.ndarray:
            total, in_model = pull.copy(), weight * back()
            if weight:
                total[:size] += cosines.analyse(in_model)
            in_model -= cosines.synthesize(self._filter * total[:size])
            total[size:-1] += cosines.analyse(
                contrast * surface.slope * in_model + area_cost * surface.shell_slope
            )
            total[-1] += dot(surface.share, in_model)
            return total

        penalty = dot(pull, deviation) / 2 + area_cost * surface.shell
        return Evaluation(model, self.rows.squares(residual) / 2, penalty, gradient)

    def inverse_diagonal(self, unknowns: np.ndarray) -> np.ndarray:
        """The preconditioner: roughly the inverse diagonal of the Hessian, in the solver's unknowns."""
        cosines = self.cosines
        curvature = self.background_curvature[cosines.band]
        if self.body:
            surface, left = self._surface(unknowns), 1 - self._filter
            absorbed = (
                cosines.synthesize((1 - np.sqrt(left)) * cosines.analyse(p)) for p in self.rows.probes
            )
            on_surface = [
                surface.slope * (p - part) for p, part in zip(self.rows.probes, absorbed, strict=True)
            ]
            of_level = unknowns[-1] ** 2 * cosines.band_power(on_surface)[cosines.band]
            of_contrast = dot(curvature * left, cosines.analyse(surface.share) ** 2)
            curvature = np.r_[curvature, of_level, math.inf if self.body.is_given else of_contrast]
        return (1 / (self._prior[1] + self.weight * curvature)).astype(unknowns.dtype)
