"""The interface between the Gauss–Newton driver and the rules that choose the regularization parameter."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self

import numpy as np

from tomoreg.inversion import Solver
from tomoreg.methods.fit import Fit
from tomoreg.methods.problem import Problem

_NEAR_ENOUGH = 1.05  # of its target: a fit that gets this close is compared on equal terms


@dataclass(frozen=True)
class Estimate:
    """A model fitted to some rows."""

    fit: Fit  # `model` is the method's unknown on the grid; `misfit_ratio` is the true misfit over the target
    velocity: np.ndarray | None  # on the grid, NaN in the air; None where the model is no velocity
    predicted: np.ndarray  # for all rows of the physics, fitted or not, with the statics
    shortfall: str = ""  # why the target was not met, as a clause: "the misfit stalls at …"
    history: list[float] = field(
        default_factory=list
    )  # the misfit at the start and after each of several steps
    error_factors: np.ndarray | None = None  # by which the errors of outliers were widened
    statics: dict[str, np.ndarray] = field(default_factory=dict)  # each sensor's delay, by kind

    @property
    def image(self) -> np.ndarray:
        """The velocity, or the model itself where it is no velocity."""
        return self.fit.model if self.velocity is None else self.velocity

    @property
    def serious_shortfall(self) -> str:
        barely_missed = self.fit.status == "unreachable" and self.fit.misfit_ratio <= _NEAR_ENOUGH
        return "" if barely_missed else self.shortfall

    def message(self, miss: str = "The target misfit is out of reach") -> str:
        return f"{miss}, because {self.shortfall}." if self.shortfall else self.fit.message

    def with_fit(self, **changes: Any) -> Self:
        return replace(self, fit=replace(self.fit, **changes))

    def with_noise(self, noise_norm: float | None) -> Self:
        """Restate the misfit ratios against this noise norm, or without one against the model's misfit."""
        if noise_norm:
            return replace(self, fit=self.fit.against(noise_norm))
        over_itself = self.fit.against(self.fit.misfit or 1.0)
        return replace(self, fit=replace(over_itself, noise_norm=None, misfit_ratio=math.nan))

    def unless(self, status: str, reason: str) -> Self:
        """With this status, if there is a `reason` why the rule found no parameter."""
        return self.with_fit(status=status, reason=reason) if reason else self


class Fitter(Protocol):
    """One method on one set of rows, as the rules use it. Residuals and misfits are over the errors."""

    solver: Solver
    count: int  # of the rows
    start_misfit: float  # the norm of the starting model's residuals

    @property
    def is_one_step(self) -> bool:
        """Whether one linear problem is all there is to solve."""

    @property
    def model(self) -> np.ndarray:
        """The latest model, on the cells of the method's unknown."""

    def fit(self, target: float, insist: bool = False) -> Estimate:
        """The model whose residuals have the RMS `target`."""

    def tell(self, noise_norm: float, afresh: bool) -> None:
        """Set the noise norm that `settle` gives the method. `afresh` also returns to the starting model."""

    def settle(self, answer: Callable[[Problem], Fit]) -> Estimate:
        """Solve linearized problems with `answer` until the model stops changing."""

    def linearized(self) -> Problem:
        """The problem linearized about the latest model, with no damping of the step."""

    def residuals(self, predicted: np.ndarray) -> np.ndarray:
        """The residuals of this fitter's rows, given the predictions for all rows."""

    def branch(self) -> Self:
        """A copy that goes on from here without changing this one."""


class OutOfReachError(Exception):
    """No usable model fits this closely. The message is a clause that can follow "because"."""


@dataclass(frozen=True)
class Targets:
    """The misfits that cross-validation fits to: first × stepᵏ, for whole k."""

    first: float
    step: float
    least_gain: float = 0.0  # a step that lowers the held-out misfit by a smaller share ends the search
