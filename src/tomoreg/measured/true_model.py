"""A synthetic study's true model as a velocity, which bent rays and great circles need."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from tomoreg.errors import InputError
from tomoreg.forward.grid import AXES, Grid
from tomoreg.measured.data_store import survey_facts
from tomoreg.measured.geometry import holds_velocities
from tomoreg.measured.given_velocity import (
    file_of_velocities,
    on_map,
    on_site,
    read_velocities,
    velocity_from,
)
from tomoreg.measured.rays import site_of, traced_rays
from tomoreg.measured.reach import reached
from tomoreg.measured.run_store import on_grid
from tomoreg.measured.synthetic import reference_of, scored
from tomoreg.measured.units import reciprocal
from tomoreg.models.from_file import model_from_settings
from tomoreg.models.generated import checkerboard, salt_model

Settings = Mapping[str, Any]

_MAP_VELOCITY = 3.0  # km/s. Great circles are linear, so it changes no error


def _reference(given: float | str | None, survey: xr.Dataset, grid: Grid) -> np.ndarray:
    """`given` is `survey.velocity`."""
    if survey.attrs["rays"] == "bent":
        assert given is not None
        return velocity_from(given, site_of(survey, grid))
    if isinstance(given, str):
        return on_map(file_of_velocities(given, is_map=True), survey.attrs, grid, given)
    return np.full(grid.shape, given or _MAP_VELOCITY)


def _change(model: Settings, grid: Grid, contrast: float) -> np.ndarray:
    """The relative change of velocity. A pattern's unit is `contrast`."""
    if model["kind"] == "checkerboard":
        return contrast * checkerboard(grid.shape, model["block"], model["offset"])
    if model["kind"] == "salt_dome":
        return contrast * salt_model(grid.shape, model)["model"]
    settings = {"grid": {"shape": grid.shape, "box": grid.box}} | dict(model)
    loaded = model_from_settings(settings)
    if model["salt"] is not None:
        return contrast * loaded["model"].values
    change = loaded["model"].values
    return 1 / (1 + change) - 1 if loaded.attrs["perturbation_of"] == "slowness" else change


def true_velocity(
    name: str, model: Settings, survey: xr.Dataset, grid: Grid, background: Settings
) -> xr.Dataset:
    """It holds `velocity`, and the `reference` that it perturbs unless it is a file of velocities.

    `background` has the survey's `velocity` and `contrast`.
    """
    bent = survey.attrs["rays"] == "bent"
    if holds_velocities(model):
        volume, path = read_velocities(model, is_map=not bent), model["path"]
        placed = (
            on_site(volume, site_of(survey, grid), path) if bent else on_map(volume, survey.attrs, grid, path)
        )
        facts = {"quantity": "slowness", "velocity_unit": volume.units, "warnings": list(volume.warnings)}
        return xr.Dataset(on_grid(velocity=placed), grid.coords, facts | {"units": reciprocal(volume.units)})
    reference = _reference(background["velocity"], survey, grid)
    change = _change(model, grid, background["contrast"])
    if change.min() <= -1:
        raise InputError(
            f"models.{name}: it changes the velocity by {change.min():.0%}, which leaves none. "
            "Lower survey.contrast."
        )
    fields = on_grid(velocity=reference * (1 + change), reference=reference)
    unit = "" if background["velocity"] else "km/s"
    return xr.Dataset(fields, grid.coords, {"quantity": "velocity perturbation", "velocity_unit": unit})


def true_model(truth: xr.Dataset, survey: xr.Dataset, grid: Grid) -> xr.Dataset:
    """Add what is scored, the sensors, and as `mask` the ground that the true rays reach."""
    physics = traced_rays(survey, grid)
    velocity = np.where(getattr(physics, "in_ground", True), truth["velocity"].values.astype(float), np.nan)
    mask = reached(physics.coverage(velocity, np.arange(survey.sizes["datum"]))) & np.isfinite(velocity)
    fields = on_grid(model=scored(velocity, reference_of(truth)), velocity=velocity) | {"mask": (AXES, mask)}
    sensors = {name: survey[name] for name in ("source", "receiver", "ground") if name in survey}
    return truth.assign(fields | sensors).assign_attrs(survey_facts(survey))
