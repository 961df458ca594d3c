"""A study: the config checked as a whole, and the settings that the rules ask it for."""

import os
import sys
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

from tomoreg.config.schema import Config
from tomoreg.measured.geometry import FITTED_STARTS
from tomoreg.stores.layout import Layout
from tomoreg.study import preflight
from tomoreg.study.cells import Cell, resolve_cells
from tomoreg.study.costs import Costs
from tomoreg.study.draws import check_vary
from tomoreg.study.names import check_distinct
from tomoreg.study.setup import facts_digest, file_digest, resolve_setup

_NAMED = {"models": "model", "coverages": "coverage", "methods": "name"}  # a section, and a cell's field


class Study:
    """Whatever bad input can make fail is done here, since a failure inside a rule is a traceback."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.layout = Layout(Path(os.path.normpath(config.output)), tuple(config.vary), len(config.noise) > 1)
        self.setup = resolve_setup(config)
        self.grid = self.setup.grid_settings
        self.cells = resolve_cells(config, self.setup)
        self._by_place = {
            (self.layout.level(c.noise).folder, c.model, c.coverage, c.name): c for c in self.cells
        }
        check_vary(config)
        for section in _NAMED:
            check_distinct(section, self.used(section), self.layout.root)
        self.costs = Costs(config, self.setup, self.cells)
        self.tables = {
            name: preflight.measured_table(name, model.model_dump(mode="json"), self.setup)
            for name in self.used("models")
            if (model := config.models[name]).kind == "measured"
        }
        # A digest of what each model takes from a user's file: a new name or date for it changes nothing.
        self.contents = {name: self._content(name) for name in self.used("models")}
        self.inversion: dict[str, Any] = {}
        if self.setup.geometry and self.setup.rays == "bent":
            preflight.check_inversion(config.inversion, self.setup.geometry, self.tables.values())
            start = self._velocities(config.inversion.start, "inversion.start")
            self.inversion = config.inversion.model_dump(mode="json") | start
        self.background = self._velocities(self.setup.survey.get("velocity"), "survey.velocity")
        self.notices = preflight.notices(config, self.setup, self.tables)  # said before the first job
        for cell in self.cells:
            if cell.measured:  # `invert` says these itself, for synthetic data
                self.notices += [
                    f"{cell.name}: {idle}" for idle in cell.method.idle_warnings(cell.iterations)
                ]

    def used(self, section: str) -> list[str]:
        return list(dict.fromkeys(getattr(cell, _NAMED[section]) for cell in self.cells))

    def cell(self, wildcards: Mapping[str, str]) -> Cell:
        place = wildcards.get("level", ""), wildcards["model"], wildcards["coverage"], wildcards["method"]
        if place not in self._by_place:
            sys.exit(f"tomoreg: the config has no cell {' '.join(place).strip()}. Add it to `experiments`.")
        return self._by_place[place]

    def noise(self, wildcards: Mapping[str, str]) -> float:
        levels = {self.layout.level(level).folder: level for level in self.config.noise}
        if wildcards["level"] not in levels:
            sys.exit(
                f"tomoreg: the config keeps no data in '{wildcards['level'] or 'data/'}'. Check `noise`."
            )
        return levels[wildcards["level"]]

    def threads(self, cell: Cell, cores: int) -> int:
        return (
            self.costs.threads(cell, cores, self._waiting_seconds) if cores > 1 else self.config.threads or 1
        )

    @cached_property
    def _waiting_seconds(self) -> float:
        """The work of the runs that are not there yet, or of all runs, since an edit may rerun any."""
        runs = [
            (
                self.costs.usual_seconds(c),
                self.layout.level(c.noise).reconstruction(c.model, c.coverage, c.name, seed),
            )
            for c in self.cells
            for seed in c.seeds
        ]
        return sum(seconds for seconds, run in runs if not run.exists()) or sum(
            seconds for seconds, _ in runs
        )

    def _content(self, name: str) -> object:
        model = self.config.models[name].model_dump(mode="json")
        if model["kind"] == "file":
            return [file_digest(model["path"], f"models.{name}.path"), Path(model["path"]).suffix]
        return preflight.times_digest(self.tables[name]) if name in self.tables else None

    def labels(self, name: str) -> str:
        """A digest of what a measured model's data hold besides their values."""
        table, model = self.tables[name], self.config.models[name].model_dump()
        return facts_digest(
            table.facts, model["path"] or self.setup.survey["path"], table.survey_row, table.file_row
        )

    def _velocities(self, given: float | str | None, key: str) -> dict[str, Any]:
        """A number, a keyword or a file, with a digest of that file."""
        is_file = isinstance(given, str) and given not in FITTED_STARTS
        return {key.partition(".")[2]: given, "digest": file_digest(str(given), key) if is_file else None}

    @property
    def coverages(self) -> list[str]:
        """Those in use, and all others that make sense, since `open_operator` offers them."""
        return [
            name
            for name, coverage in self.config.coverages.items()
            if name in ("full", *self.used("coverages"))
            or (self.setup.symmetric and coverage.remove_pairs < self.setup.pairs)
        ]

    def hole_of(self, cell: Cell) -> str | None:
        """The coverage whose hole splits a cell's error: its own, or else the study's first."""
        names = (cell.coverage, *self.used("coverages"))
        return next((name for name in names if self.config.coverages[name].remove_pairs), None)

    def needs_spectrum(self, cell: Cell) -> bool:
        return self.costs.has_spectrum and cell.method.uses_algebra(cell.iterations)

    @cached_property
    def described(self) -> dict[str, Any]:
        """The study as the tables, figures and report take it, less what cannot change them."""
        config = self.config.model_dump(mode="json", exclude={"output", "threads"}) | {"grid": self.grid}
        config |= {"survey": self.setup.survey, "seeds": sorted(config["seeds"])}
        for section in _NAMED:
            config[section] = {
                name: own for name, own in config[section].items() if name in self.used(section)
            }
        cells = [cell.described() for cell in self.cells]
        return {"config": config, "spectrum": self.costs.has_spectrum, "cells": cells}
