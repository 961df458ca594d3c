"""Interfaces below the ground: a method's own, and the depths at which a model reaches given velocities."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from tomoreg.physics.base import Physics
from tomoreg.physics.covered import covered
from tomoreg.stores.run_facts import NO_RESULT
from tomoreg.stores.uncertainty import is_resolved

_DEVIATIONS = 2  # on either side of the depth, in an interval


@dataclass(frozen=True)
class Interface:
    """Each array is (nx, ny). Depths are below the ground, and NaN in a gap.

    Without an ensemble, the contour of a velocity has a depth, but no uncertainty and no interval.
    """

    velocity: float | None  # None for a layer's own interface
    depth: np.ndarray
    uncertainty: np.ndarray  # one standard deviation
    shallowest: np.ndarray
    deepest: np.ndarray
    ground: np.ndarray  # its z


def interfaces_of(physics: Physics, run: xr.Dataset, velocities: Iterable[float]) -> list[Interface]:
    """The run's own interfaces from the top down, and then the contours from the slowest velocity on.

    `run` comes from `with_uncertainty`. A survey with no ground has none, nor has a run with no result.
    """
    if (ground := physics.surface) is None or run.attrs.get("status") in NO_RESULT:
        return []
    return _of_layers(run, ground) + [_contour(physics, run, ground, each) for each in sorted(velocities)]


def _of_layers(run: xr.Dataset, ground: np.ndarray) -> list[Interface]:
    if "interface_depth" not in run:
        return []
    depths, deviations = (run[f"interface_{name}"].values.astype(float) for name in ("depth", "uncertainty"))
    return [
        Interface(
            None, depth, own, np.maximum(depth - _DEVIATIONS * own, 0), depth + _DEVIATIONS * own, ground
        )
        for depth, own in zip(depths, deviations, strict=True)
    ]


def first_crossing(velocity: np.ndarray, depth: np.ndarray, level: float) -> np.ndarray:
    """For each column, the depth at which the velocity first reaches `level`, or NaN if it never does.

    The velocity is linear between the cells' centres, which lie at `depth`, and NaN in the air. Where the
    top cell is that fast already, the depth is 0.
    """
    has_reached = velocity >= level
    below = has_reached.argmax(axis=2)
    above = np.maximum(below - 1, 0)
    slow, fast = _at(velocity, above), _at(velocity, below)
    with np.errstate(invalid="ignore", divide="ignore"):
        share = (level - slow) / (fast - slow)
        between = _at(depth, above) + share * (_at(depth, below) - _at(depth, above))
    return np.where(has_reached.any(axis=2), np.where(slow < level, between, 0.0), np.nan)


def _at(field: np.ndarray, layer: np.ndarray) -> np.ndarray:
    """The value in one layer of each column."""
    return np.take_along_axis(field, layer[:, :, None], axis=2)[:, :, 0]


def _contour(physics: Physics, run: xr.Dataset, ground: np.ndarray, level: float) -> Interface:
    velocity, cell_depth = run["velocity"].values.astype(float), physics.depth
    depth = first_crossing(velocity, cell_depth, level)
    coverage = run["coverage"].values if "coverage" in run else physics.coverage(velocity, physics.rows)
    distance = np.where(np.isfinite(velocity), abs(cell_depth - np.nan_to_num(depth)[:, :, None]), np.inf)
    is_known = np.isfinite(depth) & _at(covered(coverage) & is_resolved(run), distance.argmin(axis=2))
    shallowest = deepest = np.full(depth.shape, np.nan)
    if "uncertainty" in run:
        factor = np.exp(_DEVIATIONS * run["uncertainty"].values.astype(float))
        shallowest = first_crossing(velocity * factor, cell_depth, level)
        deepest = first_crossing(velocity / factor, cell_depth, level)
        is_known &= np.isfinite(deepest)
    depth, shallowest, deepest = (np.where(is_known, own, np.nan) for own in (depth, shallowest, deepest))
    return Interface(level, depth, (deepest - shallowest) / (2 * _DEVIATIONS), shallowest, deepest, ground)
