"""The errors of some rows: independent ones, and statics."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tomoreg.fitting.statics import Statics
from tomoreg.folds import typical_size
from tomoreg.forward.operator import scaled_rows
from tomoreg.gaussian.nuisance import Nuisance
from tomoreg.physics.base import Physics
from tomoreg.physics.parameterization import Observations, Parameterization

FAR_OFF = 4.0  # data that scatter by this many times their stated errors are not fitted to those errors


@dataclass(frozen=True)
class ErrorModel:
    """The errors are in the unit of the residuals, and scaled to the size of the stated ones, or to 1."""

    errors: np.ndarray
    statics: Statics | None = None
    factors: np.ndarray | None = None  # by which the errors of outliers are widened, if any are
    scatter: float = 1.0  # the data's noise divided by these errors
    misfit: float = 1.0  # the RMS of the smooth model's residuals divided by these errors
    step: float = 0.8  # the factor by which that misfit falls if the damping is divided by 3
    anomaly: float = 1.0  # the size of the smooth model's anomalies, in the unit of the model
    facts: dict[str, Any] = field(default_factory=dict)  # for the run's store
    is_exact: bool = False  # whether the starting model fits the data to rounding error
    is_robust: bool = False  # whether the estimate gave outliers less weight

    @property
    def kinds_of_statics(self) -> list[str]:
        return list(self.statics.sizes) if self.statics else []

    @property
    def is_estimated(self) -> bool:
        return "statics" in self.facts

    def scaled(self, factor: float) -> "ErrorModel":
        """The errors and the statics grow together, which changes no model."""
        return replace(
            self,
            errors=factor * self.errors,
            statics=self.statics and self.statics.scaled(factor),
            scatter=self.scatter / factor,
            misfit=self.misfit / factor,
        )

    def nuisance(self, rows: np.ndarray, factors: np.ndarray) -> Nuisance | None:
        if not self.statics:
            return None
        return Nuisance(scaled_rows(self.statics.columns[rows], 1 / (self.errors * factors)))

    def misfit_of(self, rows: np.ndarray, residuals: np.ndarray) -> float:
        """The RMS of the residuals divided by the errors, with the statics eliminated."""
        nuisance, weighted = self.nuisance(rows, np.ones(len(rows))), residuals / self.errors
        return typical_size(nuisance.whitened(weighted) if nuisance else weighted, robust=False)


ErrorsOf = Callable[[Physics, Observations, Parameterization], ErrorModel]


def stated_errors(physics: Physics, data: Observations, unknown: Parameterization) -> ErrorModel:
    stated = physics.errors(data)
    return ErrorModel(np.ones(len(data)) if stated is None else stated)


def errors_and_unknown(
    physics: Physics, data: Observations, start: np.ndarray | None, errors_of: ErrorsOf
) -> tuple[ErrorModel, Parameterization]:
    """With bent rays, the starting model is fitted again to the picks corrected for the statics."""
    unknown = physics.parameterize(data, start)
    errors = errors_of(physics, data, unknown)
    if errors.statics and not physics.is_linear:
        unknown = physics.parameterize(
            replace(data, values=data.values - errors.statics.expected[data.rows]), start
        )
    return errors, unknown
