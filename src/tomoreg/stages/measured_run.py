"""A tuned inversion of measured data, as the dataset that is stored. Its `level` is a target misfit."""

import math
from typing import Any

import numpy as np
import xarray as xr

from tomoreg.fitting.cross_validation import noise_between
from tomoreg.fitting.robust import is_distrusted
from tomoreg.fitting.rules import Rule
from tomoreg.fitting.tuning import MISSED_CHOSEN_MISFIT, Tuned
from tomoreg.folds import jackknife, split_pairs, typical_size
from tomoreg.inversion import Solver
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import survey_facts
from tomoreg.physics.parameterization import Observations
from tomoreg.stores.datasets import on_grid
from tomoreg.stores.fit_dataset import fit_dataset

_ROUNDING = 1e-5


def scored_residuals(physics: Physics, part: Observations, predicted: np.ndarray) -> np.ndarray:
    """The residuals of `part`, divided by the stated errors if there are any: the same for every method."""
    own = predicted[part.rows]
    return physics.residuals(part, own) if part.errors is None else (part.values - own) / part.errors


def _constant_cv_misfit(physics: Physics, data: Observations, result: Tuned) -> float:
    """The held-out misfit of a constant velocity with each fold's statics, or 0 if it fits to rounding."""
    folds = zip(result.folds.fitters, result.folds.held, strict=True)
    predictions = [(held, fitter.with_statics(physics.uniform(data[~held]))) for fitter, held in folds]
    if all(np.allclose(predicted, data.values, _ROUNDING, 0) for _, predicted in predictions):
        return 0.0
    robust = result.inversion.solver.robust
    misfits = [typical_size(scored_residuals(physics, data[held], own), robust) for held, own in predictions]
    return float(np.mean(misfits))


def _over_shots(physics: Physics, run: xr.Dataset, scores: np.ndarray, robust: bool) -> xr.Dataset:
    """Add what the held-out data stand for, and the values for a test with one sample per shot or station."""
    if not physics.usual_statics:
        return run
    if "stations" in physics.store:  # it is one of several periods, whose scores are pooled
        run = run.assign(score=("datum", scores), stations=physics.store["stations"].variable)
        run = run.assign_attrs(robust=robust, period=physics.store.attrs["periods"][0])
    sensors, fold = physics.sensors(physics.usual_statics[0]), run["datum_fold"].values
    if sensors.kind == "source" and not split_pairs(sensors.of_row[0], fold):
        return run.assign_attrs(predicts=f"new {sensors.noun}s")
    rows = "picks" if sensors.kind == "source" else "paths"
    run = run.assign_attrs(predicts=f"more {rows} of these {sensors.noun}s")
    if sensors.counts.max() < len(fold):
        run["jackknife_misfit"] = sensors.kind, jackknife(scores, sensors.incidence, robust)
    return run


def _cross_validated(result: Tuned, chi2: float | None) -> dict[str, Any]:
    """How the run ended. With errors, the misfit ratio is √(χ²/N) however the parameter was chosen."""
    estimate, fit = result.estimate, result.estimate.fit
    is_plain = fit.status in ("zero-fits", "overfits")  # the folds found that any closer fit predicts worse
    on_target = fit.reached or is_plain or (bool(estimate.shortfall) and not estimate.serious_shortfall)
    reason = result.fallback and f"{result.fallback}, so the parameter was chosen by cross-validation. "
    miss = "" if on_target else estimate.message(MISSED_CHOSEN_MISFIT)
    miss += "The strongest regularization predicts the held-out data best." * is_plain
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
    found = {
        "noise_rms": ratio * typical_size(inversion.error_model.errors, robust=False) * physics.misfit_unit[1]
    }
    return found if data.errors is None else found | {"noise_ratio": ratio}


def _error_power(physics: Physics, errors: np.ndarray) -> dict[str, float]:
    """The p with which the estimated error of a mean slowness falls with the path's length L, as L⁻ᵖ."""
    lengths = physics.lengths
    if physics.is_signed or lengths.min() <= 0 or np.allclose(lengths, lengths[0]):
        return {}
    return {
        "error_power": -np.polyfit(np.log(lengths), np.log(errors / (physics.delay_effect * lengths)), 1)[0]
    }


def run_dataset(physics: Physics, solver: Solver, rule: Rule, result: Tuned, fold: np.ndarray) -> xr.Dataset:
    data, estimate, chosen = Observations.of(physics.store), result.estimate, result.chosen
    unit, scale = physics.misfit_unit if data.errors is None else ("", 1.0)
    if not result.cross_validated and data.errors is not None:  # so that the misfit ratio is √(χ²/N)
        estimate = estimate.with_noise(math.sqrt(len(data)))
    columns = {
        "predicted": estimate.predicted,
        "start_predicted": result.inversion.start_predicted,
        "held_out": chosen.held_out,
        "datum_fold": fold,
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
        coverage=physics.coverage(estimate.image, data.rows),
        spread=chosen.spread,
    )
    run = fit_dataset(estimate.fit, physics.grid, solver.method.parameter_name, len(data)).assign(
        fields | {name: ("datum", values) for name, values in columns.items()}
    )
    errors = result.inversion.error_model
    run = run.assign({f"{kind}_delay": (kind, delays) for kind, delays in estimate.statics.items()})
    run = _over_shots(physics, run, scale * scored_residuals(physics, data, chosen.held_out), solver.robust)
    run = run.assign(
        fold_misfit=("fold", scale * chosen.fold_misfit),
        level_misfit=(("level", "fold"), [scale * tried.fold_misfit for tried in result.tried]),
        level_fitted=("level", [scale * tried.fitted_misfit for tried in result.tried]),
        step_misfit=("step", scale * np.array(estimate.history, float)),
    )
    counted = {name: np.arange(run.sizes[name]) for name in ("datum", "fold", "step")}
    facts = {
        "physics": physics.title,
        "chi2": chi2,
        "cv_misfit": float(run["fold_misfit"].mean()),
        "constant_cv_misfit": scale * _constant_cv_misfit(physics, data, result),
        "fitted_to_errors": result.trusts_errors,
        "misfit_unit": unit,
        "velocity_unit": physics.store.attrs.get("velocity_unit", ""),
        "chosen_level": chosen.target,
        "no_verdict": result.bad_stop,
        "scatter": None if data.errors is None else errors.scatter,
        "time_noise": errors.scatter * float(np.median(errors.errors / physics.delay_effect)),
    }
    facts |= _error_power(physics, errors.errors) if data.errors is None else {}
    facts |= _noise_found(physics, rule, result)
    facts |= _cross_validated(result, chi2) if result.cross_validated else {}
    run = run.assign_coords(counted | {"level": [tried.target for tried in result.tried]})
    return run.assign_attrs(survey_facts(physics.store.attrs) | result.inversion.facts | facts)
