"""Layers below the ground surface, as a function of Gaussian unknowns.

Each layer's log slowness has a mean, a slope with the log of depth, and a lateral random field. The log of
each interface's depth has a mean and such a field too. Where two interfaces cross, the layer between ends.

Slopes and depths are multiples of exp(arsinh u), for an unknown u. That is about exp(u) near the first guess,
but only grows linearly, so that a long Gauss–Newton step does not overshoot.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from tomoreg.gaussian.field import Field
from tomoreg.gaussian.mixed_model import Prior, Priors, Values
from tomoreg.methods.bayesian import Terrain
from tomoreg.methods.layers.boreholes import Borehole, Ties
from tomoreg.methods.layers.head_waves import FlatLayers
from tomoreg.methods.level_set.surface import surface_of
from tomoreg.methods.structure import by_column

_MEANS = "means"  # the effect of all means and slopes, and of the boreholes' errors. Its prior is fixed
_BLUR = 0.5  # of a cell's height: the standard deviation over which an interface blends two layers
_MEAN, _MEAN_DEPTH = 0.4, 0.4  # standard deviations about the first guess
_USUAL_SLOPE, _SLOPE = 0.12, 1.2  # the median of a layer's slope, and the standard deviation of its unknown
_FIRST_RELIEF, _FIRST_CHANGE = 0.3, 0.03  # the strengths of the fields of depth, and of slowness


class Stack:
    """The `Structure` of `layers`. `lateral` is the first guess of every lateral field."""

    def __init__(
        self, terrain: Terrain, first: FlatLayers, lateral: Field, boreholes: Sequence[Borehole]
    ) -> None:
        self._depths, self._first, self._shape = terrain.depths, first, lateral.shape
        self._velocity, self.count = terrain.velocity, (count := len(first.depths))
        self.reliefs = [f"depth of interface {number + 1}" for number in range(count)]
        self._changes = [f"slowness of layer {number + 1}" for number in range(count + 1)]
        relief = Prior(_FIRST_RELIEF**2, lateral)
        self._ties = [
            Ties.of(
                [each for each in boreholes if (each.interface or count) == number],
                terrain,
                relief,
                _MEAN_DEPTH**2,
            )
            for number in range(1, count + 1)
        ]
        counts = [count + 1, count + 1, count, *(len(ties.columns) for ties in self._ties)]
        self._edges, self._deviations = (
            np.cumsum(counts),
            np.repeat([_MEAN, _SLOPE, _MEAN_DEPTH, *[1] * count], counts),
        )
        middles = np.append(first.depths + np.append(0, first.depths[:-1]), 2 * first.depths[-1])[:, None] / 2
        self._log_depths = np.log((self._depths + middles) / (2 * middles))  # 0 in the middle of each layer
        self._blur = _BLUR * np.gradient(self._depths)
        change = Prior(_FIRST_CHANGE**2, lateral)
        self.priors: Priors = (
            {_MEANS: Prior(1)} | dict.fromkeys(self.reliefs, relief) | dict.fromkeys(self._changes, change)
        )
        self.sizes: Mapping[str, int] = dict.fromkeys(self.priors, int(np.prod(self._shape))) | {
            _MEANS: len(self._deviations)
        }
        self.fixed = {_MEANS}

    def _means(self, values: Values) -> list[np.ndarray]:
        """The layers' means, the layers' slopes, the interfaces' means, and the boreholes' errors."""
        return np.split(self._deviations * values[_MEANS], self._edges[:-1])

    def _of_depths(self, values: Values) -> np.ndarray:
        """The unknowns of the depths, with the shape (interface, column)."""
        return self._means(values)[2][:, None] + [values[name] for name in self.reliefs]

    def depths(self, values: Values) -> np.ndarray:
        """(interface, x, y, 1)."""
        free = np.log(self._first.depths)[:, None] + np.arcsinh(self._of_depths(values))
        logs = list(map(Ties.tied, self._ties, free, self._means(values)[3:]))
        return np.exp(logs).reshape(self.count, *self._shape)

    def _gradients(self, values: Values) -> np.ndarray:
        """(layer, z). Velocity only rises with depth, since first arrivals could not tell if it fell."""
        return -_USUAL_SLOPE * np.exp(np.arcsinh(self._means(values)[1]))[:, None] * self._log_depths

    def _layers(self, values: Values) -> np.ndarray:
        """(layer, x, y, z): the model if each layer filled all of it."""
        means = self._means(values)[0] + np.log(self._velocity / self._first.velocities)
        profiles = means[:, None] + self._gradients(values)
        return profiles[:, None, None] + np.reshape(
            [values[name] for name in self._changes], (-1, *self._shape)
        )

    def _blend(self, values: Values) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The model, each layer's share of it, and its derivative by the log of each interface's depth."""
        layers, depths = self._layers(values), self.depths(values)
        below = surface_of((self._depths - depths) / self._blur)
        model, shares, slopes = layers[0], np.ones(layers.shape), np.zeros(below.share.shape)
        for number, share in enumerate(below.share):
            jump = layers[number + 1] - model
            shares[: number + 1] *= 1 - share
            slopes[:number] *= 1 - share
            shares[number + 1], slopes[number] = (
                share,
                -jump * below.slope[number] * depths[number] / self._blur,
            )
            model = model + share * jump
        return model, shares, slopes

    def jumps(self, values: Values) -> np.ndarray:
        """For each interface, the median factor by which the velocity rises across it."""
        layers = self._layers(values)
        nearest = np.abs(self._depths - self.depths(values)).argmin(axis=3, keepdims=True)
        return np.exp(
            np.median(np.take_along_axis(layers[:-1] - layers[1:], nearest, axis=3), axis=(1, 2, 3))
        )

    def model(self, values: Values) -> np.ndarray:
        return self._blend(values)[0]

    def derivatives(self, values: Values) -> dict[str, sparse.csr_array]:
        _, shares, slopes = self._blend(values)
        by_depth = list(map(by_column, slopes))
        reliefs = [
            own @ ties.by_logs() @ sparse.diags_array(1 / np.hypot(1, unknowns))
            for own, ties, unknowns in zip(by_depth, self._ties, self._of_depths(values), strict=True)
        ]
        by_slope = self._gradients(values) / np.hypot(1, self._means(values)[1])[:, None]
        means = np.column_stack(
            [
                *shares.reshape(len(shares), -1),
                *(shares * by_slope[:, None, None]).reshape(len(shares), -1),
                *(own.sum(axis=1) for own in reliefs),
                *(own @ (ties.weights * ties.errors) for own, ties in zip(by_depth, self._ties, strict=True)),
            ]
        )
        parts = [self._deviations * means, *reliefs, *map(by_column, shares)]
        return {
            name: sparse.csr_array(own, dtype=np.float32)
            for name, own in zip(self.priors, parts, strict=True)
        }
