"""One method's runs in an experiment, reduced to a small store so that later jobs need not read each seed."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tomoreg.analysis.metric_names import METRICS
from tomoreg.analysis.metrics import anomaly, calibration, measure, sphere
from tomoreg.analysis.own_metrics import Metric
from tomoreg.forward.grid import AXES
from tomoreg.physics.covered import covered
from tomoreg.stores.run_facts import COSTS, NO_RESULT, SHARES
from tomoreg.stores.store import read_store
from tomoreg.stores.uncertainty import with_uncertainty

Paths = Sequence[str | Path]

# Per-seed text goes into attributes, as lists: Zarr has no portable string type.
TEXT_FACTS = (
    *("status", "message", "parameter_name", "certificate_kind"),
    *("no_verdict", "physics", "misfit_unit", "warnings", "estimates", "predicts", "target"),
)
BETWEEN_WARNINGS = " | "
_FLOAT_FACTS = ("parameter", "misfit_ratio", "certificate", "cv_misfit", "chi2", "seconds", "peak_mb")
# The summaries of earlier releases lack these.
LATER_FACTS = ("noise_rms", "noise_ratio", "penalty_size", *COSTS, *SHARES)
_SCORES = ("fold_misfit", "jackknife_misfit")  # of a measured run
# A curve's columns, by their names in the store of its best run.
CURVE = {
    "parameter": "trial_parameter",
    "misfit_ratio": "trial_misfit_ratio",
    "error_percent": "trial_score",
    "penalty_size": "trial_penalty_size",
    "iterations": "trial_iterations",
}


def text_facts(summary: xr.Dataset, name: str) -> list[str]:
    """A text attribute's value for each seed. It is blank if an older summary lacks the attribute."""
    return list(summary.attrs.get(name) or [""] * summary.sizes["seed"])


def misfit_unit(summary: xr.Dataset) -> str:
    """The unit of `cv_misfit`. A run stores none if it divides by errors, or its table has no unit."""
    if "fold_misfit" not in summary:
        return ""
    has_errors = np.isfinite(summary["chi2"].values).all()
    return text_facts(summary, "misfit_unit")[0] or ("× error" if has_errors else "table units")


def scored_truth(model: xr.Dataset) -> np.ndarray:
    """The true model, with NaN in the air and outside its `mask`."""
    truth = model["model"].values.astype(float)
    return np.where(model["mask"].values.astype(bool), truth, np.nan) if "mask" in model else truth


class _Truth:
    """One seed's true model, and the parts of it that have a metric of their own."""

    def __init__(self, model: xr.Dataset, coverage: xr.Dataset | None) -> None:
        self.coords = {axis: model[axis].values for axis in AXES}
        self.values = scored_truth(model)
        self.velocity = model["velocity"].values if "velocity" in model else None
        self.digest = hashlib.sha256(self.values.tobytes()).digest()
        self.spacing = [abs(c[1] - c[0]) if len(c) > 1 else 1.0 for c in self.coords.values()]
        self.body = model["body"].values.astype(bool) if "body" in model else anomaly(self.values)
        self.hole = None
        if coverage is not None and "hole_radius" in coverage.attrs:
            centre, radius = coverage.attrs["hole_centre"], coverage.attrs["hole_radius"]
            self.hole = sphere(list(self.coords.values()), centre, radius)


class _Comparison:
    """Scores reconstructions one at a time, and keeps Welford's running moments of their errors."""

    def __init__(self) -> None:
        self.count, self.true_models = 0, set[bytes]()
        self.bias = self.squares = np.zeros(())
        self.coords: dict[str, np.ndarray] = {}

    def add(self, model: np.ndarray, truth: _Truth) -> dict[str, float]:
        error = model - truth.values
        step = error - self.bias
        self.count += 1
        self.bias = self.bias + step / self.count
        self.squares = self.squares + step * (error - self.bias)
        self.coords = truth.coords
        self.true_models.add(truth.digest)
        return measure(model, truth.values, truth.spacing, truth.body, truth.hole)

    def maps(self) -> xr.Dataset:
        variance = self.squares / (self.count - 1) if self.count > 1 else np.full_like(self.bias, np.nan)
        count = len(self.true_models)
        over = "one true model" if count == 1 else f"{count} different true models"
        note = {"comment": f"of each seed's reconstruction less its own true model, over {over}"}
        maps = {"bias": self.bias, "standard_deviation": np.sqrt(variance)}
        variables = {name: (AXES, values.astype(np.float32), note) for name, values in maps.items()}
        return xr.Dataset(variables, self.coords, {"true_models": count})


