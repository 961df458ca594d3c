"""How closely measured data are fitted, under any rule, and how well the result predicts held-out data."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tomoreg.fitting.choice import choose
from tomoreg.fitting.cross_validation import Begin, Folds, Misfit, Validation, search_targets
from tomoreg.fitting.driver import Inversion
from tomoreg.fitting.error_model import FAR_OFF
from tomoreg.fitting.estimate import Estimate, OutOfReachError
from tomoreg.fitting.rules import Rule
from tomoreg.physics.parameterization import Observations

# If the data's scatter and the starting model's misfit are both below these multiples of the stated errors,
# a fit to those errors would miss much of the structure.
_SMALL_SCATTER, _NEAR_START = 0.5, 3.0
MISSED_CHOSEN_MISFIT = "The inversion of all the data did not reach the misfit that cross-validation chose"


@dataclass(frozen=True)
class Tuned:
    inversion: Inversion  # of all rows
    folds: Folds[Inversion]
    estimate: Estimate
    chosen: Validation
    tried: list[Validation]  # from the loosest target to the tightest
    bad_stop: str  # why `chosen` cannot be compared with another method's
    cross_validated: bool = False  # whether the held-out misfit chose the target
    fallback: str = ""  # why the discrepancy principle was given up, if it was asked for
    trusts_errors: bool = False  # whether the data were fitted to their errors


def tune(begin: Begin[Inversion], misfit: Misfit, data: Observations, fold: np.ndarray, rule: Rule) -> Tuned:
    """Fit the data under the rule. If the discrepancy principle fails, cross-validation takes over."""
    whole, folds, fallback = begin(data), Folds(begin, misfit, data, fold), ""
    if rule.kind not in ("discrepancy", "cross-validation") or whole.solver.tunes_itself:
        return _each_by_itself(whole, folds, data, rule)
    if rule.kind == "discrepancy":
        found = _against_the_errors(whole, data, rule.value) or _by_discrepancy(whole, folds, rule.value)
        if isinstance(found, Tuned):
            return found
        fallback = found
    ranked, bad_stop = search_targets(folds, whole.targets)
    tried = sorted(ranked, key=lambda validation: -validation.target)
    # All rows together are harder to fit than a fold's share, so the best target may be out of reach.
    for chosen in ranked:
        try:
            estimate = whole.fit(chosen.target, insist=chosen is tried[0])
            break
        except OutOfReachError as error:
            reason = f"{MISSED_CHOSEN_MISFIT}, because {error}."
            bad_stop = bad_stop or reason
    return Tuned(whole, folds, estimate, chosen, tried, bad_stop, cross_validated=True, fallback=fallback)


def _against_the_errors(whole: Inversion, data: Observations, target: float) -> str:
    """Why the data should not be fitted to their stated errors, if that is plain before any inversion."""
    if data.errors is None:
        return "The table states no errors"
    if whole.error_model.is_exact:
        return ""
    scatter, start = whole.error_model.scatter / target, whole.start_misfit / math.sqrt(len(data)) / target
    if scatter >= FAR_OFF:
        cause = f"the data scatter by {scatter * target:.3g} times their size"
        return f"χ²/N = {target**2:.3g} is out of reach with the stated errors ({cause})"
    if scatter <= _SMALL_SCATTER and start < _NEAR_START:
        errors = "The stated errors" if target == 1 else f"The stated errors, multiplied by {target:g},"
        return f"{errors} are {1 / scatter:.3g} times as large as the data's scatter"
    return ""


def _by_discrepancy(whole: Inversion, folds: Folds, target: float) -> Tuned | str:
    """The result, or why there is none."""
    aim = f"χ²/N = {target**2:.3g}"
    try:
        estimate = whole.fit(target)
        if estimate.shortfall:
            raise OutOfReachError(estimate.shortfall)
    except OutOfReachError as error:
        return f"{aim} is out of reach with the stated errors ({error})"
    if estimate.fit.status == "zero-fits":
        return "The starting model already fits the data within their stated errors"
    validation = folds.at(target)
    bad_stop = (
        validation.shortfall
        and f"One fold of the cross-validation did not reach {aim}, because {validation.shortfall}."
    )
    return Tuned(whole, folds, estimate, validation, [validation], bad_stop, trusts_errors=True)


def _each_by_itself(whole: Inversion, folds: Folds, data: Observations, rule: Rule) -> Tuned:
    """Each fold applies the rule to its own rows, so its parameter does not depend on the held-out ones."""
    noise = None if data.errors is None else 1.0
    if rule.needs_noise and not noise:  # only a method that tunes itself gets here
        rule = Rule("gcv")
    estimate = choose(whole, rule, noise)
    validation = folds.validate(choose(fitter, rule, noise) for fitter in folds.fitters)
    validation = replace(validation, target=estimate.fit.misfit / math.sqrt(len(data)))
    reasons = (
        estimate.fit.reason,
        estimate.shortfall and f"The model cannot be used, because {estimate.shortfall}.",
        validation.shortfall
        and f"One fold of the cross-validation has no usable model: {validation.shortfall.rstrip('.')}.",
    )
    return Tuned(whole, folds, estimate, validation, [validation], next(filter(None, reasons), ""))
