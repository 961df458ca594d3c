"""The finite-frequency sensitivity kernel, as the paper writes it."""

import numpy as np


def kernel(points: np.ndarray, source: np.ndarray, receiver: np.ndarray, wavelength: float) -> np.ndarray:
    """K = exp(−u²) H₅(u) / (24 λ d_s d_r) at `points` (..., 3), with u = π (d_s + d_r − d_sr) / λ.

    K integrates to 1 over all space. At either end of the ray its limit depends on the direction
    of approach, and the mean over directions, 5π / (λ² d_sr), stands in.
    """
    to_source = np.linalg.norm(points - source, axis=-1)
    to_receiver = np.linalg.norm(points - receiver, axis=-1)
    length = np.linalg.norm(receiver - source)
    u = np.pi * (to_source + to_receiver - length) / wavelength
    u2 = u * u
    hermite = u * (120 + u2 * (32 * u2 - 160))
    at_an_end = np.minimum(to_source, to_receiver) < 1e-9 * length
    spreading = np.where(at_an_end, 1, 24 * wavelength * to_source * to_receiver)
    return np.where(at_an_end, 5 * np.pi / (wavelength**2 * length), np.exp(-u2) * hermite / spreading)
