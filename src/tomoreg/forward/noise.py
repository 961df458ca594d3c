"""Noise of an exact relative size: white and Gaussian, or heavy-tailed, uneven and partly shared."""

import zlib

import numpy as np
from scipy import sparse


def generator(seed: int, *labels: str) -> np.random.Generator:
    """Its draws depend on the seed and the labels, and on nothing else."""
    return np.random.default_rng([seed, *(zlib.crc32(label.encode()) for label in labels)])


def draw_noise(
    signal: np.ndarray,
    level: float,
    seed: int,
    *labels: str,
    degrees_of_freedom: float | None = None,
    shared: float = 0.0,
    groups: sparse.csr_array | None = None,
    sizes: np.ndarray | float = 1.0,
) -> np.ndarray:
    """Noise with ‖n‖ = level · ‖signal‖, whose standard deviations are in proportion to `sizes`.

    It is Gaussian, or follows Student's t with these `degrees_of_freedom`. The share `shared` of its variance
    is drawn once for each of the `groups`: a matrix with a 1 where a row belongs to a group.
    """
    rng = generator(seed, *labels)

    def draw(count: int) -> np.ndarray:
        return rng.standard_t(degrees_of_freedom, count) if degrees_of_freedom else rng.standard_normal(count)

    noise = draw(len(signal))
    if groups is not None:
        common = groups @ draw(groups.shape[1]) / np.sqrt(groups.sum(axis=1))
        noise = np.sqrt(1 - shared) * noise + np.sqrt(shared) * common
    noise *= sizes
    # Plain sums, since BLAS's norm rounds differently for different numbers of threads.
    power = np.square(noise).sum() or 1
    return noise * (level * np.sqrt(np.square(signal, dtype=np.float64).sum() / power))
