"""How far a reconstruction lies from the true model. A metric with nothing to divide by is NaN."""

import math
from collections.abc import Sequence

import numpy as np

from tomoreg.analysis.metric_names import CALIBRATION, INTERVAL_WIDTH, SSIM

_WINDOW = 7  # voxels, as scikit-image has it


def _percent(part: float, whole: float) -> float:
    return 100 * part / whole if whole > 0 else math.nan


def _norm(values: np.ndarray) -> float:
    return float(np.linalg.norm(values))


def _gradient_norm(volume: np.ndarray, spacing: Sequence[float], scored: np.ndarray) -> float:
    """Only neighbours that are both scored count, so the edge of the air adds no gradient."""
    norms = []
    for axis, step in enumerate(spacing):
        values, kept = np.moveaxis(volume, axis, 0), np.moveaxis(scored, axis, 0)
        norms.append(_norm((values[1:] - values[:-1])[kept[1:] & kept[:-1]]) / step)
    return math.hypot(*norms)


def anomaly(truth: np.ndarray) -> np.ndarray:
    """The anomaly of a model that names no body of its own."""
    size = np.nan_to_num(np.abs(truth))
    return size >= size.max() / 2


def sphere(coords: Sequence[np.ndarray], centre: Sequence[float], radius: float) -> np.ndarray:
    """The voxels whose centres lie within a sphere."""
    x, y, z = np.ix_(*(axis - middle for axis, middle in zip(coords, centre, strict=True)))
    return x**2 + y**2 + z**2 <= radius**2


def error_percent(model: np.ndarray, truth: np.ndarray, part: np.ndarray | bool = True) -> float:
    """The paper's measure, over a `part` of the voxels."""
    scored = np.isfinite(truth) & part
    return _percent(_norm((model - truth)[scored]), _norm(truth[scored]))


def ssim(model: np.ndarray, truth: np.ndarray) -> float:
    """The structural similarity (Wang et al. 2004) by scikit-image, over the range of the true values.

    Voxels that are not scored get one value in both models, and their own similarity does not count.
    """
    from skimage.metrics import structural_similarity  # on demand: only summaries need it

    model, truth = model.squeeze(), truth.squeeze()
    scored, side = np.isfinite(truth), min(truth.shape, default=1)
    window = min(_WINDOW, side - 1 + side % 2)  # it has to be odd
    inner = (slice(window // 2, -(window // 2)),) * truth.ndim
    if window < 3 or not scored[inner].any() or not (span := np.ptp(truth[scored])):
        return math.nan
    filled = (np.where(scored, values, truth[scored].mean()) for values in (truth, model))
    similarity = structural_similarity(*filled, win_size=window, data_range=span, full=True)[1]
    return float(similarity[inner][scored[inner]].mean())


def calibration(error: np.ndarray, uncertainty: np.ndarray) -> dict[str, float]:
    """How often an interval of twice the uncertainty on either side holds the truth, and its median width.

    Both arrays are in one unit. Cells where either is NaN do not count.
    """
    counts = np.isfinite(error) & np.isfinite(uncertainty)
    error, half_width = error[counts], 2 * uncertainty[counts]
    return {
        CALIBRATION: _percent(int(np.sum(np.abs(error) <= half_width)), error.size),
        INTERVAL_WIDTH: float(np.median(2 * half_width)) if error.size else math.nan,
    }


def measure(
    model: np.ndarray, truth: np.ndarray, spacing: Sequence[float], body: np.ndarray, hole: np.ndarray | None
) -> dict[str, float]:
    """Voxels where the truth is NaN, as in the air, are not scored."""
    model, truth = np.asarray(model, float), np.asarray(truth, float)
    error, scored = model - truth, np.isfinite(truth)
    recovered, true = model[body & scored], truth[body & scored]
    return {
        "error_percent": error_percent(model, truth),
        "gradient_error_percent": _percent(*(_gradient_norm(v, spacing, scored) for v in (error, truth))),
        # A projection, since a mean would cancel on an anomaly of both signs.
        "amplitude_percent": _percent(float(recovered @ true), float(true @ true)),
        "error_inside_hole_percent": math.nan if hole is None else error_percent(model, truth, hole),
        "error_outside_hole_percent": math.nan if hole is None else error_percent(model, truth, ~hole),
        SSIM: ssim(model, truth),
    }
