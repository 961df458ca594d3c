"""The rule `best`: the point of a curve that lies nearest to the true model."""

import numpy as np
import xarray as xr

from tomoreg.analysis.metrics import error_percent
from tomoreg.analysis.summary import scored_truth
from tomoreg.stores.curve_dataset import run_of_point

_LEVEL = 0.002  # relative: an error that falls by less between a curve's last two points has levelled off
_BOUND = (
    "The parameter was picked with the true model in view, so this error is a bound that no user can reach."
)
_NO_MINIMUM = (
    "The error has no minimum on the curve: it still falls at the {end} penalty that was tried, whose misfit "
    "is {ratio:.2g} times the noise."
)


def best_run(curve: xr.Dataset, true_model: xr.Dataset) -> xr.Dataset:
    truth = scored_truth(true_model)
    errors = np.array([error_percent(model, truth) for model in curve["model"].values])
    point = int(np.argmin(np.nan_to_num(errors, nan=np.inf)))
    run = run_of_point(curve, point, errors.tolist())
    if len(errors) > 1 and point in (0, len(errors) - 1):
        neighbour = errors[1 if point == 0 else -2]
        if errors[point] < (1 - _LEVEL) * neighbour:
            end, ratio = "weakest" if point else "strongest", run.attrs["misfit_ratio"]
            reason = _NO_MINIMUM.format(end=end, ratio=ratio)
            return run.assign_attrs(status="no-minimum", reached=False, message=reason, no_verdict=reason)
    return run.assign_attrs(message=run.attrs["message"] or _BOUND)
