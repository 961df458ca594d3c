"""A synthetic study's true model as a velocity, which bent rays and great circles need."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from tomoreg.errors import InputError
from tomoreg.forward.grid import AXES, Grid
from tomoreg.measured.data_store import survey_facts
from tomoreg.measured.geometry import holds_velocities
from tomoreg.measured.rays import site_of, traced_rays
from tomoreg.measured.reach import reached
from tomoreg.measured.run_store import on_grid
from tomoreg.measured.start import from_map_file, from_model_file, velocity_from
from tomoreg.measured.synthetic import scored
from tomoreg.models.from_file import model_from_settings
from tomoreg.models.generated import checkerboard, salt_background, salt_body

Settings = Mapping[str, Any]

_MAP_VELOCITY = 3.0  # km/s. Great circles are linear, so it changes no error


def _reference(given: float | str | None, survey: xr.Dataset, grid: Grid) -> np.ndarray:
    """`given` is `survey.velocity`."""
    if survey.attrs["rays"] == "bent":
        assert given is not None
        return velocity_from(given, site_of(survey, grid))
    if isinstance(given, str):
        return from_map_file({"path": given}, survey.attrs, grid)
    return np.full(grid.shape, given or _MAP_VELOCITY)


def _change(model: Settings, grid: Grid, contrast: float) -> np.ndarray:
    """The relative change of velocity. A pattern's unit is `contrast`."""
    if model["kind"] == "checkerboard":
        return contrast * checkerboard(grid.shape, model["block"], model["offset"])
    if model["kind"] == "salt_dome":
        return contrast * (salt_body(grid.shape, model["seed"]) + salt_background(grid.shape, model["seed"]))
    settings = {"grid": {"shape": grid.shape, "box": grid.box}} | dict(model)
    return (1 if model["salt"] is None else contrast) * model_from_settings(settings)["model"].values


def true_velocity(
    name: str,
    model: Settings,
    survey: xr.Dataset,
    grid: Grid,
    background: float | str | None,
    contrast: float,
) -> tuple[np.ndarray, np.ndarray | None]:
    """The velocity, and the reference that it perturbs if it is no file of velocities."""
    if holds_velocities(model):
        if survey.attrs["rays"] == "bent":
            return from_model_file(model, site_of(survey, grid)), None
        return from_map_file(model, survey.attrs, grid), None
    reference, change = _reference(background, survey, grid), _change(model, grid, contrast)
    if change.min() <= -1:
        raise InputError(
            f"models.{name}: it changes the velocity by {change.min():.0%}, which leaves none. "
            "Lower survey.contrast."
        )
    return reference * (1 + change), reference


def true_model(
    name: str,
    model: Settings,
    survey: xr.Dataset,
    grid: Grid,
    background: float | str | None,
    contrast: float,
) -> xr.Dataset:
    """`mask` is the ground that the true rays reach, over which errors are taken. The sensors come along."""
    velocity, reference = true_velocity(name, model, survey, grid, background, contrast)
    physics = traced_rays(survey, grid)
    velocity = np.where(getattr(physics, "in_ground", True), velocity, np.nan)
    mask = reached(physics.coverage(velocity, np.arange(survey.sizes["datum"]))) & np.isfinite(velocity)
    fields = on_grid(model=scored(velocity, reference), velocity=velocity) | {"mask": (AXES, mask)}
    fields |= {} if reference is None else on_grid(reference=reference)
    sensors = survey[[name for name in ("source", "receiver", "ground") if name in survey]].drop_attrs()
    quantity = "slowness" if reference is None else "velocity perturbation"
    return (
        sensors.assign(fields)
        .assign_coords(grid.coords)
        .assign_attrs(survey_facts(survey), quantity=quantity)
    )
