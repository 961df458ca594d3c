"""Gaussian noise of an exact relative size."""

import zlib

import numpy as np


def draw_noise(clean: np.ndarray, level: float, seed: int, *labels: str) -> np.ndarray:
    """Noise with ‖n‖ = level · ‖clean‖. The draw depends on the seed and the labels, and on nothing else."""
    rng = np.random.default_rng([seed, *(zlib.crc32(label.encode()) for label in labels)])
    noise = rng.standard_normal(len(clean))
    # Plain sums, since BLAS's norm rounds differently for different numbers of threads.
    return noise * (level * np.sqrt(np.square(clean, dtype=np.float64).sum() / np.square(noise).sum()))
