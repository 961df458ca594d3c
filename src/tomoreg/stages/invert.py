"""One method on one store of data: under one rule, or along a curve of parameters."""

import logging
import math
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from tomoreg.fitting.choice import choose
from tomoreg.fitting.cross_validation import Folds
from tomoreg.fitting.curve import trace
from tomoreg.fitting.estimate import Estimate
from tomoreg.fitting.recovery import block_for, recover
from tomoreg.fitting.rules import Rule
from tomoreg.fitting.suitability import unsuitability
from tomoreg.fitting.tuning import Tuned, tune
from tomoreg.folds import FOLDS, assign_folds, typical_size
from tomoreg.inversion import Solver
from tomoreg.methods.problem import Problem
from tomoreg.methods.self_tuning import Choice, SelfTuningMethod
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Settings, survey_facts
from tomoreg.physics.parameterization import Observations
from tomoreg.physics.sensors import KINDS
from tomoreg.solvers.cost import with_cost
from tomoreg.stages.inputs import Inputs, rule_of, target_rms
from tomoreg.stages.judge import judged
from tomoreg.stages.measured_run import run_dataset, scored_residuals
from tomoreg.stores.curve_dataset import curve_dataset
from tomoreg.stores.datasets import image_of, on_grid, reference_of, scored
from tomoreg.stores.fit_dataset import fit_dataset
from tomoreg.stores.run_facts import COSTS, SHARES

log = logging.getLogger("tomoreg")

_DRAWN_RAYS = 400


class _StartingModel(SelfTuningMethod):
    def choose(self, problem: Problem, iterations: int) -> Choice:
        return Choice(problem.zeros(), iterations=0)


def invert_data(
    physics: Physics, solver: Solver, fitting: Settings | None, further_rule: str | None = None
) -> xr.Dataset:
    """The run's store, or for the rule `best` the curve's.

    `fitting` holds the settings of a measured model, with its default rule, and is None for synthetic data.
    """
    rule = rule_of(fitting, further_rule)
    if reason := unsuitability(rule, solver):
        return without_a_result(physics, fitting, further_rule, "unsuited", reason)
    run = _inverted(physics, solver, rule, fitting)
    sentences = map(run.attrs.get, ("message", "no_verdict", "outstanding"))
    for sentence in filter(None, dict.fromkeys([*sentences, *run.attrs.get("warnings", [])])):
        log.warning(sentence)
    return run


def without_a_result(
    physics: Physics, fitting: Settings | None, further_rule: str | None, status: str, reason: str
) -> xr.Dataset:
    """A store that holds the starting model and says why, so that the other methods get their report."""
    rule = Rule("best") if further_rule == "best" else Rule()
    run = _inverted(physics, Solver.of(_StartingModel.model_validate({}), 1), rule, fitting)
    unknown = dict.fromkeys(("misfit_ratio", "chi2", "cv_misfit", *COSTS))
    run = run.assign({name: run[name] * np.nan for name in ("fold_misfit", "held_out") if name in run})
    run = run.drop_dims(KINDS, errors="ignore").assign_attrs(warnings=[], outstanding="")
    return run.assign_attrs(unknown, status=status, reached=False, message=reason, no_verdict=reason)


def _inverted(physics: Physics, solver: Solver, rule: Rule, fitting: Settings | None) -> xr.Dataset:
    inputs = Inputs.of(physics, fitting)
    if fitting is not None:
        return _measured(inputs, replace(solver, robust=inputs.robust), rule, fitting)
    begin, observed, target = inputs.begin(solver), inputs.data, inputs.noise
    assert target is not None
    if rule.kind == "best":
        estimates, cost = with_cost(lambda: trace(begin(observed), target))
        return curve_dataset([_synthetic_run(physics, solver, estimate) for estimate in estimates], cost)

    def folds() -> Folds:
        return Folds(begin, partial(_misfit, physics, False), observed, assign_folds(physics.pairs, FOLDS))

    estimate, known = choose(begin(observed), rule, target, folds), target * math.sqrt(len(observed))
    run = _synthetic_run(physics, solver, estimate.with_noise(known))
    if rule.estimates_noise and not solver.tunes_itself and estimate.fit.noise_norm:
        ratio = estimate.fit.noise_norm / known
        run = run.assign_attrs(noise_ratio=ratio, noise_rms=ratio * target_rms(physics.store))
    return run


