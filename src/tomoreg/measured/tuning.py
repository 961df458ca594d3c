"""Choosing how closely to fit measured data, and scoring that choice on data that were held out."""

import logging
import math
from dataclasses import dataclass

import numpy as np

from tomoreg.measured.folds import typical_size
from tomoreg.measured.physics import (
    Estimate,
    Inversion,
    Ladder,
    Observations,
    OutOfReachError,
    Physics,
    Solver,
)

log = logging.getLogger("tomoreg")

_MOST_LEVELS = 30
_NEAR_ENOUGH = 1.05  # of its level: a fold that gets this close is compared on equal terms


class _TooEasyError(Exception):
    """The starting model fits within the errors, so that every method would return it."""


@dataclass(frozen=True)
class Rung:
    """The folds at one misfit level."""

    level: float
    fold_misfit: np.ndarray  # of each fold's held-out rows
    fitted_misfit: float  # of the rows that the folds fitted
    held_out: np.ndarray  # each row's prediction by the fold that left it out
    spread: np.ndarray  # the standard deviation of the folds' velocities
    shortfall: str  # why a fold did not reach the level

    @property
    def score(self) -> float:
        return float(np.mean(self.fold_misfit**2))


@dataclass(frozen=True)
class Validated:
    inversion: Inversion  # of all rows
    estimate: Estimate
    chosen: Rung
    tried: list[Rung]  # from the loosest level to the tightest
    cross_validated: bool  # whether the held-out misfit chose the level
    fallback: str = ""  # why χ²/N = 1 did not, if that was asked for
    bad_stop: str = ""  # why `chosen` cannot be compared with another method's


class Folds:
    """An inversion for each fold, begun on the other folds' rows alone."""

    def __init__(self, physics: Physics, data: Observations, fold: np.ndarray, solver: Solver) -> None:
        self._physics, self._data, self._robust = physics, data, solver.robust
        self._held = [fold == number for number in np.unique(fold)]
        self._inversions = [physics.begin(data[~held], solver) for held in self._held]

    def _misfit(self, estimate: Estimate, chosen: np.ndarray) -> float:
        observed = self._data[chosen]
        residuals = scored_residuals(self._physics, observed, estimate.predicted[observed.rows])
        return typical_size(residuals, self._robust)

    def at(self, level: float, insist: bool) -> Rung:
        held_out, estimates, scores, fitted = np.empty(len(self._data)), [], [], []
        for number, (held, inversion) in enumerate(zip(self._held, self._inversions, strict=True)):
            estimates.append(estimate := inversion.fit(level, insist))
            held_out[held] = estimate.predicted[self._data.rows[held]]
            scores.append(self._misfit(estimate, held))
            fitted.append(self._misfit(estimate, ~held))
            log.info("misfit level %.4g, fold %d: held-out misfit %.4g", level, number, scores[-1])
        spread = np.std([estimate.velocity for estimate in estimates], axis=0, ddof=1)
        shortfall = next(filter(None, map(serious_shortfall, estimates)), "")
        return Rung(level, np.array(scores), float(np.mean(fitted)), held_out, spread, shortfall)


def scored_residuals(physics: Physics, observed: Observations, predicted: np.ndarray) -> np.ndarray:
    """In errors if there are any. No method has a say in these weights."""
    if observed.errors is None:
        return physics.residuals(observed, predicted)
    return (observed.values - predicted) / observed.errors


def serious_shortfall(estimate: Estimate) -> str:
    barely_missed = estimate.fit.status == "unreachable" and estimate.fit.misfit_ratio <= _NEAR_ENOUGH
    return "" if barely_missed else estimate.shortfall


def _best(rungs: list[Rung]) -> int:
    return int(np.argmin([rung.score for rung in rungs]))


