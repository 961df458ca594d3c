"""How closely measured data are fitted: to their errors, or as cross-validation prefers."""

from dataclasses import dataclass

import numpy as np

from tomoreg.fitting.cross_validation import Begin, Folds, Misfit, Validation, search_targets
from tomoreg.fitting.driver import Inversion
from tomoreg.fitting.estimate import Estimate, OutOfReachError
from tomoreg.physics.parameterization import Observations


@dataclass(frozen=True)
class Tuned:
    inversion: Inversion  # of all rows
    estimate: Estimate
    chosen: Validation
    tried: list[Validation]  # from the loosest target to the tightest
    cross_validated: bool  # whether the held-out misfit chose the target
    fallback: str = ""  # why χ²/N = 1 did not, if that was asked for
    bad_stop: str = ""  # why `chosen` cannot be compared with another method's


def tune(begin: Begin, misfit: Misfit, data: Observations, fold: np.ndarray, rule: str) -> Tuned:
    """The `rule` "discrepancy" fits to χ²/N = 1, and gives way to cross-validation where that fails."""
    fallback = ""
    if rule == "discrepancy":
        if isinstance(found := _by_discrepancy(begin, misfit, data, fold), Tuned):
            return found
        fallback = found
    whole = begin(data)
    tried, bad_stop = search_targets(Folds(begin, misfit, data, fold), whole.targets)
    # All rows together are harder to fit than a fold's share, so the best target may be out of reach.
    for chosen in sorted(tried, key=lambda validation: validation.score):
        try:
            estimate = whole.fit(chosen.target, insist=chosen is tried[0])
            break
        except OutOfReachError as error:
            bad_stop = (
                bad_stop or f"All the data cannot be fitted as closely as the folds prefer, because {error}."
            )
    return Tuned(whole, estimate, chosen, tried, cross_validated=True, fallback=fallback, bad_stop=bad_stop)


def _by_discrepancy(begin: Begin, misfit: Misfit, data: Observations, fold: np.ndarray) -> Tuned | str:
    """The result, or why there is none."""
    if data.errors is None:
        return "The times have no errors"
    whole = begin(data)
    try:
        estimate = whole.fit(1.0)
        if estimate.shortfall:
            raise OutOfReachError(estimate.shortfall)
    except OutOfReachError as error:
        return f"χ²/N = 1 is out of reach with these errors ({error})"
    if estimate.fit.status == "zero-fits":
        return "The errors are so large that the starting model fits within them"
    validation = Folds(begin, misfit, data, fold).at(1.0)
    bad_stop = validation.shortfall and f"A fold did not reach χ²/N = 1, because {validation.shortfall}."
    return Tuned(whole, estimate, validation, [validation], cross_validated=False, bad_stop=bad_stop)
