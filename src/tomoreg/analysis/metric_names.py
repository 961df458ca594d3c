"""The names of the metrics, and which values are best. The config imports this: no array library."""

import math
from collections.abc import Mapping
from typing import Any

OF_A_HOLE = "error_inside_hole_percent", "error_outside_hole_percent"
METRICS = ("error_percent", "gradient_error_percent", "amplitude_percent", *OF_A_HOLE)
SSIM = "ssim"  # the summaries of earlier releases lack it
CALIBRATION, INTERVAL_WIDTH = OF_UNCERTAINTY = "calibration_percent", "interval_width"  # need an ensemble
CV_MISFIT = "cv_misfit"  # ranks methods on measured data, which have no true model

_DESCRIPTIONS = {
    "error_percent": "error",
    "gradient_error_percent": "gradient error",
    "amplitude_percent": "recovered amplitude",
    "error_inside_hole_percent": "error inside the hole",
    "error_outside_hole_percent": "error outside the hole",
    SSIM: "SSIM",
    CALIBRATION: "truth within twice the uncertainty",
    INTERVAL_WIDTH: "width of the interval",
    CV_MISFIT: "cross-validated misfit",
}
_IDEALS = {"lowest": -math.inf, "highest": math.inf}


def ranks_by_uncertainty(config: Mapping[str, Any]) -> bool:
    """A metric of the user's own may have the name of a built-in one, and then takes its place."""
    metric = config.get("statistics", {}).get("metric")
    return metric in OF_UNCERTAINTY and metric not in config.get("metrics", ())


def has_ensemble(config: Mapping[str, Any], measured: bool) -> bool:
    """Whether the study draws an ensemble for its measured data, or else for its synthetic data."""
    wanted = config.get("uncertainty", "auto")
    return (measured or ranks_by_uncertainty(config)) if wanted == "auto" else bool(wanted)


def metrics_of(config: Mapping[str, Any]) -> tuple[str, ...]:
    """The metrics of synthetic data: the built-in ones, and then the user's."""
    of_uncertainty = OF_UNCERTAINTY if has_ensemble(config, measured=False) else ()
    return tuple(dict.fromkeys((*METRICS, SSIM, *of_uncertainty, *config.get("metrics", ()))))


def ideal(metric: str, config: Mapping[str, Any]) -> float:
    """The value for a perfect reconstruction. It is infinite where lower, or higher, is always better."""
    if own := config.get("metrics", {}).get(metric):
        return float(_IDEALS.get(own["best"], own["best"]))
    return {"amplitude_percent": 100.0, SSIM: math.inf, CALIBRATION: 95.0}.get(metric, -math.inf)


def distance(values: Any, ideal: float) -> Any:
    """What methods are ranked by, the least first."""
    return abs(values - ideal) if math.isfinite(ideal) else -math.copysign(1, ideal) * values


def is_percent(metric: str) -> bool:
    return metric.endswith("_percent")


def describe(metric: str) -> str:
    return _DESCRIPTIONS.get(metric, metric)