def _calibration(run: xr.Dataset, ensemble: xr.Dataset, truth: _Truth) -> dict[str, float]:
    """Score the uncertainty in the covered cells. With bent rays, the true model's mask marks those."""
    counts = np.isfinite(truth.values)
    if "coverage" in ensemble:
        counts &= covered(ensemble["coverage"].values)
    with np.errstate(invalid="ignore", divide="ignore"):
        if "velocity" in run:  # a velocity of zero or less has no logarithm, and does not count
            error = np.log(run["velocity"].values / truth.velocity)
        else:
            error = run["model"].values - truth.values
    return calibration(error[counts], with_uncertainty(run, ensemble)["uncertainty"].values[counts])


def no_verdict(run: xr.Dataset) -> str:
    """Why a run is not ranked. On measured data a missed target counts, unless it was cross-validated."""
    attrs = run.attrs
    missed = "fold_misfit" in run and not attrs["reached"] and attrs["status"] != "cross-validated"
    return attrs.get("no_verdict") or ((attrs["message"] or "The run missed its target.") if missed else "")


def run_facts(run: xr.Dataset) -> dict[str, Any]:
    attrs = run.attrs | {
        "warnings": BETWEEN_WARNINGS.join(run.attrs.get("warnings") or []),
        "estimates": json.dumps(run.attrs["estimates"]) if run.attrs.get("estimates") else "",
        "no_verdict": no_verdict(run),
    }
    return (
        {name: int(attrs[name]) for name in ("n_data", "iterations")}
        | {
            name: math.nan if attrs.get(name) is None else float(attrs[name])
            for name in _FLOAT_FACTS + LATER_FACTS
        }
        | {name: str(attrs.get(name) or "") for name in TEXT_FACTS}
        | {"reached": bool(attrs["reached"])}
        | {"converged": bool(attrs.get("converged", attrs["status"] != "not-converged"))}
    )


def _curve(run: xr.Dataset) -> xr.Dataset:
    blank = math.nan if run.attrs["status"] in NO_RESULT else 0
    columns = {f"curve_{name}": ("point", run[stored].values + blank) for name, stored in CURVE.items()}
    return xr.Dataset(columns, {"point": np.arange(run.sizes["trial"])})


def _by_seed(seeds: Sequence[int], paths: Paths) -> dict[int, str | Path]:
    if not paths:
        return {}
    return dict(zip(seeds, list(paths) * len(seeds) if len(paths) == 1 else paths, strict=True))


def summary_of_rows(summary: xr.Dataset, seeds: Sequence[int], rows: list[dict[str, Any]]) -> xr.Dataset:
    """Add each seed's facts to the summary, and its metrics if it has any."""
    rows = [dict.fromkeys(METRICS, math.nan) | row for row in rows]
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    text = {name: columns.pop(name) for name in TEXT_FACTS}
    summary = summary.assign({name: ("seed", values) for name, values in columns.items()})
    return summary.assign_coords(seed=seeds).assign_attrs(text)


def summarize(
    seeds: Sequence[int],
    runs: Paths,
    models: Paths = (),
    holes: Paths = (),
    own_metrics: Mapping[str, Metric] | None = None,
    ensembles: Paths = (),
) -> xr.Dataset:
    """Metrics and run facts along `seed`, and voxel maps of `bias` and `standard_deviation`.

    `models` are the true models, and `holes` the coverages whose hole splits the error into inside
    and outside: one for all seeds, or one for each. With no models the cell is measured: it has
    `fold_misfit(fold)` in place of the maps, and its metrics are NaN. Under the rule `best`, it also has
    each seed's curve, as `curve_*(seed, point)`. With an ensemble for each seed, it scores the uncertainty.
    """
    run_of = dict(zip(seeds, runs, strict=True))
    model_of, hole_of, ensemble_of = (_by_seed(seeds, paths) for paths in (models, holes, ensembles))

    @lru_cache(maxsize=1)
    def truth(model: str | Path, hole: str | Path | None) -> _Truth:
        return _Truth(read_store(model), None if hole is None else read_store(hole))

    seeds = sorted(seeds)  # so that not even the rounding depends on the order in the config
    comparison, rows, curves = _Comparison(), [], []
    for seed in seeds:
        run, scores = read_store(run_of[seed]), dict[str, float]()
        if models:
            model, true = run["model"].values, truth(model_of[seed], hole_of.get(seed))
            scores = comparison.add(model, true)
            if ensembles:
                scores |= _calibration(run, read_store(ensemble_of[seed]), true)
            if run.attrs["status"] in NO_RESULT:
                scores = dict.fromkeys([*scores, *(own_metrics or ())], math.nan)
            else:
                scores |= {name: metric(model, true.values) for name, metric in (own_metrics or {}).items()}
        rows.append(scores | run_facts(run))
        if "trial_penalty_size" in run:
            curves.append(_curve(run))
    summary = comparison.maps() if models else run[[name for name in _SCORES if name in run]].drop_attrs()
    summary = summary_of_rows(summary, seeds, rows)
    if curves:  # NaN pads the shorter ones
        summary = summary.assign(xr.concat(curves, "seed", join="outer").data_vars)
    return summary.assign_attrs(hole=Path(holes[0]).stem if holes else None)
