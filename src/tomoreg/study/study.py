"""A study: the config checked as a whole, and the settings that the rules ask it for."""

import math
import os
import sys
from collections.abc import Collection, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.analysis.metric_names import has_ensemble
from tomoreg.config.schema import Config
from tomoreg.digests import array_digest, facts_digest, file_digest
from tomoreg.errors import InputError
from tomoreg.fitting.suitability import unsuitability
from tomoreg.physics.parameterization import FITTED_STARTS
from tomoreg.physics.registry import physics_name, physics_named, resolve_rays
from tomoreg.physics.subject import SUBJECT_FACTS
from tomoreg.stores.layout import Layout
from tomoreg.study import preflight
from tomoreg.study.appraisal import check_velocities, placed_points
from tomoreg.study.cells import Cell, curve_cells, resolve_cells
from tomoreg.study.costs import Costs
from tomoreg.study.draws import check_vary, drawn_model
from tomoreg.study.figure_settings import check_figures
from tomoreg.study.names import check_distinct
from tomoreg.study.simulation import SimulationPlan

_NAMED = {"models": "model", "coverages": "coverage", "methods": "name"}  # a section, and a cell's field


def _without(facts: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    return {name: fact for name, fact in facts.items() if name not in names}


class Study:
    """Whatever bad input can make fail is done here, since a failure inside a rule is a traceback."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.layout = Layout(Path(os.path.normpath(config.output)), tuple(config.vary), len(config.noise) > 1)
        if math.prod(config.grid.shape) > 10**15:  # past any estimate in floating point
            raise InputError(
                f"grid.shape: {config.grid.shape} would need petabytes of memory, past the limit. "
                "Use a coarser grid."
            )
        self.survey = config.survey.model_dump(mode="json")
        if "rays" in self.survey:
            self.survey["rays"] = resolve_rays(self.survey)
        self.physics_name = physics_name(self.survey)
        self.physics = physics = physics_named(self.physics_name)
        self.setup = physics.setup(self.survey, config.grid.given_shape, config.grid.box)
        self.grid = self.setup.grid.settings
        self.cells = resolve_cells(config, physics, self.setup)
        self.curves = curve_cells(self.cells)
        deciding = config.model_dump(include={"uncertainty", "statistics", "metrics"})
        self._has_ensemble = {measured: has_ensemble(deciding, measured) for measured in (False, True)}
        self._by_place = {
            (c.place(self.layout).folder, c.model, c.coverage, c.name): c for c in (*self.curves, *self.cells)
        }
        check_vary(config)
        for section in _NAMED:
            check_distinct(section, self.used(section), self.layout.root)
        self.costs = Costs(config, physics, self.setup, list(self._by_place.values()))
        used = {name: config.models[name].model_dump(mode="json") for name in self.used("models")}
        self.tables = {
            name: preflight.measured_table(name, model, physics, self.survey, self.setup)
            for name, model in used.items()
            if model["kind"] == "measured"
        }
        inversion, velocity = config.inversion.model_dump(mode="json"), self.survey.get("velocity")
        settings = {"survey": self.survey, "inversion": inversion, "models": used}
        settings["coverages"] = {name: config.coverages[name].model_dump() for name in self.used("coverages")}
        physics.check(settings, self.setup, self.tables)
        check_velocities(config, self.setup, self.tables)
        check_figures(config, self.cells, self.setup.grid)
        self.points = placed_points(config, physics, self.setup)
        self.simulation = SimulationPlan(config, physics, self.survey, self.setup, used)
        # Digests of what is taken from users' files: a new name or date for one changes nothing.
        self.contents = {name: self._content(name, model) for name, model in used.items()}
        digest = file_digest(velocity, "survey.velocity") if isinstance(velocity, str) else None
        self.background = {"velocity": velocity, "digest": digest, "contrast": self.survey.get("contrast")}
        self.inversion: dict[str, Any] = {}
        if "inversion.start" in physics.keys:
            is_file = isinstance(start := inversion["start"], str) and start not in FITTED_STARTS
            self.inversion = inversion | {
                "digest": file_digest(start, "inversion.start") if is_file else None
            }
        elif "inversion.bounds" in physics.keys and any(inversion["bounds"]):
            self.inversion = {"bounds": inversion["bounds"]}
        self.metric_files = preflight.metric_files(config)
        self._has_tried_metrics = False
        # These are said before the first job.
        self.notices = preflight.notices(config, physics, self.survey, self.setup, self.tables)
        idle = (f"{cell.name}: {warning}" for cell in self.cells for warning in cell.solver.warnings)
        unsuited = (
            f"{cell.name} gets no verdict under `{cell.rule.name}`. {reason}"
            for cell in self.cells
            if (reason := unsuitability(cell.rule, cell.solver))
        )
        new = (notice for notice in self.simulation.notices if notice not in self.notices)
        self.notices += dict.fromkeys([*new, *idle, *unsuited])

    def check_files(self, script: str, wildcards: Mapping[str, str]) -> None:
        """Read the file that a job of this script is about to read, if it has one."""
        physics, grid, seed = self.physics, self.setup.grid, self.config.seeds[0]
        if script == "sensitivity":
            physics.check_operator(grid, self.survey)
            self.simulation.check_finer_operator()
        elif script == "summary" and not self._has_tried_metrics:
            preflight.try_metrics(self.config, grid.shape)
            self._has_tried_metrics = True
        elif script == "true_model" and int(wildcards.get("seed", seed)) == seed:
            from tomoreg.stages.true_model import pattern_dataset, true_mesh_dataset, true_velocity  # slow

            name, model = wildcards["model"], drawn_model(self.config, wildcards["model"], seed)
            if self.setup.geometry and not physics.stores_operator:
                on_survey = physics(self.setup.geometry.dataset(), grid)
                truth = true_velocity(name, model, on_survey, self.background)
                self.notices += truth.attrs.get("warnings", [])
            elif self.setup.geometry and self.survey.get("cells"):
                truth = true_mesh_dataset(model, physics(self.setup.geometry.dataset(), grid))
                self.notices += truth.attrs.get("warnings", [])
            elif model["kind"] == "file":
                self.notices += pattern_dataset(model, grid).attrs.get("warnings", [])

    def used(self, section: str) -> list[str]:
        return list(dict.fromkeys(getattr(cell, _NAMED[section]) for cell in self.cells))

    def cell(self, wildcards: Mapping[str, str]) -> Cell:
        folder = wildcards.get("level", "") + wildcards.get("tuning", "")
        place = folder, wildcards["model"], wildcards["coverage"], wildcards["method"]
        if place not in self._by_place:
            sys.exit(f"tomoreg: no experiment has {' '.join(place).strip()}. Add it to `experiments`.")
        return self._by_place[place]

    def periods(self, model: str) -> list[float]:
        """The periods of a measured model, which are inverted one by one. Empty unless it has several."""
        return self.tables[model].facts["periods"] if self.setup.has_periods else []

    def period(self, wildcards: Mapping[str, str]) -> float | None:
        periods = {self.layout.at(period).folder: period for period in self.periods(wildcards["model"])}
        if wildcards["period"] not in (periods or [""]):
            folder = wildcards["period"] or "reconstructions/"
            sys.exit(f"tomoreg: the config keeps no runs in '{folder}'. Check `survey.period`.")
        return periods.get(wildcards["period"])

    def runs(self, cell: Cell) -> list[Path]:
        """The store of each of its seeds, or of each of its periods."""
        places = [cell.place(self.layout).at(period) for period in self.periods(cell.model) or [0]]
        return [
            at.reconstruction(cell.model, cell.coverage, cell.name, k) for at in places for k in cell.seeds
        ]

    def ensembles(self, cell: Cell) -> list[Path]:
        """The ensemble's store for each of the cell's runs, or none if it has no uncertainty."""
        places = [self.layout.level(cell.noise).at(period) for period in self.periods(cell.model) or [0]]
        seeds = cell.seeds if self.has_ensemble(cell) else []
        return [at.ensemble(cell.model, cell.coverage, seed) for at in places for seed in seeds]

    def rivals(self, cell: Cell) -> list[Cell]:
        """The cells that are ranked together with it, itself among them."""
        own = cell.model, cell.coverage, cell.noise, cell.rule
        return [c for c in self.cells if (c.model, c.coverage, c.noise, c.rule) == own]

    def noise(self, wildcards: Mapping[str, str]) -> float:
        levels = {self.layout.level(level).folder: level for level in self.config.noise}
        if wildcards["level"] not in levels:
            sys.exit(
                f"tomoreg: the config keeps no data in '{wildcards['level'] or 'data/'}'. Check `noise`."
            )
        adds_noise = self.simulation.given.get(wildcards["model"], {}).get("add_noise", True)
        return levels[wildcards["level"]] if adds_noise else 0.0

    def threads(self, cell: Cell, cores: int) -> int:
        return (
            self.costs.threads(cell, cores, self._waiting_seconds) if cores > 1 else self.config.threads or 1
        )

    @cached_property
    def _waiting_seconds(self) -> float:
        """The work of the runs that are not there yet, or of all runs, since an edit may rerun any."""
        runs = [(self.costs.usual_seconds(c), run) for c in self._by_place.values() for run in self.runs(c)]
        return sum(seconds for seconds, run in runs if not run.exists()) or sum(
            seconds for seconds, _ in runs
        )

    def _content(self, name: str, model: Mapping[str, Any]) -> object:
        if model["kind"] == "file":
            return [file_digest(model["path"], f"models.{name}.path"), Path(model["path"]).suffix]
        if (table := self.tables.get(name)) is None:
            return None
        return array_digest(table.values, table.errors, *([] if table.fold is None else [table.fold]))

    def placement(self, without: Collection[str] = (), **replaced: Any) -> str | None:
        """A digest of what a table's survey holds besides its rows, with some facts left out or replaced."""
        if (geometry := self.setup.geometry) is None:
            return None
        arrays = [values for _, values in geometry.variables.values()] or [np.empty(0)]
        return facts_digest(_without(geometry.facts, without) | replaced, self.survey["path"], *arrays)

    def labels(self, name: str, without: Collection[str] = (), **replaced: Any) -> str:
        """A digest of what a measured model's data hold besides their values, likewise."""
        table, model = self.tables[name], self.config.models[name].model_dump()
        return facts_digest(
            _without(table.facts, without) | replaced,
            model["path"] or self.survey["path"],
            table.survey_row,
            table.file_row,
        )

    def sensor_names(self, name: str) -> str | None:
        """A digest of what a measured model's table calls its sources and receivers."""
        names = {end: cells.tolist() for end, cells in self.tables[name].names.items()}
        return facts_digest(names, "") if names else None

    @property
    def coverages(self) -> list[str]:
        """The coverages in use, and all others that fit the survey, since `open_operator` offers them."""
        return [
            name
            for name, coverage in self.config.coverages.items()
            if name in ("full", *self.used("coverages"))
            or (self.setup.is_symmetric and coverage.remove_pairs < self.setup.pairs)
        ]

    def hole_of(self, cell: Cell) -> str | None:
        """The coverage whose hole splits a cell's error: its own, or else the study's first."""
        names = (cell.coverage, *self.used("coverages"))
        return next((name for name in names if self.config.coverages[name].remove_pairs), None)

    def needs_spectrum(self, cell: Cell) -> bool:
        solver = cell.solver
        return (
            self.costs.has_spectrum and not cell.measured and solver.method.uses_projection(solver.iterations)
        )

    def has_ensemble(self, cell: Cell) -> bool:
        return self._has_ensemble[cell.measured]

    def _described(self, cell: Cell) -> dict[str, Any]:
        """With whether it has an ensemble, and what its table says of the wave and the periods."""
        facts = self.tables[cell.model].facts if cell.measured else {}
        known = {name: facts[name] for name in SUBJECT_FACTS if name in facts}
        of_table = {"facts": known, "periods": self.periods(cell.model)} if known else {}
        return cell.described() | {"uncertainty": self.has_ensemble(cell)} | of_table

    @cached_property
    def described(self) -> dict[str, Any]:
        """The study as the tables, figures and report take it, less what cannot change them."""
        config = self.config.model_dump(mode="json", exclude={"output", "threads"}) | {"grid": self.grid}
        config |= {"survey": self.survey, "seeds": sorted(config["seeds"])}
        for section in _NAMED:
            used = [*self.used(section), *(cell.sweep["of"] for cell in self.cells if cell.sweep)]
            config[section] = {name: own for name, own in config[section].items() if name in used}
        cells, curves = (list(map(self._described, some)) for some in (self.cells, self.curves))
        return {"config": config, "spectrum": self.costs.has_spectrum, "cells": cells, "curves": curves}
