"""The jobs of a synthetic study up to its data, in memory."""

import numpy as np
import xarray as xr

from tomoreg.config.load import validated
from tomoreg.physics.given_data import read_given
from tomoreg.stages.clean_data import given_data, refined_data
from tomoreg.stages.data import rows_of_survey
from tomoreg.stages.physics import physics_for
from tomoreg.stages.synthetic_data import synthetic_data
from tomoreg.stages.true_model import true_pattern_dataset, true_velocity_dataset
from tomoreg.study.draws import drawn_model
from tomoreg.study.study import Study

CUBE = {"grid": {"shape": [16] * 3}, "survey": {"pairs": 2, "wavelengths": [0.5, 0.3]}}
DOME = {"kind": "salt_dome"}


def on_table(folder, table, shape=None, **survey):
    table.to_csv(folder / "survey.csv", index=False)
    grid = {"grid": {"shape": shape}} if shape else {}
    return {"survey": {"kind": "table", "path": str(folder / "survey.csv")} | survey} | grid


def study_of(layout, model=DOME, **sections):
    experiments = [{"model": "mine", "methods": ["l2"]}]
    return Study(validated([layout | {"models": {"mine": model}, "experiments": experiments} | sections]))


class Simulated:
    def __init__(self, layout, model=DOME, **sections):
        self.study = study = study_of(layout, model, **sections)
        grid, refine, model = study.setup.grid, study.simulation.refine, drawn_model(study.config, "mine", 0)
        geometry = study.setup.geometry or study.physics.geometry(study.survey, study.config.grid.shape, None)
        self._survey = rows_of_survey(geometry.dataset(), np.arange(study.setup.rows))
        self.physics, self.clean = self.physics_on(grid), None
        if study.physics.stores_operator:
            self.truth = true_pattern_dataset(model, grid, refine)
        else:
            self.truth = true_velocity_dataset("mine", model, self.physics, study.background, refine)
        if table := study.simulation.given.get("mine"):
            given = read_given("mine", table, self.physics, study.survey)
            self.clean = given_data("mine", self.physics, given, self.truth)
        elif refine > 1:
            self.clean = refined_data(self.physics, self.physics_on(grid.refined(refine)), self.truth)

    def physics_on(self, grid, store=None):
        operator = self.study.physics.build_operator(self._survey, grid, self.study.survey)
        store = self._survey if store is None else store
        return physics_for(self.study.physics_name, grid.settings, operator, store)

    def data(self, seed=0) -> xr.Dataset:
        study = self.study
        simulation = (study.simulation.settings or {}) | {"file": study.config.simulation.file}
        level = study.noise({"level": "", "model": "mine"})
        return synthetic_data(self.physics, self.truth, level, seed, ["mine", "full"], simulation, self.clean)
