"""What the figures and the report show of one experiment: its summaries, and one seed's runs."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from tomoreg.analysis.experiments import Experiment
from tomoreg.analysis.metric_names import CV_MISFIT
from tomoreg.analysis.periods import period_rows
from tomoreg.analysis.runs import flag_reason
from tomoreg.analysis.summary import misfit_unit, run_facts, summary_of_rows, text_facts
from tomoreg.figures.frame import Frame
from tomoreg.figures.inputs import Inputs, Named
from tomoreg.figures.planes import Plane
from tomoreg.figures.settings import label
from tomoreg.figures.style import Scale, velocity_unit_of
from tomoreg.forward.grid import Grid
from tomoreg.physics.base import Physics
from tomoreg.physics.periods import by_period
from tomoreg.physics.registry import physics_of
from tomoreg.stores.datasets import image_of
from tomoreg.stores.run_facts import NO_RESULT
from tomoreg.stores.uncertainty import with_uncertainty
from tomoreg.typesetting.wording import FLAG, WITHHELD, estimate, misfit_decimals, unit

if TYPE_CHECKING:
    from tomoreg.physics.contours import Interface


@dataclass(frozen=True, eq=False)
class MethodResult:
    name: str
    seed: int
    run: xr.Dataset
    summary: xr.Dataset

    @property
    def misfit_unit(self) -> str:
        return misfit_unit(self.summary)

    @property
    def withheld(self) -> bool:
        """Whether a run forbids any verdict on this method."""
        return any(text_facts(self.summary, "no_verdict"))

    @property
    def has_result(self) -> bool:
        return self.run.attrs["status"] not in NO_RESULT

    @property
    def image(self) -> np.ndarray:
        return image_of(self.run)

    @property
    def body(self) -> np.ndarray | None:
        """The voxels of the body that the method found, if it looks for one."""
        return self.run["indicator"].values >= 0.5 if "indicator" in self.run else None

    @property
    def looks_for_interfaces(self) -> bool:
        """Whether it found any or not."""
        return "interface_depth" in self.run

    @property
    def score(self) -> str:
        """How well the run shown did."""
        if not self.has_result:
            return "no result"
        if "fold_misfit" in self.summary:
            value = self.summary[CV_MISFIT].item()
            misfit = estimate(value, least=misfit_decimals(value))
            return f"held-out misfit {misfit}{unit(CV_MISFIT, self.misfit_unit)}"
        error = self.summary["error_percent"].sel(seed=self.seed).item()
        return f"error {estimate(error)}%" if math.isfinite(error) else "error undefined"

    @property
    def flag(self) -> str:
        """The flag of the run shown, which is empty if it reached its target and has a verdict."""
        reached, status = self.run.attrs["reached"], self.run.attrs["status"]
        if self.withheld and (reached or status == "cross-validated"):  # its status is not the reason
            return f"{WITHHELD} no verdict"
        return "" if reached else f"{WITHHELD if self.withheld else FLAG} {flag_reason([status])}"

    @property
    def warning(self) -> str:
        """The flag, unless it only says that cross-validation chose the parameter, which is no fault."""
        return "" if self.run.attrs["status"] == "cross-validated" and not self.withheld else self.flag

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


def _outcome(summary: xr.Dataset) -> xr.Dataset:
    """A stand-in for a run's store, which says how the runs of several periods ended."""
    return xr.Dataset(attrs={"status": summary.attrs["status"][0], "reached": summary["reached"].item()})


class Results(Inputs):
    """The true model and the coverage are those of the seed that is shown."""

    def __init__(self, experiment: Experiment, named: Named) -> None:
        super().__init__(named)
        self.experiment, self.config = experiment, experiment.config
        self.physics = physics_of(self.config["survey"])

    @cached_property
    def grid(self) -> Frame:
        model = None if self.experiment.measured else self.store("model").attrs
        return Frame.of(Grid.from_settings(self.config["grid"]), model)

    @cached_property
    def on_data(self) -> Physics:
        """The physics of the measured rows, or of those that a synthetic study traces."""
        return self.physics(self.of_sensors, self.grid)

    @cached_property
    def methods(self) -> list[MethodResult]:
        """Each method's result. With several periods these hold the pooled scores, and `periods` the maps."""
        summaries = self.stores("summaries")
        if self.experiment.periods:
            runs = list(map(_outcome, summaries))
        else:
            ensemble = next(iter(self.optional("ensembles")), None)
            runs = [with_uncertainty(run, ensemble) for run in self.stores("runs")]
        parts = zip(self.experiment.methods, runs, summaries, strict=True)
        return [MethodResult(name, self.experiment.shown_seed, run, summary) for name, run, summary in parts]

    def method(self, name: str) -> MethodResult:
        return self.methods[self.experiment.methods.index(name)]

    def interfaces(self, method: MethodResult) -> "list[Interface]":
        """The method's own, and for measured data the depths to the velocities that the config names."""
        velocities = self.config.get("depth_to_velocity", []) if self.experiment.measured else []
        if "velocity" not in method.run or not (velocities or method.looks_for_interfaces):
            return []
        from tomoreg.physics.contours import interfaces_of  # on demand: it is slow to import

        return interfaces_of(self.on_data, method.run, velocities)

    @cached_property
    def periods(self) -> "list[Results]":
        """The results that each of several periods would have alone."""
        parts, experiment = [], self.experiment
        for index, data in enumerate(by_period(self.data) if experiment.periods else ()):
            alone = {"facts": {**experiment.facts, "periods": data.attrs["periods"]}, "periods": []}
            own = Results(
                replace(experiment, cells=tuple({**cell, **alone} for cell in experiment.cells)), {}
            )
            runs = self.stores("runs")[index :: len(experiment.periods)]
            summaries = [summary_of_rows(run[["fold_misfit"]], [0], [run_facts(run)]) for run in runs]
            own._read = {"data": [data], "coverage": [self.coverage], "runs": runs, "summaries": summaries}
            own._read["ensembles"] = self.optional("ensembles")[index : index + 1]
            parts.append(own)
        return parts

    @cached_property
    def period_rows(self) -> pd.DataFrame:
        return period_rows({method.name: method.summary for method in self.methods})

    @property
    def title(self) -> str:
        """The title of a picture of single runs, which names their seed."""
        experiment = self.experiment
        return experiment.title + ("" if experiment.measured else f", seed {experiment.shown_seed}")

    @property
    def velocity_unit(self) -> str:
        return velocity_unit_of(self.of_sensors.attrs)

    @property
    def of_sensors(self) -> xr.Dataset:
        """The store that repeats the survey's sensors and units: the data's, or else the true model's."""
        return self.data if self.experiment.measured else self.store("model")

    @property
    def is_signed(self) -> bool:
        return self.on_data.is_signed

    @property
    def truth(self) -> np.ndarray:
        return self.store("model")["model"].values

    @property
    def scale(self) -> Scale:
        """The colour scale of the true model and its reconstructions, which may overshoot it."""
        scale = Scale.of_model(self.truth, "both", self.store("model").attrs)
        return scale.as_configured() if self.physics.stores_operator else scale  # else those are velocities

    @property
    def plane(self) -> Plane:
        """The slice on which the true model and its reconstructions are shown."""
        return Plane.configured(self.grid) or Plane.standard(self.grid)

    @property
    def scored(self) -> np.ndarray | None:
        """The voxels that are scored, or None if all are."""
        model = self.store("model")
        return model["mask"].values.astype(bool) if "mask" in model else None

    @property
    def coverage(self) -> xr.Dataset:
        return self.store("coverage")

    @property
    def data(self) -> xr.Dataset:
        return self.store("data")
