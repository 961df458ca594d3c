"""Errors for paths that come without, from the residuals of the rows in hand.

The error of a mean slowness falls with the path's length L as L⁻ᵖ. p is 0 if all velocities are
equally good, and 1 if all times are. Real tables also hold skipped cycles, far outside any such law,
so an outlier's error is widened as in a robust fit.
"""

from dataclasses import dataclass

import numpy as np

from tomoreg.measured.robust import error_factors
from tomoreg.measured.sphere.pilot import Pilot

_PASSES = 3
_LENGTH_CLASSES, _FEWEST_IN_CLASS = 10, 15
_STEPS = 0.8, 0.995
_LEAST_ERROR = 1e-6  # relative, and about the rounding of float32


@dataclass(frozen=True)
class PathErrors:
    errors: np.ndarray  # of each row's slowness, relative to the mean
    factors: np.ndarray  # 1, or more for an outlier
    level: float  # the pilot's misfit with the widened errors
    step: float  # the share of that misfit which is left with a third of its damping
    power: float | None = None  # p, if the errors are estimated

    @property
    def widened(self) -> np.ndarray:
        return self.errors * self.factors


def length_power(residuals: np.ndarray, length: np.ndarray) -> float:
    """The p of the line through the median residuals of classes of length, on logarithmic axes."""
    count = min(_LENGTH_CLASSES, len(length) // _FEWEST_IN_CLASS)
    if count < 2:
        return 0.0
    classes = np.array_split(np.argsort(length), count)
    log_length = np.log([np.median(length[rows]) for rows in classes])
    log_size = np.log([max(np.median(np.abs(residuals[rows])), _LEAST_ERROR) for rows in classes])
    centred = log_length - log_length.mean()
    return float(np.clip(-(centred @ log_size) / (centred @ centred or 1), 0, 1))


def _misfit(weighted_residuals: np.ndarray) -> float:
    return max(float(np.sqrt(np.mean(weighted_residuals**2))), _LEAST_ERROR)


def _step(pilot: Pilot, weights: np.ndarray, residuals: np.ndarray) -> float:
    """Near 1 where the paths far outnumber the cells, and the misfit hardly tells two maps apart."""
    share = _misfit(weights * pilot.weakened_residuals(weights)) / _misfit(weights * residuals)
    return float(np.clip(share, *_STEPS))


def estimate_errors(pilot: Pilot, length: np.ndarray, robust: bool) -> PathErrors:
    """Fit, read the errors off the residuals, and fit again. The last fit has a misfit of 1 with them."""
    weights = np.ones(len(length))
    pilot.choose_strength(weights)
    residuals = pilot.residuals(weights)
    for _ in range(_PASSES):
        power = length_power(residuals, length)
        relative = (length / np.median(length)) ** -power
        # The root makes this Huber's weighting: an outlier may cross a real basin, so it keeps some pull.
        factors = error_factors(residuals / relative, _LEAST_ERROR) ** (1 if robust else 0.5)
        weights = 1 / (relative * factors)
        residuals = pilot.residuals(weights)
    errors = _misfit(weights * residuals) * relative
    return PathErrors(errors, factors, 1.0, _step(pilot, weights, residuals), power)


def judge_errors(pilot: Pilot, errors: np.ndarray, robust: bool) -> PathErrors:
    """How closely the pilot fits a table's own errors, and for a `robust` fit which rows are outliers."""
    weights, factors = np.median(errors) / errors, np.ones(len(errors))
    pilot.choose_strength(weights)
    residuals = pilot.residuals(weights)
    for _ in range(_PASSES if robust else 0):
        factors = error_factors(residuals / errors, 1.0)
        residuals = pilot.residuals(weights / factors)
    level = _misfit(residuals / (errors * factors))
    return PathErrors(errors, factors, level, _step(pilot, weights / factors, residuals))
