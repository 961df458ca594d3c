"""Results held in memory, whose resolved ground and uncertainty are known beforehand."""

import numpy as np
import xarray as xr
from made_up import cell, study_of, volumes

from tomoreg.analysis.experiments import experiments
from tomoreg.figures.results import Results
from tomoreg.forward.grid import AXES, Grid

LINE = Grid((20, 1, 10), ((0, 100), (-1, 1), (50, 30)))  # cells of 5 by 2 m, under level ground at z = 50
DEPTH = np.broadcast_to(50 - LINE.centres(2), LINE.shape)
GRADIENT = 500 + 100 * DEPTH


def line_data(layout="surface", y=0):
    ends = np.array([[[1, y, 50]], [[99, -y, 50]]], float)
    sensors = {end: (("datum", "axis"), ends[k]) for k, end in enumerate(("source", "receiver"))}
    attrs = {"layout": layout, "refinement": [1, 1, 1], "length_unit": "m", "velocity_unit": "m/s"}
    return xr.Dataset(sensors | {"ground": (("point", "axis"), ends[:, 0])}, attrs=attrs)


def ensemble_of(grid, velocity, is_resolved, deviation=0.05):
    fields = {"mean": np.log(velocity), "deviation": deviation, "resolution": np.where(is_resolved, 0.9, 0.1)}
    return volumes(grid, {name: np.broadcast_to(own, grid.shape) for name, own in fields.items()})


def run_of(grid, velocity, coverage=1.0):
    fields = {"velocity": velocity, "model": velocity, "coverage": coverage}
    fields = {name: np.broadcast_to(own, grid.shape).astype(float) for name, own in fields.items()}
    return volumes(grid, fields, status="ok", reached=True)


def results_in_memory(runs, ensemble, grid=LINE, data=None, rays="bent", **config):
    """`runs` holds each method's."""
    study = study_of([cell(name, measured=True) for name in runs], grid.shape, grid.box, survey="table")
    study["config"]["survey"]["rays"] = rays
    study["config"] |= config
    scores = {"fold_misfit": ("fold", [1.0]), "cv_misfit": 1.0, "chi2": 1.0}
    results = Results(experiments(study)[0], {})
    results._read = {
        "data": [line_data() if data is None else data],
        "coverage": [xr.Dataset()],
        "runs": list(runs.values()),
        "summaries": [xr.Dataset(scores, {"seed": [0]})] * len(runs),
        "ensembles": [] if ensemble is None else [ensemble],
    }
    return results


def with_layers(run, depths, uncertainty=0.5):
    depths, dims = np.reshape(depths, (-1, *run["model"].shape[:2])), ("interface", "x", "y")
    return run.assign(interface_depth=(dims, depths), interface_uncertainty=(dims, 0 * depths + uncertainty))


def point_spreads(grid, points):
    """Each is 0.2 in its point's cell, and half of that in the next cell along x."""
    functions = np.zeros((len(points), *grid.shape))
    for function, point in zip(functions, points, strict=True):
        x, y, z = (np.abs(grid.centres(axis) - point[axis]).argmin() for axis in range(3))
        function[x : x + 2, y, z] = 0.2, 0.1
    return xr.Dataset(
        {
            "point_spread": (("point", *AXES), functions),
            "position": (("point", "axis"), np.array(points, float)),
            "width": (("point", "axis"), [[12.3, 4, np.nan]] * len(points), {"units": "m"}),
            "offset": ("point", [1.5] * len(points)),
        },
        attrs={"labels": [f"point {number + 1}" for number in range(len(points))]},
    )
