"""The runs of one method along a curve of parameters as one dataset, and one of them taken out again."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from tomoreg.discrepancy import Trial
from tomoreg.solvers.cost import Cost
from tomoreg.stores.run_facts import COSTS

ALONG_THE_CURVE = ("parameter", "misfit_ratio", "iterations", "penalty_size")


def curve_dataset(runs: Sequence[xr.Dataset], cost: Cost) -> xr.Dataset:
    """The runs' fields along `point`, strongest penalty first. `points` has each run's attributes."""
    fields = [run.drop_dims(["trial", "iteration", "step"], errors="ignore").drop_attrs() for run in runs]
    numbers = {
        name: ("point", np.array([run.attrs[name] for run in runs], float)) for name in ALONG_THE_CURVE
    }
    curve = xr.concat(fields, "point", data_vars="all").assign(numbers)
    return curve.assign_attrs(
        dict(zip(COSTS, (*cost, None, None), strict=True)), points=[run.attrs for run in runs]
    )


def run_of_point(curve: xr.Dataset, point: int, scores: Sequence[float]) -> xr.Dataset:
    """A run's store whose trials are the whole curve, each with its score. Its cost is the curve's."""
    columns = {name: curve[name].values for name in ALONG_THE_CURVE} | {"score": np.array(scores, float)}
    trials = {f"trial_{name}": ("trial", columns[name]) for name in (*Trial._fields, "penalty_size")}
    history = {
        f"history_{name}": ("iteration", np.empty(0)) for name in ("misfit_ratio", "objective", "certificate")
    }
    run = curve.drop_vars(ALONG_THE_CURVE).isel(point=point).drop_attrs().assign(trials | history)
    own = {name: value for name, value in curve.attrs.items() if name != "points"}
    counted = {"trial": np.arange(len(scores)), "iteration": np.arange(0)}
    return run.assign_coords(counted).assign_attrs(curve.attrs["points"][point] | own)
