"""Synthetic data along bent rays or great circles, and their inversion.

A model of velocities is scored as a slowness. One that perturbs a known `reference` velocity is scored
as the relative change of that velocity.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.forward.noise import draw_noise
from tomoreg.measured.data_store import survey_facts
from tomoreg.measured.folds import typical_size
from tomoreg.measured.physics import Observations, Solver
from tomoreg.measured.rays import traced_rays
from tomoreg.measured.run_store import on_grid, shortfall_message
from tomoreg.stores.fit_dataset import fit_dataset


def scored(velocity: np.ndarray, reference: np.ndarray | None) -> np.ndarray:
    return 1 / velocity if reference is None else velocity / reference - 1


def reference_of(store: xr.Dataset) -> np.ndarray | None:
    return store["reference"].values.astype(float) if "reference" in store else None


def noisy_data(
    paths: xr.Dataset, grid: Grid, truth: xr.Dataset, level: float, seed: int, labels: Sequence[str]
) -> xr.Dataset:
    """`level` is a share of the signal: the whole times of a velocity model, or a perturbation's delays."""
    physics, reference = traced_rays(paths, grid), reference_of(truth)
    clean = physics.predict(truth["velocity"].values.astype(float))
    signal = clean if reference is None else clean - physics.predict(reference)
    noise = draw_noise(signal, level, seed, *labels)
    if not np.linalg.norm(noise) > 0:
        raise InputError(f"models.{labels[0]}: it changes no datum. Check that the rays cross its anomalies.")
    if (clean + noise).min() <= 0:
        raise InputError(
            f"noise: {level:g} takes the data of the shortest paths below zero. It is a share of the whole "
            f"data of '{labels[0]}', so try {clean.min() / np.abs(noise).max() * level / 2:.1g} or less."
        )
    data = paths.assign(clean=("datum", clean), observed=("datum", clean + noise))
    known = {} if reference is None else on_grid(reference=reference)
    return data.assign(known).assign_attrs(noise_norm=float(np.linalg.norm(noise)))


def invert_synthetic(
    data: xr.Dataset, grid: Grid, solver: Solver, inversion: Mapping[str, Any]
) -> xr.Dataset:
    """Fit to the noise. Unless `inversion` names another start, a perturbation starts from its reference."""
    physics, reference, count = traced_rays(data, grid, inversion), reference_of(data), data.sizes["datum"]
    errors = np.full(count, data.attrs["noise_norm"] / np.sqrt(count))
    observed = Observations(np.arange(count), data["observed"].values, errors)
    start = reference if inversion.get("start", "auto") == "auto" else None
    estimate = physics.begin(observed, solver, start).fit(1.0, insist=True)
    fit = dataclasses.replace(
        estimate.fit,
        model=scored(estimate.velocity, reference).astype(np.float32),
    )
    run = fit_dataset(fit, grid, solver.method.parameter_name, count).assign(
        on_grid(velocity=estimate.velocity)
    )
    chi2 = typical_size((observed.values - estimate.predicted) / errors, robust=False) ** 2
    run = run.assign(step_misfit=("step", np.array(estimate.history, float)))
    return run.assign_attrs(
        survey_facts(data), physics=physics.name, chi2=chi2, message=shortfall_message(estimate)
    )
