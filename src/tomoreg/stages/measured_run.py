"""A tuned inversion of measured data, as the dataset that is stored. There a misfit target is a `level`."""

import math
from typing import Any

import numpy as np
import xarray as xr

from tomoreg.fitting.cross_validation import noise_between
from tomoreg.fitting.robust import is_distrusted
from tomoreg.fitting.rules import Rule
from tomoreg.fitting.tuning import Tuned
from tomoreg.folds import typical_size
from tomoreg.inversion import Solver
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import survey_facts
from tomoreg.physics.parameterization import Observations
from tomoreg.stores.datasets import on_grid
from tomoreg.stores.fit_dataset import fit_dataset


def _cross_validated(result: Tuned, chi2: float | None) -> dict[str, Any]:
    """How the run ended. With errors, the misfit ratio is √(χ²/N) however the parameter was chosen."""
    estimate, fit = result.estimate, result.estimate.fit
    on_target = fit.reached or (bool(estimate.shortfall) and not estimate.serious_shortfall)
    reason = result.fallback and f"{result.fallback}, so the parameter was chosen by cross-validation. "
    miss = "" if on_target else estimate.message("For all data together, the misfit that the folds chose")
    return {
        "status": "cross-validated" if on_target or result.fallback else fit.status,
        "reached": on_target and not result.fallback,
        "message": (reason + miss).strip(),
        "misfit_ratio": fit.misfit_ratio if chi2 is None else math.sqrt(chi2),
    }


def _noise_found(physics: Physics, rule: Rule, result: Tuned) -> dict[str, float]:
    """The rule's estimate of the noise: its RMS in the unit of the residuals, and its ratio to the errors."""
    data, inversion, estimate = Observations.of(physics.store), result.inversion, result.estimate
    fitted = inversion.residuals(estimate.predicted)
    if result.cross_validated:
        noise_norm = noise_between(fitted, inversion.residuals(result.chosen.held_out))
    elif rule.estimates_noise and not inversion.solver.tunes_itself:
        noise_norm = estimate.fit.noise_norm or math.nan
    else:
        return {}
    ratio = noise_norm / math.sqrt(len(data))
    found = {"noise_rms": ratio * typical_size(inversion.errors, robust=False) * physics.misfit_unit[1]}
    return found if data.errors is None else found | {"noise_ratio": ratio}


def run_dataset(physics: Physics, solver: Solver, rule: Rule, result: Tuned) -> xr.Dataset:
    data, estimate, chosen = Observations.of(physics.store), result.estimate, result.chosen
    unit, scale = physics.misfit_unit if data.errors is None else ("", 1.0)
    if not result.cross_validated and data.errors is not None:  # so that the misfit ratio is √(χ²/N)
        estimate = estimate.with_noise(math.sqrt(len(data)))
    columns = {
        "predicted": estimate.predicted,
        "start_predicted": result.inversion.start_predicted,
        "held_out": chosen.held_out,
        "residual": physics.residuals(data, estimate.predicted),
    }
    if estimate.error_factors is not None:
        columns["error_factor"] = estimate.error_factors
        columns |= {"distrusted": is_distrusted(estimate.error_factors)} if solver.robust else {}
    trusted = ~columns.get("distrusted", np.zeros(len(data), bool))
    chi2 = None
    if data.errors is not None:
        chi2 = float(np.mean(((data.values - estimate.predicted) / data.errors)[trusted] ** 2))
    fields = on_grid(
        velocity=estimate.velocity,
        start_velocity=result.inversion.start_velocity,
        coverage=physics.coverage(np.asarray(estimate.velocity), data.rows),
        spread=chosen.spread,
    )
    run = fit_dataset(estimate.fit, physics.grid, solver.method.parameter_name, len(data)).assign(
        fields | {name: ("datum", values) for name, values in columns.items()}
    )
    run = run.assign(
        fold_misfit=("fold", scale * chosen.fold_misfit),
        level_misfit=(("level", "fold"), [scale * tried.fold_misfit for tried in result.tried]),
        level_fitted=("level", [scale * tried.fitted_misfit for tried in result.tried]),
        step_misfit=("step", scale * np.array(estimate.history, float)),
    )
    counted = {name: np.arange(run.sizes[name]) for name in ("datum", "fold", "step")}
    facts = {
        "physics": physics.name,
        "chi2": chi2,
        "cv_misfit": float(run["fold_misfit"].mean()),
        "misfit_unit": unit,
        "velocity_unit": physics.store.attrs.get("velocity_unit", ""),
        "chosen_level": chosen.target,
        "no_verdict": result.bad_stop,
    }
    facts |= _noise_found(physics, rule, result)
    facts |= _cross_validated(result, chi2) if result.cross_validated else {}
    run = run.assign_coords(counted | {"level": [tried.target for tried in result.tried]})
    return run.assign_attrs(survey_facts(physics.store.attrs) | result.inversion.facts | facts)
