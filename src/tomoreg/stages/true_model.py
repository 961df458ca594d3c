"""The true model of a synthetic study.

A stored operator acts on the model as it is. Any other physics needs a velocity: either a file of
velocities, which is scored as a slowness, or a pattern that perturbs a reference velocity, which is
scored as the relative change.
"""

from typing import Any

import numpy as np
import xarray as xr

from tomoreg.errors import InputError
from tomoreg.forward.grid import AXES, Grid
from tomoreg.models.from_file import model_from_settings
from tomoreg.models.generated import checkerboard, salt_model
from tomoreg.physics.base import Physics, holds_velocities
from tomoreg.physics.covered import covered
from tomoreg.physics.geometry import Settings, survey_facts
from tomoreg.physics.given_velocity import on_grid_of, read_velocities, velocity_from
from tomoreg.physics.units import reciprocal
from tomoreg.stores.datasets import on_grid, reference_of, scored


def pattern_dataset(model: Settings, grid: Grid) -> xr.Dataset:
    """The model as its settings describe it, stretched over the grid."""
    if model["kind"] == "file":
        return model_from_settings({"grid": grid.settings, **model})
    if model["kind"] == "checkerboard":
        volumes = {"model": checkerboard(grid.shape, model["block"], model["offset"])}
    else:
        volumes = salt_model(grid.shape, model)
    return xr.Dataset({name: (AXES, volume) for name, volume in volumes.items()}, grid.coords)


def _perturbed(name: str, model: Settings, physics: Physics, background: Settings) -> xr.Dataset:
    """A generated pattern is in units of the background's `contrast`."""
    given: Any = background["velocity"] or physics.usual_velocity
    reference = velocity_from(given, physics)
    pattern = pattern_dataset(model, physics.grid)
    change = pattern["model"].values
    if model["kind"] != "file" or model["salt"] is not None:
        change = background["contrast"] * change
    elif pattern.attrs["perturbation_of"] == "slowness":
        change = 1 / (1 + change) - 1
    if change.min() <= -1:
        raise InputError(
            f"models.{name}: it changes the velocity by {change.min():.0%}, which leaves none. "
            "Lower survey.contrast."
        )
    facts = {"quantity": "velocity perturbation", "velocity_unit": "" if background["velocity"] else "km/s"}
    fields = on_grid(velocity=reference * (1 + change), reference=reference)
    return xr.Dataset(fields, physics.grid.coords, facts)


def _from_file(model: Settings, physics: Physics) -> xr.Dataset:
    volume = read_velocities(model, is_map=physics.grid.shape[2] == 1)
    facts = {"quantity": "slowness", "velocity_unit": volume.units, "warnings": list(volume.warnings)}
    fields = on_grid(velocity=on_grid_of(physics, volume, model["path"]))
    return xr.Dataset(fields, physics.grid.coords, facts | {"units": reciprocal(volume.units)})


def true_velocity(name: str, model: Settings, physics: Physics, background: Settings) -> xr.Dataset:
    """On the grid, air included. It traces no ray."""
    if holds_velocities(model):
        return _from_file(model, physics)
    return _perturbed(name, model, physics, background)


def true_velocity_dataset(name: str, model: Settings, physics: Physics, background: Settings) -> xr.Dataset:
    """The true velocity, what is scored, the sensors, and as `mask` the ground that the true rays cover."""
    truth = true_velocity(name, model, physics, background)
    velocity = np.where(physics.depth >= 0, truth["velocity"].values.astype(float), np.nan)
    mask = covered(physics.coverage(velocity, physics.rows)) & np.isfinite(velocity)
    fields = on_grid(model=scored(velocity, reference_of(truth)), velocity=velocity) | {"mask": (AXES, mask)}
    sensors = {
        name: physics.store[name] for name in ("source", "receiver", "ground") if name in physics.store
    }
    return truth.assign(fields | sensors).assign_attrs(survey_facts(physics.store.attrs))
