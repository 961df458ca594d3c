"""The table `curves.csv`: each method's misfit and error along a curve of parameters."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from tomoreg.analysis.experiments import Cell, Study
from tomoreg.analysis.summary import CURVE

COLUMNS = ("model", "coverage", "noise", "method", "seed", "point", *CURVE)


def curve_points(cell: Cell, summary: xr.Dataset) -> pd.DataFrame:
    """A row for each seed and point, from the summary of a cell under the rule `best`."""
    points = summary[[f"curve_{name}" for name in CURVE]].to_dataframe(("seed", "point")).reset_index()
    points = points.rename(columns=lambda name: name.removeprefix("curve_")).dropna(subset="misfit_ratio")
    names = {name: cell[name] for name in COLUMNS[:4]}
    return points.assign(**names).astype({"iterations": int})[list(COLUMNS)]


def curve_table(study: Study, summaries: Iterable[xr.Dataset]) -> pd.DataFrame:
    """`summaries` come in the order of the study's curves."""
    parts = [
        curve_points(cell, summary) for cell, summary in zip(study.get("curves", ()), summaries, strict=True)
    ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=list(COLUMNS))


def error_at(points: pd.DataFrame, ratios: np.ndarray) -> np.ndarray:
    """One method's mean error at these misfit ratios. NaN where the curve of any seed does not reach.

    That is the error of the discrepancy principle, had the noise been taken for that multiple of its size.
    A method that tunes itself has one point, which stands for all.
    """
    errors = []
    for _, curve in points.sort_values("misfit_ratio").groupby("seed"):
        beyond = np.nan if len(curve) > 1 else None
        known = np.log(curve["misfit_ratio"].to_numpy()), curve["error_percent"].to_numpy()
        errors.append(np.interp(np.log(ratios), *known, left=beyond, right=beyond))
    return np.mean(errors, axis=0) if errors else np.full(len(ratios), np.nan)
