"""Where straight rays in a constant background stop being true."""

import numpy as np

from tomoreg.measured.reach import reached

_USE_BENT = "Set `rays: bent` under `survey`."
_MOST_CONTRAST = 0.25  # of the slowness, either way
_EXTREME_PERCENT = 2  # of the cells, which gather at the sensors

SURFACE_LINE = (
    "The sensors all lie on the ground, where first arrivals dive and return. Straight rays cannot, so "
    f"these velocities are not those of the ground. {_USE_BENT}"
)


def excess_contrast(perturbation: np.ndarray, coverage: np.ndarray) -> str:
    """A sentence if the model's contrasts would bend the rays, and else nothing."""
    seen = np.abs(perturbation[reached(coverage)])
    contrast = float(np.percentile(seen, 100 - _EXTREME_PERCENT)) if seen.size else 0.0
    if contrast <= _MOST_CONTRAST:
        return ""
    return (
        f"The slowness departs from the background by more than {_MOST_CONTRAST:.0%}, which bends rays too "
        f"much for straight ones. {_USE_BENT}"
    )


def kernel_warnings(row_sums: np.ndarray) -> list[str]:
    """A kernel integrates to 1. A row far from that is cut off by the box, or too fine for the grid."""
    share = float(np.mean(np.abs(row_sums - 1) > 0.25))
    if share < 0.1:
        return []
    return [
        f"{share:.0%} of the kernels sum to more than 25% away from 1, so velocity anomalies are distorted. "
        "Widen grid.box if it cuts the kernels off; else use finer voxels or check the wavelength's units."
    ]
