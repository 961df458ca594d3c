"""The driver's inputs for one store of data, shared by a run, its point-spread functions and the ensemble."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr

from tomoreg.fitting.driver import Inversion
from tomoreg.fitting.error_estimate import estimated_errors
from tomoreg.fitting.error_model import ErrorsOf, stated_errors
from tomoreg.fitting.rules import Rule
from tomoreg.inversion import Solver
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Settings
from tomoreg.physics.parameterization import Observations
from tomoreg.stores.datasets import reference_of


@dataclass(frozen=True)
class Inputs:
    physics: Physics
    data: Observations
    noise: float | None  # the RMS of the noise over the errors, or None for a table without errors
    start: np.ndarray | None = None
    errors_of: ErrorsOf = stated_errors
    robust: bool = False

    @classmethod
    def of(cls, physics: Physics, fitting: Settings | None) -> "Inputs":
        """`fitting` holds the settings of a measured model, and is None for synthetic data."""
        data = Observations.of(physics.store)
        if fitting is not None:
            errors_of = partial(estimated_errors, statics=fitting["statics"], robust=fitting["robust"])
            return cls(
                physics, data, None if data.errors is None else 1.0, None, errors_of, fitting["robust"]
            )
        noise = target_rms(physics.store)
        # With a stored operator, μ is that of A itself, as in the paper, so no errors scale the rows.
        if physics.stores_operator:
            return cls(physics, data, noise)
        # Unless `inversion` names another start, a perturbed velocity starts from its reference.
        start = reference_of(physics.store) if physics.settings.get("start", "auto") == "auto" else None
        return cls(physics, replace(data, errors=np.full(len(data), noise)), 1.0, start)

    def begin(self, solver: Solver) -> partial[Inversion]:
        """A function that makes the method's fitter for the data, or for a fold's share of them."""
        solver = replace(solver, robust=self.robust)
        return partial(Inversion, self.physics, solver=solver, start=self.start, errors_of=self.errors_of)


def rule_of(fitting: Settings | None, further_rule: str | None) -> Rule:
    return Rule.of(further_rule or (fitting["tuning"] if fitting else "discrepancy"))


def target_rms(data: xr.Dataset) -> float:
    """The target RMS misfit of synthetic data. It is the noise's if the store has no `target_norm`."""
    return data.attrs.get("target_norm", data.attrs["noise_norm"]) / math.sqrt(data.sizes["datum"])
