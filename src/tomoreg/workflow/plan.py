"""Every job of a study, each with a fingerprint of all that its result depends on."""

import hashlib
import inspect
import json
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from tomoreg.config.schema import Config
from tomoreg.figures.catalog import figure_groups
from tomoreg.stores.layout import Layout
from tomoreg.typesetting.table_files import TABLE_FILES
from tomoreg.workflow import preflight
from tomoreg.workflow.cells import Cell, resolve_cells
from tomoreg.workflow.costs import Costs
from tomoreg.workflow.setup import file_digest, resolve_setup
from tomoreg.workflow.sources import module_path, script_path, source_digest, templates

# These only restate what other jobs found, and follow them whenever they run.
FOR_PEOPLE = ("tables", "figures", "report")
AGGREGATING = ("summary", "velocity", *FOR_PEOPLE)


@dataclass(frozen=True, eq=False)
class Job:
    rule: str
    wildcards: dict[str, Any]
    outputs: list[Path]
    inputs: list["Job"]
    settings: Mapping[str, Any]
    fingerprint: str
    check: Callable[[], object] | None  # reads the user's file, so that a fault in it stops the study early


def job_key(rule: str, wildcards: Mapping[str, Any]) -> tuple[str, ...]:
    return (rule, *(str(wildcards[name]) for name in sorted(wildcards)))


def _method_sources(cell: Cell) -> list[Path]:
    classes = type(cell.method).__mro__
    modules = [*(kind.__module__ for kind in classes), *cell.method.modules()]
    modules += ["tomoreg.forward.spectrum"] if cell.method.uses_algebra(cell.iterations) else []
    ours = [module_path(name) for name in modules]
    theirs = [
        kind
        for kind in classes
        if kind.__module__.partition(".")[0] not in ("tomoreg", "pydantic", *sys.stdlib_module_names)
    ]
    return [path for path in ours if path] + [Path(inspect.getfile(kind)) for kind in theirs]


