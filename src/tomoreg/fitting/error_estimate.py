"""The errors of paths, from the residuals of a smooth fit to the rows in hand.

The error of a mean slowness falls with the path's length L as L⁻ᵖ. p is 0 if all velocities are
equally good, and 1 if all times are. Real tables also hold skipped cycles, far outside any such law,
so an outlier's error is widened as in a robust fit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tomoreg.fitting.robust import error_factors
from tomoreg.fitting.smooth_fit import SmoothFit
from tomoreg.physics.base import Physics
from tomoreg.physics.parameterization import Observations, Parameterization

_PASSES = 3
_LENGTH_CLASSES, _FEWEST_IN_CLASS = 10, 15
_STEPS = 0.8, 0.995
_LEAST_ERROR = 1e-6  # relative, and about the rounding of float32


@dataclass(frozen=True)
class ErrorEstimate:
    errors: np.ndarray
    factors: np.ndarray  # of the errors: 1, or more for an outlier
    misfit: float  # of the smooth fit, with the widened errors
    step: float  # the share of that misfit which a third of the damping leaves
    power: float | None  # p, unless the errors were given


def _length_power(residuals: np.ndarray, length: np.ndarray) -> float:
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


def estimate_errors(
    physics: Physics, data: Observations, unknown: Parameterization, robust: bool
) -> ErrorEstimate:
    """Fit, read the errors off the residuals, and fit again."""
    zero, length = np.zeros(unknown.shape, np.float32), physics.lengths[data.rows]
    matrix = sparse.csr_array(unknown.jacobian(zero, data.rows, np.ones(len(data))))
    scale = float(np.median(matrix.sum(axis=1)))  # a typical datum, to which all below is relative
    matrix.data /= scale
    delays = physics.residuals(data, unknown.predict(zero)[data.rows]) / scale
    fit, given = SmoothFit(matrix, delays, zero.shape, physics.pairs[data.rows]), physics.errors(data)
    typical = _LEAST_ERROR if given is None else float(np.median(given)) / scale

    power, factors = None, np.ones(len(length))
    relative = factors if given is None else given / np.median(given)
    fit.choose_strength(1 / relative)
    residuals = fit.residuals(1 / relative)
    for _ in range(_PASSES if robust or given is None else 0):
        if given is None:
            power = _length_power(residuals, length)
            relative = (length / np.median(length)) ** -power
        # The root makes this Huber's weighting: an outlier may cross a real basin, so it keeps some pull.
        factors = error_factors(residuals / relative, typical) ** (1 if robust else 0.5)
        residuals = fit.residuals(1 / (relative * factors))
    weights = 1 / (relative * factors)
    size = _misfit(weights * residuals)
    step = float(np.clip(_misfit(weights * fit.weakened_residuals(weights)) / size, *_STEPS))
    if given is None:
        return ErrorEstimate(scale * size * relative, factors, 1.0, step, power)
    return ErrorEstimate(given, factors, size / typical, step, None)
