"""A body's first outline, cut from a smooth model, and the prior that its size and area imply."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special

from tomoreg.methods.level_set.fields import Cosines, Matern

_EDGE_IN_VOXELS = 0.25  # a sharper edge would lock onto the grid
_EDGE_IN_LENGTHS = 0.02
_AREA_COST = 3.6  # of a square of surface with the side `length`
_SHORTEST = 2.0
_PEAK = 0.99  # the quantile that stands for a model's extreme
_PLATEAU = 0.7  # the quantile within a blurred body that stands for its value
_SMEAR = 0.25  # the share of its voxels that a tight outline leaves out
_CLEAR_LEAD = 1.5  # a tail of the model's values this many times as long as the other decides the sign


class Shape(NamedTuple):
    """The prior of ψ, whose positive part is the body. The body's share of a voxel is Φ(ψ)."""

    length: float  # over which the surface bends: the shorter, the rougher
    share: float  # of the grid's volume
    dimensions: int

    @property
    def edge(self) -> float:
        """The distance over which ψ typically changes by 1."""
        return max(_EDGE_IN_VOXELS, _EDGE_IN_LENGTHS * self.length)

    @property
    def field(self) -> Matern:
        """Once differentiable (ν = 3/2), with a slope of 1 / edge along each axis."""
        order = (self.dimensions + 3) / 2
        return Matern(self.length / self.edge, self.length * math.sqrt(order), order)

    @property
    def mean(self) -> float:
        return float(special.ndtri(self.share)) * self.field.strength

    @property
    def area_cost(self) -> float:
        return _AREA_COST / self.length ** (self.dimensions - 1)


def shape_of(indicator: np.ndarray, cosines: Cosines, length: float | None = None) -> Shape:
    """The prior whose bodies have, on average, this one's volume and area (Rice's formula)."""
    dimensions, one_voxel = len(cosines.sides), 0.5 / indicator.size
    share = float(np.clip(indicator.mean(), one_voxel, 1 - one_voxel))
    if length is None:
        slopes = [
            weight * np.gradient(indicator, axis=i) for i, weight in enumerate(cosines.grid.weights) if weight
        ]
        area = float(np.sqrt(np.square(slopes).sum(axis=0)).mean())
        mean_slope = math.sqrt(2) * math.gamma((dimensions + 1) / 2) / math.gamma(dimensions / 2)
        density = math.exp(-(special.ndtri(share) ** 2) / 2) / math.sqrt(2 * math.pi)
        length = max(_SHORTEST, min(mean_slope * density / (area or one_voxel), max(cosines.sides) / 2))
    return Shape(length, share, dimensions)


def likely_signs(values: np.ndarray) -> list[int]:
    """The signs of contrast to try: that of the longer tail of the values, or both if they are alike."""
    low, middle, high = np.quantile(values, [1 - _PEAK, 0.5, _PEAK])
    tails = {1: high - middle, -1: middle - low}
    return [sign for sign in tails if _CLEAR_LEAD * tails[sign] >= tails[-sign]]


def first_outline(model: np.ndarray, seen: np.ndarray, sign: int, tight: bool) -> tuple[np.ndarray, float]:
    """The voxels of a body and its contrast, by splitting the values of the `seen` voxels in two classes.

    Poor coverage smears a body out. A `tight` outline allows for that: it is smaller and stronger.
    """
    values = sign * model[seen]
    outside, inside = np.quantile(values, [0.5, _PEAK])
    for _ in range(10):
        threshold = (outside + inside) / 2
        if not values.min() <= threshold < values.max():
            return np.zeros_like(seen), 0.0
        outside, inside = np.median(values[values <= threshold]), np.median(values[values > threshold])
    values = values[values > threshold]
    contrast = sign * float(np.quantile(values, _PLATEAU) - outside)
    if tight:
        return sign * model > np.quantile(values, _SMEAR), (1 + _SMEAR) * contrast
    return sign * model > threshold, contrast


def signed_distance(body: np.ndarray, cosines: Cosines) -> np.ndarray:
    """Each voxel's distance to the body's surface, positive inside."""
    steps = [1 / (weight or 1) for weight in cosines.grid.weights]
    inside, outside = (ndimage.distance_transform_edt(part, steps) for part in (body, ~body))
    return np.where(body, inside - 0.5, 0.5 - outside)