class Plan:
    """`jobs` lists each job after its inputs."""

    def __init__(self, config: Config) -> None:
        self.config, self.layout = config, Layout(Path(os.path.normpath(config.output)))
        self.setup = resolve_setup(config)
        self.cells = resolve_cells(config, self.setup)
        self.costs = Costs(config, self.setup, self.cells)
        self.jobs: dict[tuple[str, ...], Job] = {}
        self._grid: dict[str, Any] = {"grid": self.setup.grid_settings}
        self.producer: dict[Path, Job] = {}

        self.scripts = {
            "survey": "survey_" + config.survey.kind,
            "operator": "operator_" + config.survey.kind,
        }
        self._add_operator()
        for cell in self.cells:
            self._add_cell(cell)
        self.study = self._describe()
        self.figure_groups = figure_groups(self.study)
        self._add_presentation()

    def script(self, rule: str) -> Path:
        return script_path(self.scripts.get(rule, rule))

    def _add(
        self,
        rule: str,
        wildcards: dict[str, Any],
        outputs: Sequence[Path],
        inputs: Sequence[Path],
        settings: Mapping[str, Any],
        identity: object = None,
        sources: Sequence[Path] = (),
        check: Callable[[], object] | None = None,
    ) -> None:
        """`identity` stands in for the settings where they name a file whose content is what matters."""
        upstream = list(dict.fromkeys(self.producer[path] for path in inputs))
        code = source_digest(self.script(rule), *sources)
        parts = [settings if identity is None else identity, code, [job.fingerprint for job in upstream]]
        fingerprint = hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:32]
        job = self.jobs[job_key(rule, wildcards)] = Job(
            rule, wildcards, list(outputs), upstream, settings, fingerprint, check
        )
        self.producer.update(dict.fromkeys(outputs, job))

    def _add_operator(self) -> None:
        layout, setup, config = self.layout, self.setup, self.config
        self._add("survey", {}, [layout.survey], [], setup.survey | {"rows": setup.rows}, setup.identity)
        settings = self._grid | {"survey": setup.survey, "estimated_mb": self.costs.memory_mb("operator")}
        self._add(
            "operator",
            {},
            [layout.operator],
            [layout.survey],
            settings,
            self._grid,
            check=partial(preflight.check_matrix, setup),
        )
        if self.costs.has_spectrum:
            self._add("spectrum", {}, [layout.spectrum], [layout.operator], {})
        used = {"full", *(cell.coverage for cell in self.cells)}
        for name, coverage in config.coverages.items():
            # `open_operator` offers every coverage that makes sense, used or not.
            if name in used or (setup.symmetric and coverage.remove_pairs < setup.pairs):
                settings = self._grid | coverage.model_dump(mode="json")
                self._add(
                    "coverage",
                    {"coverage": name},
                    [layout.coverage(name)],
                    [layout.survey, layout.operator],
                    settings,
                )

    def _add_model(self, name: str) -> None:
        settings = self._grid | self.config.models[name].model_dump(mode="json")
        outputs = [self.layout.model(name)]
        if settings["kind"] != "file":
            self._add("generated_model", {"model": name}, outputs, [], settings)
            return
        identity = settings | {
            "path": (file_digest(settings["path"], f"models.{name}.path"), Path(settings["path"]).suffix)
        }
        self._add(
            "file_model",
            {"model": name},
            outputs,
            [],
            settings,
            identity,
            check=partial(preflight.check_model, settings),
        )

    def _add_data(self, cell: Cell, seed: int) -> None:
        layout, names = self.layout, {"model": cell.model, "coverage": cell.coverage, "seed": seed}
        outputs, inputs = (
            [layout.data(cell.model, cell.coverage, seed)],
            [layout.survey, layout.operator, layout.coverage(cell.coverage)],
        )
        if cell.measured:
            model = self.config.models[cell.model].model_dump(mode="json")
            identity = preflight.times_digest(cell.model, model, self.setup), model["background"]
            self._add(
                "measured_data", names, outputs, inputs, model | {"survey": self.setup.survey}, identity
            )
            return
        if layout.model(cell.model) not in self.producer:
            self._add_model(cell.model)
        self._add(
            "synthetic_data",
            names,
            outputs,
            [*inputs, layout.model(cell.model)],
            names | {"noise": self.config.noise[0]},
        )

    def _add_cell(self, cell: Cell) -> None:
        layout, names = self.layout, (cell.model, cell.coverage, cell.name)
        wildcards = dict(zip(("model", "coverage", "method"), names, strict=True))
        shared = [layout.operator, layout.coverage(cell.coverage)]
        settings = self._grid | cell.recipe | {"tolerance": self.config.tolerance}
        if cell.measured:
            settings |= self.config.models[cell.model].model_dump(include={"folds", "tuning"})
        elif self.costs.has_spectrum and cell.method.uses_algebra(cell.iterations):
            shared.append(layout.spectrum)
        identity = settings | {"file": None, "options": cell.method.model_dump(mode="json")}
        sources = _method_sources(cell)
        runs = [layout.reconstruction(*names, seed) for seed in cell.seeds]
        for seed, run in zip(cell.seeds, runs, strict=True):
            data = layout.data(cell.model, cell.coverage, seed)
            if data not in self.producer:
                self._add_data(cell, seed)
            self._add(
                "invert_measured" if cell.measured else "invert",
                wildcards | {"seed": seed},
                [run],
                [*shared, data],
                settings,
                identity,
                sources,
            )

        holes = [
            other.coverage
            for other in (cell, *self.cells)
            if self.config.coverages[other.coverage].remove_pairs
        ]
        context = [
            layout.data(cell.model, cell.coverage, 0) if cell.measured else layout.model(cell.model),
            *map(layout.coverage, holes[:1]),
        ]
        settings = {"cell": cell.described(), "hole": next(iter(holes), None)}
        self._add("summary", wildcards, [layout.summary(*names)], runs + context, settings)
        if cell.measured:
            files = [layout.velocity(*names, suffix) for suffix in ("zarr", "nc")]
            self._add("velocity", wildcards, files, [layout.coverage(cell.coverage), *runs], wildcards)

    def _describe(self) -> dict[str, Any]:
        """The study as the tables, figures and report take it, less what cannot change them."""
        config = self.config.model_dump(mode="json", exclude={"output", "threads"}) | self._grid
        config["seeds"] = sorted(config["seeds"])
        for section, field in (("models", "model"), ("coverages", "coverage"), ("methods", "name")):
            used = {getattr(cell, field) for cell in self.cells}
            config[section] = {name: settings for name, settings in config[section].items() if name in used}
        return {
            "config": config,
            "spectrum": self.costs.has_spectrum,
            "cells": [cell.described() for cell in self.cells],
        }

    def _add_presentation(self) -> None:
        layout, study = self.layout, self.study
        summaries = [job.outputs[0] for job in self.jobs.values() if job.rule == "summary"]
        setting = [
            job.outputs[0]
            for job in self.jobs.values()
            if "seed" not in job.wildcards and job.rule not in AGGREGATING
        ]
        tables = [layout.errors, layout.significance, *(layout.tables / name for name in TABLE_FILES)]
        self._add("tables", {}, tables, summaries, study)
        figures: list[Path] = []
        for group in self.figure_groups:
            files = group.files(layout)
            inputs = [path for paths in group.inputs(layout).values() for path in paths]
            self._add("figures", {"group": group.name}, files, inputs, asdict(group))
            figures += files
        self._add(
            "report",
            {},
            [layout.report],
            [*setting, *summaries, *tables, *figures],
            study,
            sources=templates(),
        )
