"""Which cells the rays cover."""

import numpy as np
from scipy.ndimage import gaussian_filter

_BLUR = 1.0  # cells: a cell between two neighbouring rays counts as covered
_SHARE = 0.05  # of the coverage of a typical crossed cell
_TRACE = 1e-6  # of the peak: less is rounding


def covered(coverage: np.ndarray) -> np.ndarray:
    """The cells whose blurred coverage reaches 5% of a typical crossed cell's.

    The typical cell is the median one along the rays, since coverage peaks at the sensors.
    """
    crossed = np.sort(coverage[coverage > _TRACE * np.nanmax(coverage)])
    if not crossed.size:
        return np.zeros(coverage.shape, bool)
    total = np.cumsum(np.sqrt(crossed))
    typical = crossed[np.searchsorted(total, total[-1] / 2)]
    capped = np.minimum(np.nan_to_num(coverage), typical)
    return gaussian_filter(capped, _BLUR, mode="nearest") >= _SHARE * typical
