"""The constant background that measured travel times are linearized about."""

import numpy as np

from tomoreg.errors import InputError


def background_velocity(times: np.ndarray, errors: np.ndarray | None, lengths: np.ndarray) -> float:
    """The velocity whose slowness fits the times best in weighted least squares."""
    weighted = lengths / (1 if errors is None else errors**2)
    if (weighted * times).sum() <= 0:
        raise InputError("the times fit no positive velocity. Give whole travel times, not residuals.")
    return float((weighted * lengths).sum() / (weighted * times).sum())


def kernel_warnings(row_sums: np.ndarray) -> list[str]:
    """A kernel integrates to 1. A row far from that is cut off by the box, or too fine for the grid."""
    share = float(np.mean(np.abs(row_sums - 1) > 0.25))
    if share < 0.1:
        return []
    return [
        f"{share:.0%} of the kernels sum to more than 25% away from 1, so velocity anomalies are distorted. "
        "Widen grid.box if it cuts the kernels off; else use finer voxels or check the wavelength's units."
    ]
