"""The recovery test: how much of a checkerboard on the final model these rays and this noise give back."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from tomoreg.measured.folds import typical_size
from tomoreg.measured.physics import Observations, Physics, Solver
from tomoreg.measured.reach import reached
from tomoreg.measured.tuning import Validated
from tomoreg.models.generated import checkerboard

AMPLITUDE = 0.1  # of the velocity
_BLOCKS_ACROSS = 3  # the narrowest side of what the rays reach
_SMALLEST_BLOCK = 3  # cells
_ROWS_IN_A_BIN = 100


@dataclass(frozen=True)
class Recovery:
    """Relative changes of the final model's velocity."""

    pattern: np.ndarray
    recovered: np.ndarray
    block: int
    correlation: float  # of the two, where the rays reach


def block_for(physics: Physics, start: np.ndarray, rows: np.ndarray) -> int:
    """From the rays of the starting model, so that all methods get the same checkerboard."""
    if own := getattr(physics, "checker_cells", None):
        return own
    seen = reached(physics.coverage(start, rows)) & np.isfinite(start)
    extents = [
        np.ptp(index) + 1
        for index, n in zip(np.nonzero(seen), seen.shape, strict=True)
        if n > 1 and len(index)
    ]
    return max(_SMALLEST_BLOCK, round(min(extents, default=1) / _BLOCKS_ACROSS))


def noise_of(data: Observations, result: Validated, lengths: np.ndarray, robust: bool) -> np.ndarray:
    """Each row's error if the errors were met. Else the held-out residuals show the noise."""
    residuals = data.values - result.chosen.held_out
    if data.errors is not None:
        return data.errors * (typical_size(residuals / data.errors, robust) if result.cross_validated else 1)
    noise = np.empty(len(data))
    for similar in np.array_split(np.argsort(lengths), max(1, len(data) // _ROWS_IN_A_BIN)):
        noise[similar] = typical_size(residuals[similar], robust)
    return np.maximum(noise, np.finfo(np.float32).eps * np.abs(data.values).max())


def recover(
    physics: Physics,
    velocity: np.ndarray,
    coverage: np.ndarray,
    noise: np.ndarray,
    solver: Solver,
    block: int,
) -> Recovery:
    seen = reached(coverage) & np.isfinite(velocity)
    pattern = np.where(np.isfinite(velocity), AMPLITUDE * checkerboard(velocity.shape, block), np.nan)
    rows, draw = np.arange(len(noise)), np.random.default_rng(0).standard_normal(len(noise))
    values = physics.predict(velocity * (1 + pattern)) + noise * draw / typical_size(draw, robust=False)
    plain = dataclasses.replace(solver, robust=False)
    estimate = physics.begin(Observations(rows, values, noise), plain, velocity).fit(1.0, insist=True)
    recovered = estimate.velocity / velocity - 1
    return Recovery(pattern, recovered, block, _correlation(pattern[seen], recovered[seen]))


def _correlation(a: np.ndarray, b: np.ndarray) -> float:
    """Zero if nothing came back."""
    a, b = a - a.mean(), b - b.mean()
    size = np.linalg.norm(a) * np.linalg.norm(b)
    return float(a @ b / size) if size > 0 else 0.0
