"""Cross-validation: scoring a fit on held-out data, and the searches for the fit that scores best.

On measured data the folds are fitted to a common target misfit, which means the same in every fold although
each has its own starting model and errors (`search_targets`). Elsewhere they share the regularization
parameter, which locates the minimum more finely (`by_cross_validation`).
"""

import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from tomoreg.fitting.estimate import Estimate, Fitter, OutOfReachError, Targets
from tomoreg.fitting.parameters import Minimum, Walk
from tomoreg.native.vectors import norm
from tomoreg.physics.parameterization import Observations

log = logging.getLogger("tomoreg")

AnyFitter = TypeVar("AnyFitter", bound=Fitter)
Begin = Callable[[Observations], AnyFitter]
Misfit = Callable[[Observations, np.ndarray], float]  # of some data, from the predictions for all rows

_MOST_TARGETS = 30
_ROUNDING = 1e-9
_COARSE_STEP = 0.87  # with coarser steps than this, a half step is also tried on each side of the best
_PRECISION = 0.003  # of the folds' runs, where they share the parameter
_SEARCH_PRECISION = 0.01  # where they share a target
_SEARCH_TOLERANCE = 0.1  # of a step between targets


@dataclass(frozen=True)
class Validation:
    """The folds, each fitted to one target or by one rule."""

    target: float
    fold_misfit: np.ndarray  # of each fold's held-out rows
    fitted_misfit: float  # the mean misfit of the rows that each fold fitted
    held_out: np.ndarray  # each row's prediction by the fold that left it out
    spread: np.ndarray  # the standard deviation of the folds' velocities, or models
    shortfall: str  # why a fold did not meet the target

    @property
    def score(self) -> float:
        return float(np.mean(self.fold_misfit**2))


class Folds(Generic[AnyFitter]):
    """One inversion for each fold, which sees only the rows of the other folds."""

    def __init__(self, begin: Begin[AnyFitter], misfit: Misfit, data: Observations, fold: np.ndarray) -> None:
        self._misfit, self._data = misfit, data
        self.held = [fold == number for number in np.unique(fold)]
        self.fitters = [begin(data[~held]) for held in self.held]

    def at(self, target: float, insist: bool = True) -> Validation:
        return self.validate((fitter.fit(target, insist) for fitter in self.fitters), target)

    def validate(self, estimates: Iterable[Estimate], target: float = math.nan) -> Validation:
        """`estimates` has one for each fold, from its own fitter."""
        data, held_out, scores, fitted = self._data, np.empty(len(self._data)), [], []
        images, shortfall = [], ""
        for number, (held, estimate) in enumerate(zip(self.held, estimates, strict=True)):
            held_out[held] = estimate.predicted[data.rows[held]]
            scores.append(self._misfit(data[held], estimate.predicted))
            fitted.append(self._misfit(data[~held], estimate.predicted))
            images.append(estimate.image)
            shortfall = shortfall or estimate.serious_shortfall or estimate.fit.reason
            log.info("fold %d: misfit %.4g, held-out misfit %.4g", number, fitted[-1], scores[-1])
        spread = np.std(images, axis=0, ddof=1)
        return Validation(target, np.array(scores), float(np.mean(fitted)), held_out, spread, shortfall)


def noise_between(fitted: np.ndarray, held_out: np.ndarray) -> float:
    """The noise norm, from each row's residual in the fit of all rows and in the fold that left it out.

    The first is too small and the second too large. For a linear method whose penalty is the true prior,
    their product has the noise's variance as its mean, however the rows are grouped.
    """
    return math.sqrt(max(float(np.dot(fitted.astype(float), held_out)), 0))


def by_cross_validation(whole: Fitter, folds: Folds) -> Estimate:
    walk = Walk(whole, whole.solver)
    walks = [Walk(fitter, fitter.solver.with_precision(_PRECISION)) for fitter in folds.fitters]
    held_out = {}

    def score(parameter: float) -> float:
        validation = folds.validate(fold.at(parameter) for fold in walks)
        held_out[parameter] = whole.residuals(validation.held_out)
        fitted = math.hypot(*(fold.misfits[parameter] for fold in walks))
        walk.note(parameter, fitted / math.sqrt(len(walks) - 1))  # each row is fitted in all folds but one
        return norm(held_out[parameter]) if math.isfinite(fitted) else math.inf

    least = Minimum(score, walks[0].approach(), walk.largest_count)
    estimate = walk.conclude(least.parameter, least.scores)
    nearest = min(least.scores, key=least.scores.__getitem__)
    noise_norm = noise_between(whole.residuals(estimate.predicted), held_out[nearest])
    reason = least.obstacle and f"The held-out misfit has no minimum: {least.obstacle}. Try `discrepancy`."
    return estimate.with_noise(noise_norm).unless("no-minimum", reason)


def _best(tried: list[Validation]) -> int:
    return int(np.argmin([validation.score for validation in tried]))


def _is_falling(tried: list[Validation], targets: Targets) -> bool:
    """Whether the last step to a smaller target lowered the held-out misfit by enough to count."""
    return len(tried) < 2 or tried[-1].score < (1 - targets.least_gain) ** 2 * tried[-2].score


def search_targets(folds: Folds, targets: Targets) -> tuple[list[Validation], str]:
    """Lower the target misfit step by step, or raise it, until the held-out misfit has a minimum.

    Returns the validations of all targets that were tried, the best first, and a sentence that says why the
    search stopped if it found no minimum.
    """
    for fitter in folds.fitters:
        tolerance = max(fitter.solver.tolerance, _SEARCH_TOLERANCE * (1 - targets.step))
        fitter.solver = replace(fitter.solver.with_precision(_SEARCH_PRECISION), tolerance=tolerance)
    tried = [folds.at(targets.first)]
    obstacle = tried[0].shortfall
    while not obstacle and _is_falling(tried, targets):  # tighten
        try:
            tried.append(folds.at(tried[-1].target * targets.step, insist=False))
            obstacle = tried[-1].shortfall or f"it had tried {len(tried)} target misfits" * (
                len(tried) == _MOST_TARGETS
            )
        except OutOfReachError as error:
            obstacle = str(error)
    idle = [] if _is_falling(tried, targets) else [tried.pop()]  # a rougher model, for little or no gain
    for _ in range(_MOST_TARGETS):  # loosen until the score stops falling, as once the starting model fits
        loosest, *others = tried + idle
        if others and others[0].score <= (1 + _ROUNDING) * loosest.score:
            break
        tried.insert(0, folds.at(tried[0].target / targets.step))
    best, reason = tried[_best(tried)], ""
    if not idle and best is tried[-1]:
        reason = f"Cross-validation stopped before the held-out misfit had a minimum, because {obstacle}."
    elif targets.step < _COARSE_STEP:
        between = [folds.at(best.target * targets.step**half) for half in (-0.5, 0.5)]
        tried += [validation for validation in between if not validation.shortfall]
    return sorted(tried, key=lambda validation: validation.score) + idle, reason