def _synthetic_run(physics: Physics, solver: Solver, estimate: Estimate) -> xr.Dataset:
    data, count, name = physics.store, len(physics.rows), solver.method.parameter_name
    if physics.stores_operator:
        return _with_facts_of(data, physics.with_mesh(fit_dataset(estimate.fit, physics.grid, name, count)))
    velocity = np.asarray(estimate.velocity)
    fit = replace(estimate.fit, model=scored(velocity, reference_of(data)).astype(np.float32))
    run = fit_dataset(fit, physics.grid, name, count).assign(on_grid(velocity=velocity))
    run["step_misfit"] = "step", np.array(estimate.history, float)
    chi2 = float(np.mean((data["observed"].values - estimate.predicted) ** 2)) / target_rms(data) ** 2
    facts = {"physics": physics.name, "chi2": chi2, "message": estimate.message()}
    if warnings := [*fit.warnings, *physics.doubts(velocity)]:
        facts["warnings"] = warnings
    return _with_facts_of(data, run.assign_attrs(survey_facts(data.attrs) | facts))


def _with_facts_of(data: xr.Dataset, run: xr.Dataset) -> xr.Dataset:
    """A synthetic run repeats what its data's store says of their errors."""
    facts = {name: data.attrs[name] for name in (*SHARES, "target") if name in data.attrs}
    if warnings := data.attrs.get("warnings"):
        facts["warnings"] = [*warnings, *run.attrs.get("warnings", [])]
    if run.attrs["status"] == "unreachable" and facts.get("target") == "noise" and facts["modelling_error"]:
        facts["message"] = (
            f"{run.attrs['message']} The target leaves out a modelling error of "
            f"{facts['modelling_error'] / facts['noise_share']:.2g} times the noise. "
            "Set `simulation.target` to `total` to include it."
        )
    return run.assign_attrs(facts)


def _misfit(physics: Physics, robust: bool, part: Observations, predicted: np.ndarray) -> float:
    return typical_size(scored_residuals(physics, part, predicted), robust)


def _measured(inputs: Inputs, solver: Solver, rule: Rule, fitting: Settings) -> xr.Dataset:
    physics, data, observed = inputs.physics, inputs.physics.store, inputs.data
    if "fold" in data:
        fold = np.unique(data["fold"].values, return_inverse=True)[1]
    else:
        fold = assign_folds(physics.pairs, fitting["folds"])
    if rule.needs_noise and "error" not in data and (physics.is_signed or not physics.flags_missing_errors):
        rule = Rule("cross-validation")
    begin, misfit = inputs.begin(solver), partial(_misfit, physics, solver.robust)
    result, cost = with_cost(lambda: tune(begin, misfit, observed, fold, rule))
    result = replace(result, estimate=result.estimate.with_fit(cost=cost, run_cost=None))
    run = run_dataset(physics, solver, rule, result, fold)

    velocity = result.estimate.image
    if (physics.is_signed or np.nanmin(velocity) > 0) and not result.inversion.error_model.is_exact:
        run = _with_recovery(physics, solver, result, run, fitting["checker"])
    drawn = np.sort(np.random.default_rng(0).permutation(len(observed))[:_DRAWN_RAYS])
    if rays := physics.rays(velocity, drawn):
        points = np.vstack([np.vstack([ray, np.full(3, np.nan)]) for ray in rays])  # a row of NaN ends each
        run = run.assign(ray_points=(("ray_point", "axis"), points))
    return judged(physics, run)


def _with_recovery(
    physics: Physics, solver: Solver, result: Tuned, run: xr.Dataset, block: int | None
) -> xr.Dataset:
    """Add the recovery test. Its noise is the stated errors if χ²/N = 1 was met, or else the scatter."""
    log.info("the recovery test")
    inversion, errors = result.inversion, result.inversion.error_model
    noise = replace(errors.scaled(1 if result.trusts_errors else errors.scatter), factors=None)
    noise = replace(noise, statics=noise.statics and noise.statics.unknown())
    start = np.zeros(physics.grid.shape) if inversion.start_velocity is None else inversion.start_velocity
    block = block or block_for(physics, start, noise)
    recovery = recover(physics, image_of(run), run["coverage"].values, noise, solver, block)
    run = run.assign(on_grid(recovery_input=recovery.pattern, recovery=recovery.recovered))
    return run.assign_attrs(
        recovery_block=block, recovery_correlation=recovery.correlation, recovery_amplitude=recovery.amplitude
    )
