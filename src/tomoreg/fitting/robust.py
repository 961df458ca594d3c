"""A robust misfit by reweighting: quadratic near zero, and falling again for outliers.

A misfit that kept growing, as Huber's does, would let a few blunders use up the target of χ²/N = 1.
"""

import numpy as np

_CORNER = 2.5  # in robust standard deviations
_DISTRUSTED_FROM = 4.0
_MEDIAN_TO_DEVIATION = 1.4826  # of the absolute values of Gaussian noise


def error_factors(weighted_residuals: np.ndarray, target: float) -> np.ndarray:
    """What to multiply each error by. The scale follows the residuals until they come down to the target."""
    size = np.abs(weighted_residuals)
    deviation = max(target, _MEDIAN_TO_DEVIATION * float(np.median(size)))
    return np.maximum(size / (_CORNER * deviation), 1) ** 2


def is_distrusted(factors: np.ndarray) -> np.ndarray:
    return _CORNER * np.sqrt(factors) >= _DISTRUSTED_FROM
