"""Users' files are read once before any job starts, so that a fault in one is a single early message."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.analysis.metric_names import SSIM
from tomoreg.analysis.own_metrics import check_metric
from tomoreg.config.schema import Config
from tomoreg.digests import file_digest
from tomoreg.errors import InputError
from tomoreg.forward.grid import AXES
from tomoreg.own_files import watched_files
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Geometry, Settings, Setup
from tomoreg.physics.table_data import TableData, without_repeats

# The keys that only some physics use. Each lists its own in `Physics.keys`.
_OPTIONAL_KEYS = (
    "grid.shape grid.box survey.wavelengths survey.layout survey.ground survey.cell survey.cell_km "
    "survey.length_unit survey.time_unit survey.velocity survey.contrast inversion.start "
    "inversion.bounds inversion.vertical_weight models.background"
)


def measured_table(
    name: str, model: Settings, physics: type[Physics], survey: Settings, setup: Setup
) -> TableData:
    if (
        model["path"] is None
        and survey["kind"] == "table"
        and (model["columns"] or model["format"] or model["decimal"])
    ):
        raise InputError(
            f"models.{name}: its times come from the survey's table. "
            "Move columns, format and decimal under `survey`."
        )
    if model["quantity"] == "residual" and "models.quantity" not in physics.keys:
        raise InputError(
            f"models.{name}.quantity: residuals need their sensitivities, from a survey of the kind `matrix` "
            "or `operator`. Give one, or give whole travel times."
        )
    table = physics.read_data(name, model, survey)
    if survey["kind"] != "table" and table.total != setup.rows:
        raise InputError(
            f"{model['path']}: it holds {table.total} times, but the survey has {setup.rows} rows. "
            "Give one time a row, in the same order."
        )
    pairs = len(np.unique(setup.geometry.survey.pair[table.survey_row])) if setup.geometry else setup.pairs
    if table.fold is None and pairs < 2 * (folds := model["folds"]):
        raise InputError(
            f"models.{name}.folds: {folds} folds need {2 * folds} pairs, and the survey has {pairs}. "
            "Use fewer."
        )
    return table


def metric_files(config: Config) -> dict[str, list[Path]]:
    """The files of each user's metric: its own, and then the modules and data that it reads."""
    for name, metric in config.metrics.items():
        file_digest(metric.file, f"metrics.{name}.file")  # refuses one that is missing
    return {name: watched_files(Path(own.file)) for name, own in config.metrics.items()}


def try_metrics(config: Config, shape: tuple[int, ...]) -> None:
    for name, metric in config.metrics.items():
        from tomoreg.analysis.runs import COLUMNS  # on demand: it imports pandas

        if name in (*COLUMNS, SSIM, *AXES, "bias", "standard_deviation", "point"):
            raise InputError(f"metrics.{name}: the results already have a column of that name. Rename it.")
        check_metric(name, metric.file, shape)


def _idle_keys(config: Config, physics: type[Physics], models: Iterable[str]) -> list[str]:
    sections: dict[str, Any] = {"grid": config.grid, "survey": config.survey, "inversion": config.inversion}
    sections |= {f"models.{name}": config.models[name] for name in models}
    idle = set(_OPTIONAL_KEYS.split()) - set(physics.keys.split())
    return [
        f"{title}.{key}"
        for title, section in sections.items()
        for key in section.model_dump(exclude_defaults=True)
        if f"{title.partition('.')[0]}.{key}" in idle
    ]


def notices(
    config: Config, physics: type[Physics], survey: Settings, setup: Setup, tables: Mapping[str, TableData]
) -> list[str]:
    """How the user's tables were interpreted, and which settings do nothing."""
    sources: list[Geometry | TableData] = [*([setup.geometry] if setup.geometry else []), *tables.values()]
    said = [
        sentence for kind in ("notes", "warnings") for source in sources for sentence in source.facts[kind]
    ]
    if idle := _idle_keys(config, physics, tables):
        said.append(f"No effect with {survey.get('rays', 'straight')} rays: {', '.join(idle)}.")
    return without_repeats(said)
