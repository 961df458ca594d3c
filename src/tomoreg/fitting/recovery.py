"""The recovery test: a checkerboard on the final model is inverted with the same rays and noise."""

import math
from dataclasses import dataclass, replace

import numpy as np

from tomoreg.fitting.driver import Inversion
from tomoreg.fitting.error_model import ErrorModel
from tomoreg.inversion import Solver
from tomoreg.methods.bayesian import BayesianMethod
from tomoreg.models.generated import checkerboard
from tomoreg.physics.base import Physics
from tomoreg.physics.covered import covered
from tomoreg.physics.parameterization import Observations

_AMPLITUDE = 0.1  # of the velocity
_BLOCKS_ACROSS = 3  # squares across the narrowest side of the covered region
_SMALLEST_BLOCK = 3  # cells
_GROWTH = 1.4  # of the side, from one try to the next
_LEAST_SIGNAL = 0.7  # the squares grow until they change the data by this many times the noise (RMS)
_FAINT = 0.01  # of the pattern: less is not counted as having come back
_PRECISION = 0.01


@dataclass(frozen=True)
class Recovery:
    """Relative changes of the final velocity. With residuals, changes of the model itself."""

    pattern: np.ndarray
    recovered: np.ndarray
    correlation: float  # of the two, in the covered cells; 0 if nothing came back
    amplitude: float  # the share of the pattern that came back there


def _usual_block(physics: Physics, start: np.ndarray) -> int:
    if own := physics.checker_cells():
        return own
    seen = covered(physics.coverage(start, physics.rows)) & np.isfinite(start)
    extents = [
        np.ptp(at) + 1 for at, n in zip(np.nonzero(seen), seen.shape, strict=True) if n > 1 and len(at)
    ]
    return max(_SMALLEST_BLOCK, round(min(extents, default=1) / _BLOCKS_ACROSS))


def _pattern(physics: Physics, velocity: np.ndarray, noise: ErrorModel, block: int) -> np.ndarray:
    """A model of residuals has any unit, so its squares are as strong as the anomalies in the data."""
    amplitude = noise.anomaly if physics.is_signed else _AMPLITUDE
    return np.where(np.isfinite(velocity), amplitude * checkerboard(velocity.shape, block), np.nan)


def _data_with(physics: Physics, velocity: np.ndarray, pattern: np.ndarray) -> np.ndarray:
    """Residuals are linear in the model, so the pattern can stand alone."""
    return physics.predict(pattern if physics.is_signed else velocity * (1 + pattern))


def block_for(physics: Physics, start: np.ndarray, noise: ErrorModel) -> int:
    """The squares' side in cells: the usual one, or a larger one whose data stand out of the noise.

    It comes from the starting model, so that all methods get the same.
    """
    before, signals = _data_with(physics, start, np.zeros(start.shape)), dict[int, float]()
    block = _usual_block(physics, start)
    while not signals or block <= max(start.shape) / 2:
        after = _data_with(physics, start, _pattern(physics, start, noise, block))
        residuals = physics.residuals(Observations(physics.rows, after, None), before)
        signals[block] = noise.misfit_of(physics.rows, residuals)
        if signals[block] >= _LEAST_SIGNAL:
            break
        block = math.ceil(_GROWTH * block)
    return max(signals, key=signals.__getitem__)


def recover(
    physics: Physics,
    velocity: np.ndarray,
    coverage: np.ndarray,
    noise: ErrorModel,
    solver: Solver,
    block: int,
) -> Recovery:
    pattern, rng = _pattern(physics, velocity, noise, block), np.random.default_rng(0)
    draw = noise.errors * rng.standard_normal(len(physics.rows))
    if noise.statics:
        draw += noise.statics.columns @ rng.standard_normal(noise.statics.columns.shape[1])
    draw /= noise.misfit_of(physics.rows, draw)
    data = Observations(physics.rows, physics.shifted(_data_with(physics, velocity, pattern), draw), None)
    solver = replace(solver.with_precision(_PRECISION), robust=False)
    if isinstance(solver.method, BayesianMethod):
        solver = replace(solver, method=solver.method.about_a_model())
    inversion = Inversion(physics, data, solver, velocity, lambda *_: noise)
    found = inversion.fit(1.0, insist=True).image
    recovered = found if physics.is_signed else found / velocity - 1
    seen = covered(coverage) & np.isfinite(velocity)
    a, b = (change[seen] - change[seen].mean() for change in (pattern, recovered))
    if not np.linalg.norm(b) > _FAINT * np.linalg.norm(a) > 0:
        return Recovery(pattern, recovered, 0.0, 0.0)
    return Recovery(pattern, recovered, float(np.corrcoef(a, b)[0, 1]), float(a @ b / (a @ a)))
