"""What every wavelet and curvelet transform offers."""

from typing import Protocol

import numpy as np


class Frame(Protocol):
    """A tight frame: `synthesize` (Wᵀ) is the exact adjoint of `analyse` (W), and WᵀW = I.

    Coefficients have shape (1, n), or (2, n) for the real and imaginary parts of complex ones.
    A grid that the transform does not fit is treated as the corner of a larger one.
    """

    scales: np.ndarray  # of each coefficient: 0 is the finest, and the last is the low-pass

    def analyse(self, model: np.ndarray) -> np.ndarray: ...

    def synthesize(self, coefficients: np.ndarray) -> np.ndarray: ...
