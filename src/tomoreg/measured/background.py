"""The constant background that measured travel times are linearized about."""

import numpy as np

from tomoreg.errors import InputError


def background_velocity(times: np.ndarray, errors: np.ndarray | None, lengths: np.ndarray) -> float:
    """The velocity whose slowness fits the times best in weighted least squares."""
    weighted = lengths / (1 if errors is None else errors**2)
    if (weighted * times).sum() <= 0:
        raise InputError("the times fit no positive velocity. Give whole travel times, not residuals.")
    return float((weighted * lengths).sum() / (weighted * times).sum())
