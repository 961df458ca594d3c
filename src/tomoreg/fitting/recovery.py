"""The recovery test: how much of a checkerboard on the final model these rays and this noise give back."""

from dataclasses import dataclass, replace

import numpy as np

from tomoreg.fitting.driver import Inversion
from tomoreg.fitting.tuning import Tuned
from tomoreg.folds import typical_size
from tomoreg.inversion import Solver
from tomoreg.models.generated import checkerboard
from tomoreg.physics.base import Physics
from tomoreg.physics.covered import covered
from tomoreg.physics.parameterization import Observations

_AMPLITUDE = 0.1  # of the velocity
_BLOCKS_ACROSS = 3  # the narrowest side of the covered ground
_SMALLEST_BLOCK = 3  # cells
_ROWS_IN_A_BIN = 100


@dataclass(frozen=True)
class Recovery:
    """Relative changes of the final model's velocity."""

    pattern: np.ndarray
    recovered: np.ndarray
    correlation: float  # of the two, in the covered ground; 0 if nothing came back


def block_for(physics: Physics, start: np.ndarray) -> int:
    """The squares' side in cells. It comes from the starting model, so that all methods get the same."""
    if own := physics.checker_cells():
        return own
    seen = covered(physics.coverage(start, physics.rows)) & np.isfinite(start)
    extents = [
        np.ptp(at) + 1 for at, n in zip(np.nonzero(seen), seen.shape, strict=True) if n > 1 and len(at)
    ]
    return max(_SMALLEST_BLOCK, round(min(extents, default=1) / _BLOCKS_ACROSS))


def noise_of(data: Observations, result: Tuned, lengths: np.ndarray, robust: bool) -> np.ndarray:
    """Each row's error if the errors were met. Else the held-out residuals show the noise."""
    residuals = data.values - result.chosen.held_out
    if data.errors is not None:
        return data.errors * (1 if result.trusts_errors else typical_size(residuals / data.errors, robust))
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
    pattern = np.where(np.isfinite(velocity), _AMPLITUDE * checkerboard(velocity.shape, block), np.nan)
    draw = np.random.default_rng(0).standard_normal(len(noise))
    values = physics.predict(velocity * (1 + pattern)) + noise * draw / typical_size(draw, robust=False)
    inversion = Inversion(
        physics, Observations(physics.rows, values, noise), replace(solver, robust=False), velocity
    )
    recovered = np.asarray(inversion.fit(1.0, insist=True).velocity) / velocity - 1
    seen = covered(coverage) & np.isfinite(velocity)
    a, b = (change[seen] - change[seen].mean() for change in (pattern, recovered))
    size = np.linalg.norm(a) * np.linalg.norm(b)
    return Recovery(pattern, recovered, float(a @ b / size) if size > 0 else 0.0)
