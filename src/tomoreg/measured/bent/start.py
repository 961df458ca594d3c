"""Starting models that are fitted to the times: a constant, or a linear gradient below the ground."""

import numpy as np
from scipy.optimize import least_squares

from tomoreg.errors import InputError
from tomoreg.measured.bent.site import Site
from tomoreg.measured.physics import Observations

_GROWTHS = np.geomspace(1e-2, 1e3, 31)  # of the velocity over the longest path's length, to begin a fit from
_OUTLYING = 0.1  # of a time: beyond it a pick counts by its residual and not by the square


def gradient_times(
    top: float, gradient: float, distance: np.ndarray, depths: tuple[np.ndarray, np.ndarray]
) -> np.ndarray:
    """The closed form for v = top + gradient · depth, between ends at two `depths`."""
    mean = np.sqrt((top + gradient * depths[0]) * (top + gradient * depths[1]))
    return 2 / gradient * np.arcsinh(gradient * distance / (2 * mean))


def fitted_start(site: Site, picks: Observations, kind: str) -> np.ndarray:
    """A velocity on the grid. "auto" is a gradient wherever there is a ground to measure depth from."""
    picks = picks[picks.values > 0]
    source, receiver = site.source[picks.rows], site.receiver[picks.rows]
    distance, times = np.linalg.norm(receiver - source, axis=1), picks.values
    if not len(picks):
        raise InputError("the times fit no positive velocity. Give whole travel times, not residuals.")
    if kind == "constant" or (kind == "auto" and site.ground is None and site.layout == "cross-hole"):
        return np.full(site.grid.shape, np.median(distance / times))

    depths = np.maximum(site.depth_of(source), 0), np.maximum(site.depth_of(receiver), 0)

    def log_ratios(logs: np.ndarray) -> np.ndarray:
        return np.log(gradient_times(*np.exp(logs), distance, depths) / times)

    def scaled_to_fit(growth: float) -> np.ndarray:
        logs = np.log([1, growth / distance.max()])
        return logs + np.median(log_ratios(logs))

    guess = min(map(scaled_to_fit, _GROWTHS), key=lambda logs: np.abs(log_ratios(logs)).sum())
    bounds = guess - 5, guess + 5
    top, gradient = np.exp(
        least_squares(log_ratios, guess, bounds=bounds, loss="soft_l1", f_scale=_OUTLYING).x
    )
    return top + gradient * np.maximum(site.depth, 0)
