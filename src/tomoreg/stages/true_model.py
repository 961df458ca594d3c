"""The true model of a synthetic study.

A stored operator acts on the model as it is. Any other physics needs a velocity: either a file of
velocities, which is scored as a slowness, or a pattern that perturbs a reference velocity, which is
scored as the relative change. With `refine`, the model is made on a finer grid, which its store keeps under
the prefix `fine_`, and its block means are scored.
"""

from typing import Any

import numpy as np
import xarray as xr

from tomoreg.errors import InputError
from tomoreg.forward.grid import AXES, Grid
from tomoreg.models.from_file import model_from_settings
from tomoreg.models.generated import checkerboard, salt_model
from tomoreg.models.refine import FINE_AXES, block_means, interpolated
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


def _fine_pattern(model: Settings, grid: Grid, refine: int) -> xr.Dataset:
    """The pattern of this grid, on a finer one. Its random background is the same draw, interpolated."""
    if model["kind"] == "checkerboard":
        model = {**model, "block": refine * model["block"], "offset": [refine * n for n in model["offset"]]}
    fine = pattern_dataset(model, grid.refined(refine))
    if refine == 1 or "background" not in fine:
        return fine
    background = interpolated(pattern_dataset(model, grid)["background"].values, fine["model"].shape)
    return fine.assign(model=fine["model"] - fine["background"] + background, background=(AXES, background))


def _with_fine(truth: xr.Dataset, fine: xr.Dataset) -> xr.Dataset:
    names = {name: f"fine_{name}" for name in fine.data_vars} | dict(zip(AXES, FINE_AXES, strict=True))
    return truth.assign(fine.rename(names).data_vars)


def true_pattern_dataset(model: Settings, grid: Grid, refine: int = 1) -> xr.Dataset:
    """What a stored operator acts on. A cell belongs to the `body` if half of its parts do."""
    fine = _fine_pattern(model, grid, refine)
    if refine == 1:
        return fine
    means = {str(name): block_means(volume.values, grid.shape) for name, volume in fine.items()}
    fields = on_grid(**means) | ({"body": (AXES, means["body"] >= 0.5)} if "body" in means else {})
    return _with_fine(xr.Dataset(fields, grid.coords, fine.attrs), fine[["model"]])


def true_mesh_dataset(model: Settings, physics: Physics) -> xr.Dataset:
    """The true model for a matrix on a mesh, both on the grid and on the mesh."""
    if (given := physics.from_mesh(model)) is None:
        return physics.with_mesh(pattern_dataset(model, physics.grid))
    volume, warnings = given
    return physics.with_mesh(xr.Dataset(on_grid(model=volume), physics.grid.coords, {"warnings": warnings}))


def _reference(physics: Physics, background: Settings) -> np.ndarray:
    given: Any = background["velocity"] or physics.usual_velocity
    return velocity_from(given, physics)


def _perturbed(
    name: str, model: Settings, pattern: xr.Dataset, physics: Physics, background: Settings
) -> xr.Dataset:
    """A generated pattern is in units of the background's `contrast`."""
    reference = _reference(physics, background)
    change = pattern["model"].values
    if model["kind"] != "file" or model["salt"] is not None:
        change = background["contrast"] * change
    elif pattern.attrs["perturbation_of"] == "slowness":
        change = 1 / (1 + change) - 1
    if change.min() <= -1:
        raise InputError(
            f"models.{name}: it changes the velocity by {change.min():.0%}, which leaves no positive "
            "velocity. Lower survey.contrast."
        )
    facts = {"quantity": "velocity perturbation", "velocity_unit": "" if background["velocity"] else "km/s"}
    fields = on_grid(velocity=reference * (1 + change), reference=reference)
    return xr.Dataset(fields, physics.grid.coords, facts)


def _from_file(model: Settings, physics: Physics) -> xr.Dataset:
    volume = read_velocities(model, is_map=physics.grid.shape[2] == 1)
    facts = {"quantity": "slowness", "velocity_unit": volume.units, "warnings": list(volume.warnings)}
    fields = on_grid(velocity=on_grid_of(physics, volume, model["path"]))
    return xr.Dataset(fields, physics.grid.coords, facts | {"units": reciprocal(volume.units)})


def true_velocity(
    name: str, model: Settings, physics: Physics, background: Settings, refine: int = 1
) -> xr.Dataset:
    """The true velocity on the grid, air included. No ray is traced."""
    finer = type(physics)(physics.store, physics.grid.refined(refine))
    if holds_velocities(model):
        fine = _from_file(model, finer)
    else:
        fine = _perturbed(name, model, _fine_pattern(model, physics.grid, refine), finer, background)
    if refine == 1:
        return fine
    in_ground = finer.depth >= 0
    means = block_means(scored(fine["velocity"].values, reference_of(fine)), physics.grid.shape, in_ground)
    if holds_velocities(model):
        fields = on_grid(velocity=1 / means)
    else:
        reference = _reference(physics, background)
        fields = on_grid(velocity=reference * (1 + means), reference=reference)
    fine["velocity"] = fine["velocity"].where(in_ground)
    return _with_fine(xr.Dataset(fields, physics.grid.coords, fine.attrs), fine)


def true_velocity_dataset(
    name: str, model: Settings, physics: Physics, background: Settings, refine: int = 1
) -> xr.Dataset:
    """The true velocity, the field that is scored, the sensors, and as `mask` the cells that rays cover."""
    truth = true_velocity(name, model, physics, background, refine)
    velocity = np.where(physics.depth >= 0, truth["velocity"].values.astype(float), np.nan)
    mask = covered(physics.coverage(velocity, physics.rows)) & np.isfinite(velocity)
    fields = on_grid(model=scored(velocity, reference_of(truth)), velocity=velocity) | {"mask": (AXES, mask)}
    sensors = {
        name: physics.store[name] for name in ("source", "receiver", "ground") if name in physics.store
    }
    return truth.assign(fields | sensors).assign_attrs(survey_facts(physics.store.attrs))
