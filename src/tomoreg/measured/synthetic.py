"""Synthetic studies with bent rays or great circles: the true model, its data, and their inversion.

A file of velocities is scored as a slowness. A pattern or a perturbation is laid on a background
velocity, and scored as the relative change of that velocity.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from tomoreg.errors import InputError
from tomoreg.forward.grid import AXES, Grid
from tomoreg.forward.noise import draw_noise
from tomoreg.measured.data_store import survey_facts
from tomoreg.measured.folds import typical_size
from tomoreg.measured.physics import Observations, Physics, Solver
from tomoreg.measured.rays import site_of
from tomoreg.measured.reach import reached
from tomoreg.measured.run_store import on_grid
from tomoreg.stores.fit_dataset import fit_dataset

_MAP_VELOCITY = 3.0  # km/s. Great circles are linear, so it changes no error


def background_of(given: float | str | None, store: xr.Dataset, grid: Grid) -> np.ndarray:
    """`given` is `survey.velocity`."""
    if store.attrs["rays"] != "bent":
        return np.full(grid.shape, given or _MAP_VELOCITY)
    from tomoreg.measured.start import velocity_from  # on demand: maps need none of the readers of models

    assert given is not None
    return velocity_from(given, site_of(store, grid))


def _scored(velocity: np.ndarray, background: np.ndarray | None) -> np.ndarray:
    return 1 / velocity if background is None else velocity / background - 1


def truth_dataset(
    physics: Physics, survey: xr.Dataset, velocity: np.ndarray, background: np.ndarray | None
) -> xr.Dataset:
    """`mask` is the ground that the true rays reach, over which errors are taken."""
    grid = physics.grid
    if survey.attrs["rays"] == "bent":
        velocity = np.where(physics.in_ground, velocity, np.nan)  # type: ignore[attr-defined]
    mask = reached(physics.coverage(velocity, np.arange(survey.sizes["datum"]))) & np.isfinite(velocity)
    fields = on_grid(model=_scored(velocity, background), velocity=velocity) | {"mask": (AXES, mask)}
    quantity = "slowness" if background is None else "velocity perturbation"
    return xr.Dataset(fields, grid.coords, survey_facts(survey) | {"quantity": quantity})


def perturbed(background: np.ndarray, change: np.ndarray, name: str) -> np.ndarray:
    if change.min() <= -1:
        raise InputError(
            f"models.{name}: it changes the velocity by {change.min():.0%}, which leaves none. Lower "
            "survey.contrast, or give the perturbation as a share and not in percent."
        )
    return background * (1 + change)


def noisy_data(
    physics: Physics, velocity: np.ndarray, background: np.ndarray | None, noise: Mapping[str, Any]
) -> xr.Dataset:
    """`noise` holds the `level`, `seed` and `labels` of the draw. The level is a share of the model's signal:
    of the whole times for a velocity model, and of the delays for a perturbation.
    """
    clean = physics.predict(velocity)
    unperturbed = (
        0 if background is None else physics.predict(np.where(np.isnan(velocity), np.nan, background))
    )
    added = draw_noise(clean - unperturbed, noise["level"], noise["seed"], *noise["labels"])
    if not np.linalg.norm(added) > 0:
        raise InputError(
            f"models.{noise['labels'][0]}: it changes no datum. Check that the rays cross its anomalies."
        )
    columns = {"clean": ("datum", clean), "observed": ("datum", clean + added)}
    return xr.Dataset(columns, attrs={"noise_norm": float(np.linalg.norm(added))})


def invert_synthetic(
    physics: Physics, data: xr.Dataset, solver: Solver, background: np.ndarray | None
) -> xr.Dataset:
    """Fit to the noise, from a start that is fitted as for measured data. `background` only scores it."""
    count = data.sizes["datum"]
    errors = np.full(count, data.attrs["noise_norm"] / np.sqrt(count))
    observed = Observations(np.arange(count), data["observed"].values, errors)
    estimate = physics.begin(observed, solver).fit(1.0, insist=True)
    fit = dataclasses.replace(estimate.fit, model=_scored(estimate.velocity, background).astype(np.float32))
    run = fit_dataset(fit, physics.grid, solver.method.parameter_name, count)
    chi2 = typical_size((observed.values - estimate.predicted) / errors, robust=False) ** 2
    run = run.assign(
        on_grid(velocity=estimate.velocity), step_misfit=("step", np.array(estimate.history, float))
    )
    return run.assign_attrs(survey_facts(data), physics=physics.name, chi2=chi2)
