"""Layers with a given number of interfaces, fitted to the data, and how well their depths are known."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter

from tomoreg.gaussian.field import Field
from tomoreg.gaussian.mixed_model import GROUND, Prior
from tomoreg.gaussian.regression import Regression
from tomoreg.methods.bayesian import Terrain
from tomoreg.methods.fit import Interfaces
from tomoreg.methods.layers.boreholes import Borehole
from tomoreg.methods.layers.head_waves import FlatLayers, fitted_layers
from tomoreg.methods.layers.stack import Stack
from tomoreg.methods.structure import with_structure

USUAL_PICKS = 800  # the size of survey for which the thresholds hold; larger ones are scaled to it
_MOST_STEPS = 20
_FIRST_STRENGTH = 0.03  # of the Matérn field: weak at first, so that the interfaces explain what they can
# That field's length, as a share of `Field.broad`'s. A longer one would make slow layers of its own.
_FIRST_LENGTH = 1 / 3
_SHORTEST = 2.0  # cells: the least correlation length of the lateral variations
# What the posterior of a depth leaves out: the error of the grid, in cell heights, and that of the layers'
# simple form, as a share of the depth.
_GRID_ERROR, _FORM_ERROR = 0.3, 0.05
# A depth is reported where its sensitivity, smoothed over the first share of the longest offset, exceeds the
# second share of the typical sensitivity.
_SMOOTHING, _SENSED = 0.02, 0.15
_VAGUE = 0.4  # a depth is not reported if its uncertainty exceeds this share of it


class Candidate:
    """A fit with `count` interfaces. It starts from flat layers that mimic the `smooth` fit's profile."""

    def __init__(
        self,
        smooth: Regression,
        terrain: Terrain,
        count: int,
        boreholes: Sequence[Borehole] = (),
        iterations: int = _MOST_STEPS,
    ) -> None:
        self._terrain, learnt = terrain, smooth.variances.priors[GROUND].field
        assert learnt
        slowness = np.exp(terrain.start + smooth.values[GROUND].reshape(learnt.shape)).mean(axis=(0, 1))
        edges = (terrain.depths[1:] + terrain.depths[:-1]) / 2
        profile = FlatLayers(np.maximum.accumulate(terrain.velocity / slowness), edges)
        field = Field.broad(learnt.shape, learnt.spacing)
        field = replace(field, length=_FIRST_LENGTH * field.length)
        self._lateral = replace(field, shape=(*field.shape[:2], 1)).learning(shortest=_SHORTEST)
        first = fitted_layers(profile, terrain.longest_offset, count)
        self._stack = Stack(terrain, first, self._lateral, boreholes)
        on_top = Prior(_FIRST_STRENGTH**2, field.learning(longest=field.length))
        self.regression = with_structure(smooth, terrain.uniform, self._stack, on_top)
        # At their full weight, many picks would be fitted by the fields before the interfaces could move.
        for tempering in sorted({max(1, len(smooth.residuals) / USUAL_PICKS), 1}, reverse=True):
            self.regression.variances.tempering = tempering
            self.regression.converge(min(iterations, _MOST_STEPS))
        self.jumps = self._stack.jumps(self.regression.values)

    def _is_sensed(self, name: str) -> np.ndarray:
        """The columns near which rays cross an interface, or run along it."""
        sensitivity = abs(self.regression.linear.blocks[name]).sum(axis=0).reshape(self._lateral.shape)
        cells = np.maximum(_SMOOTHING * self._terrain.longest_offset / np.array(self._lateral.spacing), 1)
        nearby = gaussian_filter(sensitivity, cells)
        return nearby > _SENSED * np.average(nearby, weights=np.sqrt(nearby) + np.finfo(float).tiny)

    def interfaces(self) -> Interfaces:
        stack, values, layers = self._stack, self.regression.values, self._terrain.depths
        depths = np.minimum.accumulate(stack.depths(values)[::-1])[::-1]
        draws = [
            np.log(stack.depths({name: own + missed[name] for name, own in values.items()}))
            for _, missed in self.regression.simulations()
        ]
        of_grid = _GRID_ERROR * np.interp(depths, layers, np.gradient(layers))
        uncertainty = np.hypot(depths * np.hypot(np.std(draws, axis=0), _FORM_ERROR), of_grid)
        is_known = np.array(list(map(self._is_sensed, stack.reliefs))) & (uncertainty < _VAGUE * depths)
        return Interfaces(*(np.where(is_known, own, np.nan)[..., 0] for own in (depths, uncertainty)))