def _tighten(folds: Folds, ladder: Ladder) -> tuple[list[Rung], str]:
    """Step down until the held-out misfit has risen. If it is still falling at the end, also say why."""
    rungs = [folds.at(ladder.first, insist=True)]
    obstacle = rungs[0].shortfall
    while not obstacle and len(rungs) - 1 - _best(rungs) < ladder.patience:
        if len(rungs) == _MOST_LEVELS:
            obstacle = f"it had tried {_MOST_LEVELS} levels"
            break
        try:
            rungs.append(folds.at(rungs[-1].level * ladder.step, insist=False))
            obstacle = rungs[-1].shortfall
        except OutOfReachError as error:
            obstacle = str(error)
    return rungs, obstacle if _best(rungs) == len(rungs) - 1 else ""


def _loosen(folds: Folds, ladder: Ladder, rungs: list[Rung]) -> list[Rung]:
    """Step up for as long as the loosest level is the best, and at most to the starting model."""
    for _ in range(_MOST_LEVELS):
        if _best(rungs) > 0 or (len(rungs) > 1 and math.isclose(rungs[0].score, rungs[1].score)):
            break
        rungs = [folds.at(rungs[0].level / ladder.step, insist=True), *rungs]
    return rungs


def _refine(folds: Folds, ladder: Ladder, rungs: list[Rung]) -> list[Rung]:
    """A level that a fold cannot meet is no candidate."""
    best, half_step = rungs[_best(rungs)].level, math.sqrt(ladder.step)
    between = [folds.at(level, insist=True) for level in (best / half_step, best * half_step)]
    return sorted(rungs + [rung for rung in between if not rung.shortfall], key=lambda rung: -rung.level)


def _search(folds: Folds, ladder: Ladder) -> tuple[list[Rung], str]:
    rungs, obstacle = _tighten(folds, ladder)
    if ladder.may_loosen:
        rungs = _loosen(folds, ladder, rungs)
    if obstacle and _best(rungs) == len(rungs) - 1:
        return rungs, f"The search stopped before the held-out misfit had a minimum, because {obstacle}."
    return _refine(folds, ladder, rungs) if ladder.refine else rungs, ""


def _by_discrepancy(physics: Physics, data: Observations, fold: np.ndarray, solver: Solver) -> Validated:
    whole = physics.begin(data, solver)
    estimate = whole.fit(1.0)
    if estimate.fit.status == "zero-fits" and whole.ladder.may_loosen:
        raise _TooEasyError
    if estimate.shortfall:
        raise OutOfReachError(estimate.shortfall)
    rung = Folds(physics, data, fold, solver).at(1.0, insist=True)
    bad_stop = rung.shortfall and f"A fold did not reach χ²/N = 1, because {rung.shortfall}."
    return Validated(whole, estimate, rung, [rung], cross_validated=False, bad_stop=bad_stop)


def _by_cross_validation(
    physics: Physics, data: Observations, fold: np.ndarray, solver: Solver, fallback: str
) -> Validated:
    whole = physics.begin(data, solver)
    rungs, bad_stop = _search(Folds(physics, data, fold, solver), whole.ladder)
    # All rows together are harder to fit than a fold's share, so the best level may be out of reach.
    for rung in sorted(rungs, key=lambda rung: rung.score):
        try:
            estimate = whole.fit(rung.level, insist=rung is rungs[0])
            break
        except OutOfReachError as error:
            bad_stop = bad_stop or f"All the data cannot be fitted at the folds' best level, because {error}."
    return Validated(whole, estimate, rung, rungs, cross_validated=True, fallback=fallback, bad_stop=bad_stop)


def validated_inversion(
    physics: Physics, data: Observations, fold: np.ndarray, solver: Solver, tuning: str
) -> Validated:
    """Fit to χ²/N = 1 if `tuning` is "discrepancy" and that can be done; else as cross-validation prefers."""
    fallback = ""
    if tuning == "discrepancy" and data.errors is None:
        fallback = "The times have no errors"
    elif tuning == "discrepancy":
        try:
            return _by_discrepancy(physics, data, fold, solver)
        except _TooEasyError:
            fallback = "The errors are so large that the starting model fits within them"
        except OutOfReachError as error:
            fallback = f"χ²/N = 1 is out of reach with these errors ({error})"
    return _by_cross_validation(physics, data, fold, solver, fallback)
