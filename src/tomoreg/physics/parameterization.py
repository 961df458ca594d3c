"""The unknown m that a method solves for, and the velocities and data that it stands for."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.forward.operator import Operator

if TYPE_CHECKING:
    import xarray as xr

FITTED_STARTS = ("auto", "gradient", "constant")  # the values of `inversion.start` that name no file


@dataclass(frozen=True)
class Observations:
    """Some of a survey's data, in the table's own quantity and unit."""

    rows: np.ndarray  # of the survey, ascending
    values: np.ndarray
    errors: np.ndarray | None

    @classmethod
    def of(cls, store: "xr.Dataset") -> "Observations":
        errors = store["error"].values if "error" in store else None
        return cls(np.arange(store.sizes["datum"]), store["observed"].values, errors)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: np.ndarray) -> "Observations":
        errors = None if self.errors is None else self.errors[chosen]
        return Observations(self.rows[chosen], self.values[chosen], errors)


class Parameterization(ABC):
    """m = 0 is the starting model, and penalties act on m."""

    def __init__(self, grid: Grid) -> None:
        self.shape, self.spacing = grid.shape, grid.spacing  # of m
        self.facts: dict[str, Any] = {}  # for the run's store
        self.is_bounded = False
        self.depths: np.ndarray | None = None  # of m's layers, if they follow a ground surface

    def on_grid(self, model: np.ndarray) -> np.ndarray:
        return model

    def from_grid(self, field: np.ndarray) -> np.ndarray:
        """The approximate inverse of `on_grid`. It ignores NaN."""
        return field

    def is_linear_up_to(self, model: np.ndarray) -> bool:
        """Whether the data of a linear physics are linear in m, from the start to this model."""
        return True

    @abstractmethod
    def velocity(self, model: np.ndarray) -> np.ndarray | None:
        """The velocity on the grid, with NaN in the air. None if m stands for no velocity."""

    @abstractmethod
    def predict(self, model: np.ndarray) -> np.ndarray:
        """The data of all rows."""

    @abstractmethod
    def jacobian(
        self, model: np.ndarray, rows: np.ndarray, errors: np.ndarray
    ) -> sparse.csr_array | Operator:
        """The derivative of these rows' data by m, over their errors. Both are in the residuals' unit."""


def constant_velocity(times: np.ndarray, errors: np.ndarray | None, lengths: np.ndarray) -> float:
    """The velocity whose slowness fits the times best in weighted least squares."""
    weighted = lengths / (1 if errors is None else errors**2)
    if (weighted * times).sum() <= 0:
        raise InputError("the times fit no positive velocity. Give whole travel times, not residuals.")
    return float((weighted * lengths).sum() / (weighted * times).sum())
