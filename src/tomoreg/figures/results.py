"""What the figures and the report show of one experiment: its summaries, and one seed's runs."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from tomoreg.analysis.csv_files import read_csv, rows_of
from tomoreg.analysis.experiments import Experiment, Study
from tomoreg.analysis.metric_names import CV_MISFIT
from tomoreg.analysis.wording import FLAG, estimate, flag_reason, label
from tomoreg.forward.grid import Grid
from tomoreg.stores.layout import Layout
from tomoreg.stores.store import read_store


@dataclass(frozen=True)
class MethodResult:
    name: str
    seed: int
    run: xr.Dataset
    summary: xr.Dataset

    @property
    def score(self) -> str:
        """How well the run shown did."""
        if "fold_misfit" in self.summary:
            return f"CV misfit {estimate(self.summary[CV_MISFIT].item(), least=3)}"
        error = self.summary["error_percent"].sel(seed=self.seed).item()
        return f"error {estimate(error)}%" if math.isfinite(error) else "error undefined"

    @property
    def flag(self) -> str:
        """Of the run shown; empty if it reached its target."""
        return "" if self.run.attrs["reached"] else f"{FLAG} {flag_reason([self.run.attrs['status']])}"

    @property
    def flag_of_all(self) -> str:
        reached = self.summary["reached"].values
        if len(reached) == 1 or reached.all():
            return self.flag
        return f"{FLAG} {np.count_nonzero(~reached)} of {len(reached)} off target"

    def title(self, detail: str = "") -> str:
        return "\n".join(filter(None, [", ".join(filter(None, [label(self.name), detail])), self.flag]))

    @property
    def title_of_all(self) -> str:
        return "\n".join(filter(None, [label(self.name), self.flag_of_all]))


class Results:
    """Reads each store once, when it is first needed."""

    def __init__(self, layout: Layout, study: Study, experiment: Experiment) -> None:
        self.layout, self.experiment = layout, experiment
        self.grid = Grid.from_settings(study["config"]["grid"])
        self.alpha = study["config"]["statistics"]["alpha"]

    @cached_property
    def methods(self) -> list[MethodResult]:
        results = []
        for cell in self.experiment.cells:
            names, seed = (cell["model"], cell["coverage"], cell["method"]), self.experiment.shown_seed(cell)
            run = read_store(self.layout.reconstruction(*names, seed))
            results.append(MethodResult(cell["method"], seed, run, read_store(self.layout.summary(*names))))
        return results

    @property
    def title(self) -> str:
        """For a picture of single runs."""
        seeds = sorted({method.seed for method in self.methods})
        return self.experiment.title + (
            "" if self.experiment.measured else f", seed {'/'.join(map(str, seeds))}"
        )

    @cached_property
    def truth(self) -> np.ndarray:
        return read_store(self.layout.model(self.experiment.model))["model"].values

    @cached_property
    def coverage(self) -> xr.Dataset:
        return read_store(self.layout.coverage(self.experiment.coverage))

    @cached_property
    def uncovered(self) -> np.ndarray:
        """Voxels that the data barely see. The reference is a percentile: kernels peak at the sensors."""
        sensitivity = self.coverage["sensitivity"].values
        return sensitivity <= 0.01 * np.percentile(sensitivity[sensitivity >= 1e-6 * sensitivity.max()], 99)

    @cached_property
    def data(self) -> xr.Dataset:
        return read_store(self.layout.data(self.experiment.model, self.experiment.coverage, 0))

    @cached_property
    def pairs(self) -> pd.DataFrame:
        tests = read_csv(self.layout.significance)
        return rows_of(tests, model=self.experiment.model, coverage=self.experiment.coverage)
