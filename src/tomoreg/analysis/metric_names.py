"""The names of the metrics. The config imports this, so it needs no array library."""

METRICS = (
    "error_percent",
    "gradient_error_percent",
    "amplitude_percent",
    "error_inside_hole_percent",
    "error_outside_hole_percent",
)
CV_MISFIT = "cv_misfit"  # ranks methods on measured data, which have no true model

_DESCRIPTIONS = {
    "error_percent": "error",
    "gradient_error_percent": "gradient error",
    "amplitude_percent": "recovered amplitude",
    "error_inside_hole_percent": "error inside the hole",
    "error_outside_hole_percent": "error outside the hole",
    CV_MISFIT: "cross-validated misfit",
}


def ideal(metric: str) -> float:
    """The value for a perfect reconstruction. Methods rank by their distance from it."""
    return 100.0 if metric == "amplitude_percent" else 0.0


def describe(metric: str) -> str:
    return _DESCRIPTIONS[metric]
