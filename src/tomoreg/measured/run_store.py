"""A validated inversion of measured data, as the dataset that is stored."""

import math
from typing import Any

import numpy as np
import xarray as xr

from tomoreg.forward.grid import AXES
from tomoreg.measured.physics import Estimate, Observations, Physics, Solver
from tomoreg.measured.recovery import Recovery
from tomoreg.measured.robust import is_distrusted
from tomoreg.measured.tuning import Validated, serious_shortfall
from tomoreg.stores.fit_dataset import fit_dataset

_DRAWN_RAYS = 400


def on_grid(**fields: np.ndarray) -> dict[str, Any]:
    return {name: (AXES, np.asarray(values, np.float32)) for name, values in fields.items()}


def shortfall_message(estimate: Estimate, target: str = "The target") -> str:
    if estimate.shortfall:
        return f"{target} is out of reach: {estimate.shortfall}."
    return estimate.fit.message


def _outcome(result: Validated, chi2: float | None) -> dict[str, Any]:
    """With errors, the misfit ratio is √(χ²/N) however the parameter was chosen."""
    fit = result.estimate.fit
    if not result.cross_validated:
        return {}
    barely_missed = bool(result.estimate.shortfall) and not serious_shortfall(result.estimate)
    on_level = fit.reached or barely_missed
    reason = result.fallback and f"{result.fallback}, so the parameter was chosen by cross-validation. "
    return {
        "status": "cross-validated" if on_level or result.fallback else fit.status,
        "reached": on_level and not result.fallback,
        "message": (
            reason
            + (
                ""
                if on_level
                else shortfall_message(result.estimate, "For all data together, the folds' level")
            )
        ).strip(),
        "misfit_ratio": fit.misfit_ratio if chi2 is None else math.sqrt(chi2),
    }


def _data_variables(physics: Physics, data: Observations, result: Validated, robust: bool) -> dict[str, Any]:
    predicted, factors = result.estimate.predicted[data.rows], result.estimate.error_factors
    columns = {
        "predicted": predicted,
        "start_predicted": result.inversion.start_predicted[data.rows],
        "held_out": result.chosen.held_out,
        "residual": physics.residuals(data, predicted),
    }
    if factors is not None:
        columns["error_factor"] = factors
        if robust:
            columns["distrusted"] = is_distrusted(factors)
    return {name: ("datum", values) for name, values in columns.items()}


def _chi2(data: Observations, run: xr.Dataset) -> float | None:
    """Of the picks that are trusted."""
    if data.errors is None:
        return None
    weighted = (data.values - run["predicted"].values) / data.errors
    return float(np.mean(weighted[~run["distrusted"].values if "distrusted" in run else ...] ** 2))


def run_dataset(
    physics: Physics, data: Observations, solver: Solver, result: Validated, misfit_scale: float
) -> xr.Dataset:
    """`misfit_scale` takes misfits to the unit in which they are shown."""
    estimate, chosen = result.estimate, result.chosen
    run = fit_dataset(estimate.fit, physics.grid, solver.method.parameter_name, len(data))
    run = run.assign(
        _data_variables(physics, data, result, solver.robust)
        | on_grid(
            velocity=estimate.velocity,
            start_velocity=result.inversion.start_velocity,
            coverage=physics.coverage(estimate.velocity, data.rows),
            spread=chosen.spread,
        )
    )
    run = run.assign(
        fold_misfit=("fold", misfit_scale * chosen.fold_misfit),
        level_misfit=(("level", "fold"), [misfit_scale * rung.fold_misfit for rung in result.tried]),
        level_fitted=("level", [misfit_scale * rung.fitted_misfit for rung in result.tried]),
        step_misfit=("step", misfit_scale * np.array(estimate.history, float)),
    )
    run = run.assign_coords(
        datum=np.arange(len(data)),
        fold=np.arange(len(chosen.fold_misfit)),
        level=[rung.level for rung in result.tried],
        step=np.arange(len(estimate.history)),
    )
    chi2 = _chi2(data, run)
    facts = {
        "physics": physics.name,
        "chi2": chi2,
        "cv_misfit": float(run["fold_misfit"].mean()),
        "chosen_level": chosen.level,
        "no_verdict": result.bad_stop,
    }
    own_facts: dict[str, Any] = getattr(result.inversion, "facts", dict)()
    return run.assign_attrs(own_facts | facts | _outcome(result, chi2))


def with_recovery(run: xr.Dataset, recovery: Recovery) -> xr.Dataset:
    run = run.assign(on_grid(recovery_input=recovery.pattern, recovery=recovery.recovered))
    return run.assign_attrs(recovery_block=recovery.block, recovery_correlation=recovery.correlation)


def with_rays(run: xr.Dataset, physics: Physics, velocity: np.ndarray) -> xr.Dataset:
    """A sample of the rays for the figures, if the physics traces any. A row of NaN ends each."""
    if not hasattr(physics, "rays"):
        return run
    rows = np.sort(np.random.default_rng(0).permutation(run.sizes["datum"])[:_DRAWN_RAYS])
    points = np.vstack([np.vstack([ray, np.full(3, np.nan)]) for ray in physics.rays(velocity, rows)])
    return run.assign(ray_points=(("ray_point", "axis"), points))


def outside_physics(run: xr.Dataset, reason: str) -> xr.Dataset:
    """Flag a run whose physics does not hold. This reason outweighs any other."""
    return run.assign_attrs(status="outside-physics", reached=False, no_verdict=reason) if reason else run
