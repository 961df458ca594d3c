"""What the driver and the tuning rules say to each other."""

from dataclasses import dataclass, field

import numpy as np

from tomoreg.methods.fit import Fit

_NEAR_ENOUGH = 1.05  # of its target: a fit that gets this close is compared on equal terms


@dataclass(frozen=True)
class Estimate:
    """A model fitted to some rows."""

    fit: Fit  # `model` is the method's unknown on the grid; `misfit_ratio` is the true misfit over the target
    velocity: np.ndarray | None  # on the grid, NaN in the air; None where the model is no velocity
    predicted: np.ndarray  # for all rows of the physics, fitted or not
    shortfall: str = ""  # why the target was not met, as a clause: "the misfit stalls at …"
    history: list[float] = field(
        default_factory=list
    )  # the misfit at the start and after each of several steps
    error_factors: np.ndarray | None = None  # by which the errors of outliers were widened

    @property
    def serious_shortfall(self) -> str:
        barely_missed = self.fit.status == "unreachable" and self.fit.misfit_ratio <= _NEAR_ENOUGH
        return "" if barely_missed else self.shortfall

    def message(self, target: str = "The target") -> str:
        return f"{target} is out of reach: {self.shortfall}." if self.shortfall else self.fit.message


class OutOfReachError(Exception):
    """No usable model fits this closely. The message is a clause, as a shortfall is."""


@dataclass(frozen=True)
class Targets:
    """The misfits that cross-validation fits to: first × stepᵏ, for whole k."""

    first: float
    step: float
    patience: int  # targets past the best, before that counts as a minimum
    refine: bool = False  # at the end, try half a step to either side of the best
