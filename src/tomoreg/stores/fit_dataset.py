"""An inversion's result as an xarray dataset."""

import math

import numpy as np
import xarray as xr

from tomoreg.discrepancy import Trial
from tomoreg.forward.grid import AXES, Grid
from tomoreg.methods.fit import Fit
from tomoreg.stores.run_facts import COSTS


def fit_dataset(fit: Fit, grid: Grid, parameter_name: str, n_data: int) -> xr.Dataset:
    measured = np.flatnonzero(~np.isnan(fit.history[:, 0]))
    dataset = xr.Dataset(
        {"model": (AXES, fit.model)},
        grid.coords | {"trial": np.arange(len(fit.trials)), "iteration": measured + 1},
    )
    if fit.indicator is not None:
        dataset["indicator"] = AXES, fit.indicator
    if fit.interfaces is not None:
        dataset.coords["interface"] = 1 + np.arange(len(fit.interfaces.depth))
        for name, values in fit.interfaces._asdict().items():
            dataset[f"interface_{name}"] = ("interface", *AXES[:2]), values
    for column, name in enumerate(Trial._fields):
        dataset[f"trial_{name}"] = (
            "trial",
            np.array([trial[column] for trial in fit.trials], int if column == 2 else float),
        )
    for column, name in enumerate(("misfit_ratio", "objective", "certificate")):
        dataset[f"history_{name}"] = "iteration", fit.history[measured, column]
    facts = (
        "parameter",
        "misfit_ratio",
        "status",
        "reached",
        "message",
        "iterations",
        "certificate",
        "certificate_kind",
    )
    attributes = {name: getattr(fit, name) for name in facts} | {"penalty_size": fit.penalty}
    costs = [value for cost in (fit.cost, fit.run_cost) for value in cost or (None, None)]
    attributes |= dict(zip(COSTS, costs, strict=True))
    attributes = {
        name: None if isinstance(v, float) and not math.isfinite(v) else v for name, v in attributes.items()
    }
    attributes |= {"estimates": fit.estimates} if fit.estimates else {}
    attributes |= {"warnings": list(fit.warnings)} if fit.warnings else {}
    attributes |= {"no_verdict": fit.reason} if fit.reason else {}
    return dataset.assign_attrs(attributes, parameter_name=parameter_name, n_data=n_data)
