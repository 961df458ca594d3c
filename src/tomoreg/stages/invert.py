"""One method on one store of data: fitted to its known noise, or tuned and cross-validated."""

import logging
import math
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from tomoreg.fitting.driver import Inversion
from tomoreg.fitting.recovery import block_for, noise_of, recover
from tomoreg.fitting.tuning import tune
from tomoreg.folds import assign_folds, typical_size
from tomoreg.inversion import Solver
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Settings, survey_facts
from tomoreg.physics.parameterization import Observations
from tomoreg.stages.measured_run import run_dataset
from tomoreg.stores.datasets import on_grid, reference_of, scored
from tomoreg.stores.fit_dataset import fit_dataset

log = logging.getLogger("tomoreg")

_DRAWN_RAYS = 400


def invert_data(physics: Physics, solver: Solver, fitting: Settings | None) -> xr.Dataset:
    """The run's store. `fitting` holds the settings of a measured model, and is None for synthetic data."""
    if fitting is None:
        run = _synthetic(physics, solver)
    else:
        run = _measured(physics, replace(solver, robust=fitting["robust"]), fitting)
    for sentence in [run.attrs["message"], run.attrs.get("no_verdict"), *run.attrs.get("warnings", [])]:
        if sentence:
            log.warning(sentence)
    return run


def _synthetic(physics: Physics, solver: Solver) -> xr.Dataset:
    """Unless `inversion` names another start, a perturbed velocity starts from its reference."""
    data, count, reference = physics.store, len(physics.rows), reference_of(physics.store)
    noise, observed = data.attrs["noise_norm"] / math.sqrt(count), Observations.of(data)
    grid, name = physics.grid, solver.method.parameter_name
    if physics.stores_operator:  # its μ is that of A itself, as in the paper, so no errors scale the rows
        return fit_dataset(
            Inversion(physics, observed, solver).fit(noise, insist=True).fit, grid, name, count
        )
    start = reference if physics.settings.get("start", "auto") == "auto" else None
    inversion = Inversion(physics, replace(observed, errors=np.full(count, noise)), solver, start)
    estimate = inversion.fit(1.0, insist=True)
    velocity, residuals = np.asarray(estimate.velocity), (observed.values - estimate.predicted) / noise
    fit = replace(estimate.fit, model=scored(velocity, reference).astype(np.float32))
    run = fit_dataset(fit, grid, name, count).assign(on_grid(velocity=velocity))
    run["step_misfit"] = "step", np.array(estimate.history, float)
    facts = {"physics": physics.name, "chi2": float(np.mean(residuals**2)), "message": estimate.message()}
    return run.assign_attrs(survey_facts(data.attrs) | facts)


def _measured(physics: Physics, solver: Solver, fitting: Settings) -> xr.Dataset:
    data, observed = physics.store, Observations.of(physics.store)

    def misfit(part: Observations, predicted: np.ndarray) -> float:
        """In errors if there are any. No method has a say in these weights."""
        own = predicted[part.rows]
        residuals = physics.residuals(part, own) if part.errors is None else (part.values - own) / part.errors
        return typical_size(residuals, solver.robust)

    if "fold" in data:
        fold = np.unique(data["fold"].values, return_inverse=True)[1]
    else:
        fold = assign_folds(physics.pairs, fitting["folds"])
    rule = fitting["tuning"] if "error" in data or physics.flags_missing_errors else "cross-validation"
    result = tune(partial(Inversion, physics, solver=solver), misfit, observed, fold, rule)
    run = run_dataset(physics, solver, result).assign(datum_fold=("datum", fold))

    velocity = np.asarray(result.estimate.velocity)
    if not np.nanmin(velocity) <= 0:
        log.info("the recovery test")
        block = fitting["checker"] or block_for(physics, np.asarray(result.inversion.start_velocity))
        noise = noise_of(observed, result, physics.lengths, solver.robust)
        recovery = recover(physics, velocity, run["coverage"].values, noise, solver, block)
        run = run.assign(on_grid(recovery_input=recovery.pattern, recovery=recovery.recovered))
        run = run.assign_attrs(recovery_block=block, recovery_correlation=recovery.correlation)
    drawn = np.sort(np.random.default_rng(0).permutation(len(observed))[:_DRAWN_RAYS])
    if rays := physics.rays(velocity, drawn):
        points = np.vstack([np.vstack([ray, np.full(3, np.nan)]) for ray in rays])  # a row of NaN ends each
        run = run.assign(ray_points=(("ray_point", "axis"), points))
    if reason := physics.objection(run):  # it outweighs any other
        run = run.assign_attrs(status="outside-physics", reached=False, no_verdict=reason)
    return run
