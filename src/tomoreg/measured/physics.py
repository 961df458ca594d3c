"""What straight rays, bent rays and great circles each give to the one pipeline for measured data.

A Physics knows the survey's geometry and no datum. Data reach it only as the Observations of `begin`,
so a fold cannot see what it holds out. Values and errors are in the table's own quantity and unit.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from tomoreg.forward.grid import Grid
from tomoreg.methods.fit import Fit
from tomoreg.methods.method import Method

NO_GROUND = "the slowness falls to zero or less"  # a shortfall of any linear physics


@dataclass(frozen=True)
class Observations:
    rows: np.ndarray  # which of the physics' rows these are, ascending
    values: np.ndarray
    errors: np.ndarray | None

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: np.ndarray) -> "Observations":
        errors = None if self.errors is None else self.errors[chosen]
        return Observations(self.rows[chosen], self.values[chosen], errors)


@dataclass(frozen=True)
class Solver:
    """A method and how it runs: the arguments of `inversion.solve`."""

    method: Method
    iterations: int | None  # None is converged
    tolerance: float
    robust: bool = False  # widen the errors of outliers, by `robust.error_factors`

    @classmethod
    def of(cls, method: Method, iterations: int | str, tolerance: float, robust: bool = False) -> "Solver":
        """`iterations` as a config gives them."""
        return cls(method, None if iterations == "converged" else int(iterations), tolerance, robust)


@dataclass(frozen=True)
class Estimate:
    """A model fitted to some rows."""

    fit: Fit  # `model` is the method's unknown on the grid; `misfit_ratio` is the true misfit over the level
    velocity: np.ndarray  # on the grid, NaN in the air
    predicted: np.ndarray  # for all rows of the physics, fitted or not
    shortfall: str = ""  # why the level was not reached, as a clause: "the misfit stalls at …"
    # For a nonlinear iteration, the RMS of the weighted residuals at the start and after each step.
    history: list[float] = field(default_factory=list)
    error_factors: np.ndarray | None = None  # of a robust fit, for each fitted row


class OutOfReachError(Exception):
    """No usable model fits this closely. The message is a clause, such as `NO_GROUND`."""


@dataclass(frozen=True)
class Ladder:
    """The misfit levels that cross-validation tries: first × stepᵏ, tighter ones first."""

    first: float
    step: float = 0.8
    patience: int = 2  # levels past the best before it counts as a minimum
    may_loosen: bool = False  # if the first level is the best, try looser ones too
    refine: bool = False  # at the end, try half a step to either side of the best


class Inversion(Protocol):
    """One method on one set of rows. Several live at once, on threads, so each should hold little."""

    start_velocity: np.ndarray  # the starting model on the grid, fitted to these rows alone
    start_predicted: np.ndarray  # for all rows

    @property
    def ladder(self) -> Ladder: ...

    def fit(self, level: float, insist: bool = False) -> Estimate:
        """Fit until the RMS of residual / error is `level`, going on from an earlier call if that helps.

        Without errors the physics sets its own from these rows, such that a level means the same in
        every fold. It may raise OutOfReachError, unless told to `insist` on its best model.
        """


class Physics(Protocol):
    name: str  # a phrase for tables and the report: "bent rays"
    grid: Grid

    def begin(self, training: Observations, solver: Solver, start: np.ndarray | None = None) -> Inversion:
        """`start`, a velocity on the grid, replaces the starting model. Penalties act on changes to it."""

    def predict(self, velocity: np.ndarray) -> np.ndarray:
        """The data of all rows, without noise, in a velocity model on the grid."""

    def residuals(self, observed: Observations, predicted: np.ndarray) -> np.ndarray:
        """Observed less predicted of those rows, in the unit that misfits have where errors are missing."""

    def coverage(self, velocity: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The length of these rows' paths in each cell of the grid."""
