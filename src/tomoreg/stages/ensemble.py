"""The ensemble of one store of data, from which every method's run takes its uncertainty."""

import xarray as xr

from tomoreg.fitting.ensemble import draw_ensemble
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Settings
from tomoreg.stages.inputs import Inputs
from tomoreg.stores.datasets import on_grid


def ensemble_dataset(physics: Physics, coverage: xr.Dataset, fitting: Settings | None) -> xr.Dataset:
    """`mean`, `deviation` and `resolution`, and the rows' `coverage` unless that depends on the model.

    `fitting` holds the settings of a measured model, and is None for synthetic data.
    """
    inputs = Inputs.of(physics, fitting)
    ensemble = draw_ensemble(physics, inputs.data, inputs.start, inputs.errors_of)
    is_fixed = "sensitivity" in coverage and coverage.sizes["datum"] == len(physics.rows)
    sensitivity = coverage["sensitivity"].values if is_fixed else None
    return xr.Dataset(on_grid(**ensemble._asdict(), coverage=sensitivity), physics.grid.coords)
