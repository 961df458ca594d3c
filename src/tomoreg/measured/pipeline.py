"""One method on measured data, from the store of data to the store of its run, for any physics."""

import logging
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from tomoreg.measured.data_store import observations_of, path_lengths, survey_facts
from tomoreg.measured.folds import assign_folds
from tomoreg.measured.limits import past_straight_rays
from tomoreg.measured.physics import Physics, Solver
from tomoreg.measured.recovery import block_for, noise_of, recover
from tomoreg.measured.run_store import outside_physics, run_dataset, with_rays, with_recovery
from tomoreg.measured.tuning import validated_inversion
from tomoreg.measured.units import UNSTATED, shown_time

log = logging.getLogger("tomoreg")


def folds_of(data: xr.Dataset, count: int) -> np.ndarray:
    if "fold" in data:
        return np.unique(data["fold"].values, return_inverse=True)[1]
    return assign_folds(data["pair"].values, count)


def _misfit_unit(physics: Physics, data: xr.Dataset) -> tuple[str, float]:
    """The unit in which held-out misfits are shown, and the factor that takes residuals there."""
    if "error" in data:
        return "", 1.0
    if data.attrs.get("rays") == "bent":
        return shown_time(data.attrs["unit"])
    return getattr(physics, "misfit_unit", None) or data.attrs.get("unit") or UNSTATED, 1.0


def invert_measured(
    physics: Physics, data: xr.Dataset, solver: Solver, model: Mapping[str, Any]
) -> xr.Dataset:
    """`model` holds the settings of the measured model."""
    observed, fold = observations_of(data), folds_of(data, model["folds"])
    straight = data.attrs.get("rays", "straight") == "straight"
    # Straight rays without errors are flagged as having missed χ²/N = 1, as they were released.
    tuning = model["tuning"] if straight or "error" in data else "cross-validation"
    result = validated_inversion(physics, observed, fold, solver, tuning)
    unit, scale = _misfit_unit(physics, data)
    run = run_dataset(physics, observed, solver, result, scale).assign(datum_fold=("datum", fold))
    run = run.assign_attrs(
        survey_facts(data), misfit_unit=unit, velocity_unit=data.attrs.get("velocity_unit", "")
    )

    log.info("the recovery test")
    noise = noise_of(observed, result, path_lengths(data), solver.robust)
    velocity, coverage = result.estimate.velocity, run["coverage"].values
    if not np.nanmin(velocity) <= 0:
        block = model["checker"] or block_for(physics, result.inversion.start_velocity, observed.rows)
        recovery = recover(physics, velocity, coverage, noise, solver, block)
        run = with_recovery(run, recovery)
    run = with_rays(run, physics, velocity)

    if straight:
        run = outside_physics(run, past_straight_rays(data, run, physics.grid))
    for sentence in filter(None, [run.attrs["message"], run.attrs["no_verdict"]]):
        log.warning(sentence)
    return run
