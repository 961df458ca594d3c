"""`layers`: its options, and the choice of the number of interfaces."""

import logging
import math
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from tomoreg.errors import InputError
from tomoreg.gaussian.regression import Regression
from tomoreg.methods.bayesian import BayesianMethod, Learnt, Terrain
from tomoreg.methods.fit import Interfaces
from tomoreg.methods.layers.boreholes import MOST_INTERFACES, Borehole
from tomoreg.methods.layers.candidate import USUAL_PICKS, Candidate
from tomoreg.methods.matern import learn_field

log = logging.getLogger("tomoreg")

# The factors by which the velocity has to rise across every interface, and across the strongest.
_LEAST_JUMP, _CLEAR_JUMP = 1.3, 1.5
# What the first interface, and each further one, has to add to the log of the marginal likelihood.
_FIRST_GAIN, _FURTHER_GAIN = 5.0, 12.0
# A refractor in the starting model was fitted to the same data, which favours the smooth model. The first
# interface may then lose this much log likelihood, if the velocity rises across it by this factor.
_ALLOWED_LOSS, _STRONG_JUMP = 20.0, 2.0
_DECISIVE_LEAD = 20.0  # in log likelihood: a rejected model that leads by more rules out layers
_REFRACTOR = 0.7  # in the slope of log velocity against log depth: about what a jump of 1.4 adds
_ALWAYS_TRIED = 2  # interfaces. One alone may fail where two succeed
_WEAK = (
    "The velocity rises by a factor of only {jump:.2g} across interface {number}, so the data do not show "
    "it. Ask for fewer `interfaces`, or leave their number to the data."
)


def _has_refractor(terrain: Terrain) -> bool:
    """Whether the starting model's velocity rises more steeply at some depth than above it."""
    steepness = -np.gradient(np.median(terrain.start, axis=(0, 1)), terrain.depths)
    return bool(np.max((steepness - np.minimum.accumulate(steepness)) * terrain.depths) > _REFRACTOR)


class Layers(BayesianMethod):
    """Up to three interfaces below the ground surface, between layers with a velocity and a gradient each.

    A Matérn field is added to all layers. Without an interface the model is that of `matern`.
    """

    needs_ground: ClassVar[bool] = True

    interfaces: int | None = Field(None, ge=0, le=MOST_INTERFACES)  # None leaves their number to the data
    boreholes: tuple[Borehole, ...] = ()

    @model_validator(mode="after")
    def _has_room_for_the_boreholes(self) -> Self:
        if self.interfaces is not None and self.interfaces < self._fewest:
            raise ValueError(
                f"the boreholes need {self._fewest} `interfaces` or more. Raise that, or leave it out"
            )
        return self

    @property
    def _fewest(self) -> int:
        return max((borehole.interface or 1 for borehole in self.boreholes), default=0)

    def about_a_model(self) -> Self:
        return self.model_copy(update={"interfaces": 0, "boreholes": ()})

    def _likeliest(self, smooth: Regression, terrain: Terrain, iterations: int) -> Candidate | None:
        """The layered model that the data support best, or None if they favour the smooth model."""
        counts, best, highest = range(self._fewest or 1, MOST_INTERFACES + 1), None, -math.inf
        is_asked_for, has_refractor = bool(self.interfaces or self.boreholes), _has_refractor(terrain)
        scale = math.sqrt(max(1, len(smooth.residuals) / USUAL_PICKS))  # false gains grow with the picks
        for count in counts if self.interfaces is None else [self.interfaces] * (self.interfaces > 0):
            found = Candidate(smooth, terrain, count, self.boreholes, iterations)
            gain = found.regression.log_likelihood - (best.regression if best else smooth).log_likelihood
            highest, jumps = max(highest, found.regression.log_likelihood), found.jumps
            log.info("%d interfaces: jumps of %s, and a log likelihood of %+.1f", count, jumps.round(2), gain)
            first_gain = -_ALLOWED_LOSS if has_refractor and jumps.max() >= _STRONG_JUMP else _FIRST_GAIN
            needed = scale * (_FURTHER_GAIN if best else first_gain)
            is_shown = jumps.min() >= _LEAST_JUMP and jumps.max() >= _CLEAR_JUMP and gain > needed
            if is_shown or (is_asked_for and not best):
                best = found
            elif count >= _ALWAYS_TRIED:
                break
        # If a rejected model fits far better, the subsurface is not made of such layers.
        is_layered = best and best.regression.log_likelihood > highest - scale * _DECISIVE_LEAD
        return best if is_asked_for or is_layered else None

    def learn(self, regression: Regression, terrain: Terrain | None, iterations: int) -> Learnt:
        if terrain is None:
            raise InputError(
                "`layers` needs first arrivals on a ground surface, and these data have none. Use `matern`."
            )
        learn_field(regression, iterations)
        if (best := self._likeliest(regression, terrain, iterations)) is None:
            none = np.empty((0, *terrain.start.shape[:2]))
            return Learnt(regression, {"interfaces": 0}, Interfaces(none, none))
        jumps = dict(enumerate(map(float, best.jumps), 1))
        return Learnt(
            best.regression,
            {"interfaces": len(jumps)} | {f"jump_{number}": jump for number, jump in jumps.items()},
            best.interfaces(),
            tuple(
                _WEAK.format(jump=jump, number=number) for number, jump in jumps.items() if jump < _LEAST_JUMP
            ),
        )
