"""One cell's runs reduced to a small store, so that later steps never read every seed."""

import math
from typing import Any

import numpy as np
import xarray as xr

from tomoreg.analysis.experiments import Cell
from tomoreg.analysis.metric_names import METRICS
from tomoreg.analysis.metrics import anomaly, measure, sphere
from tomoreg.forward.grid import AXES
from tomoreg.stores.layout import Layout
from tomoreg.stores.store import read_store

# Per-seed text goes into attributes, as lists: Zarr has no portable string type.
TEXT_FACTS = ("status", "message", "parameter_name", "certificate_kind")
_FLOAT_FACTS = ("parameter", "misfit_ratio", "certificate", "cv_misfit", "chi2", "seconds", "peak_mb")


class _Comparison:
    """Scores reconstructions one at a time, and keeps Welford's running moments of their errors."""

    def __init__(self, model: xr.Dataset, coverage: xr.Dataset | None) -> None:
        self.coords = {axis: model[axis].values for axis in AXES}
        self.truth = model["model"].values.astype(float)
        self.spacing = [abs(c[1] - c[0]) if len(c) > 1 else 1.0 for c in self.coords.values()]
        self.body = model["body"].values.astype(bool) if "body" in model else anomaly(self.truth)
        self.hole = None
        if coverage is not None and "hole_radius" in coverage.attrs:
            centre, radius = coverage.attrs["hole_centre"], coverage.attrs["hole_radius"]
            self.hole = sphere(list(self.coords.values()), centre, radius)
        self.count = 0
        self.bias = np.zeros_like(self.truth)
        self.squares = np.zeros_like(self.truth)

    def add(self, model: np.ndarray) -> dict[str, float]:
        error = model - self.truth
        step = error - self.bias
        self.count += 1
        self.bias += step / self.count
        self.squares += step * (error - self.bias)
        return measure(model, self.truth, self.spacing, self.body, self.hole)

    def maps(self) -> xr.Dataset:
        variance = self.squares / (self.count - 1) if self.count > 1 else np.full_like(self.bias, np.nan)
        maps = {"bias": self.bias, "standard_deviation": np.sqrt(variance)}
        return xr.Dataset({name: (AXES, m.astype(np.float32)) for name, m in maps.items()}, self.coords)


def _facts(run: xr.Dataset) -> dict[str, Any]:
    attrs = run.attrs
    return (
        {name: int(attrs[name]) for name in ("n_data", "iterations")}
        | {name: math.nan if attrs.get(name) is None else float(attrs[name]) for name in _FLOAT_FACTS}
        | {name: str(attrs.get(name) or "") for name in TEXT_FACTS}
        | {"reached": bool(attrs["reached"])}
        | {"converged": bool(attrs.get("converged", attrs["status"] != "not-converged"))}
    )


def summarize(layout: Layout, cell: Cell, hole: str | None = None) -> xr.Dataset:
    """Metrics and run facts along `seed`, and voxel maps of `bias` and `standard_deviation`.

    `hole` names the coverage whose hole splits the error into inside and outside. A measured cell
    has `fold_misfit(fold)` in place of the maps, and its metrics are NaN.
    """
    comparison = None
    if not cell["measured"]:
        coverage = None if hole is None else read_store(layout.coverage(hole))
        comparison = _Comparison(read_store(layout.model(cell["model"])), coverage)
    seeds = sorted(cell["seeds"])  # so that not even the rounding depends on the order in the config
    rows = []
    for seed in seeds:
        run = read_store(layout.reconstruction(cell["model"], cell["coverage"], cell["method"], seed))
        scores = comparison.add(run["model"].values) if comparison else dict.fromkeys(METRICS, math.nan)
        rows.append(scores | _facts(run))
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    text = {name: columns.pop(name) for name in TEXT_FACTS}
    summary = comparison.maps() if comparison else run[["fold_misfit"]].drop_attrs()
    summary = summary.assign({name: ("seed", values) for name, values in columns.items()})
    return summary.assign_coords(seed=seeds).assign_attrs(text, hole=hole)
