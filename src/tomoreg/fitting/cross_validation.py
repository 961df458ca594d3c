"""Scoring a misfit target on data that were held out, and the search for the target that scores best."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tomoreg.fitting.driver import Inversion
from tomoreg.fitting.estimate import OutOfReachError, Targets
from tomoreg.physics.parameterization import Observations

log = logging.getLogger("tomoreg")

Begin = Callable[[Observations], Inversion]
Misfit = Callable[[Observations, np.ndarray], float]  # of some data, from the predictions for all rows

_MOST_TARGETS = 30


@dataclass(frozen=True)
class Validation:
    """The folds, each fitted to one target."""

    target: float
    fold_misfit: np.ndarray  # of each fold's held-out rows
    fitted_misfit: float  # of the rows that the folds fitted
    held_out: np.ndarray  # each row's prediction by the fold that left it out
    spread: np.ndarray  # the standard deviation of the folds' velocities
    shortfall: str  # why a fold did not meet the target

    @property
    def score(self) -> float:
        return float(np.mean(self.fold_misfit**2))


class Folds:
    """An inversion for each fold, begun on the other folds' rows alone."""

    def __init__(self, begin: Begin, misfit: Misfit, data: Observations, fold: np.ndarray) -> None:
        self._misfit, self._data = misfit, data
        self._held = [fold == number for number in np.unique(fold)]
        self._inversions = [begin(data[~held]) for held in self._held]

    def at(self, target: float, insist: bool = True) -> Validation:
        data, held_out, estimates, scores, fitted = self._data, np.empty(len(self._data)), [], [], []
        for number, (held, inversion) in enumerate(zip(self._held, self._inversions, strict=True)):
            estimates.append(estimate := inversion.fit(target, insist))
            held_out[held] = estimate.predicted[data.rows[held]]
            scores.append(self._misfit(data[held], estimate.predicted))
            fitted.append(self._misfit(data[~held], estimate.predicted))
            log.info("target %.4g, fold %d: held-out misfit %.4g", target, number, scores[-1])
        spread = np.array([estimate.velocity for estimate in estimates]).std(axis=0, ddof=1)
        shortfall = next(filter(None, (estimate.serious_shortfall for estimate in estimates)), "")
        return Validation(target, np.array(scores), float(np.mean(fitted)), held_out, spread, shortfall)


def _best(tried: list[Validation]) -> int:
    return int(np.argmin([validation.score for validation in tried]))


def search_targets(folds: Folds, targets: Targets) -> tuple[list[Validation], str]:
    """All that were tried, from the loosest on. If the held-out misfit had no minimum, also the reason."""
    tried = [folds.at(targets.first)]
    obstacle = tried[0].shortfall
    while not obstacle and len(tried) - 1 - _best(tried) < targets.patience:  # tighten
        try:
            tried.append(folds.at(tried[-1].target * targets.step, insist=False))
            obstacle = tried[-1].shortfall or f"it had tried {len(tried)} targets" * (
                len(tried) == _MOST_TARGETS
            )
        except OutOfReachError as error:
            obstacle = str(error)
    for _ in range(_MOST_TARGETS):  # loosen, at most until the starting model fits and the score stays
        if _best(tried) > 0 or (len(tried) > 1 and math.isclose(tried[0].score, tried[1].score)):
            break
        tried.insert(0, folds.at(tried[0].target / targets.step))
    if obstacle and _best(tried) == len(tried) - 1:
        return tried, f"The search stopped before the held-out misfit had a minimum, because {obstacle}."
    if targets.refine:
        best, half_step = tried[_best(tried)].target, math.sqrt(targets.step)
        between = [folds.at(target) for target in (best / half_step, best * half_step)]
        tried += [validation for validation in between if not validation.shortfall]
    return sorted(tried, key=lambda validation: -validation.target), ""
