"""How far a reconstruction lies from the true model. A metric with nothing to divide by is NaN."""

import math
from collections.abc import Sequence

import numpy as np


def _percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole > 0 else math.nan


def _norm(values: np.ndarray) -> float:
    return float(np.linalg.norm(values))


def _gradient_norm(volume: np.ndarray, spacing: Sequence[float]) -> float:
    return math.hypot(*(_norm(np.diff(volume, axis=axis)) / step for axis, step in enumerate(spacing)))


def anomaly(truth: np.ndarray) -> np.ndarray:
    """The anomaly of a model that names no body of its own."""
    return np.abs(truth) >= np.abs(truth).max() / 2


def sphere(coords: Sequence[np.ndarray], centre: Sequence[float], radius: float) -> np.ndarray:
    """The voxels whose centres lie within a sphere."""
    x, y, z = np.ix_(*(axis - middle for axis, middle in zip(coords, centre, strict=True)))
    return x**2 + y**2 + z**2 <= radius**2


def measure(
    model: np.ndarray, truth: np.ndarray, spacing: Sequence[float], body: np.ndarray, hole: np.ndarray | None
) -> dict[str, float]:
    model, truth = np.asarray(model, float), np.asarray(truth, float)
    error = model - truth
    inside = outside = math.nan
    if hole is not None:
        inside, outside = (_percent(_norm(error[part]), _norm(truth[part])) for part in (hole, ~hole))
    return {
        "error_percent": _percent(_norm(error), _norm(truth)),
        "gradient_error_percent": _percent(_gradient_norm(error, spacing), _gradient_norm(truth, spacing)),
        # A projection, since a mean would cancel on an anomaly of both signs.
        "amplitude_percent": _percent(float(model[body] @ truth[body]), float(truth[body] @ truth[body])),
        "error_inside_hole_percent": inside,
        "error_outside_hole_percent": outside,
    }
