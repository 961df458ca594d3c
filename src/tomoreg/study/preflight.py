"""Users' files are read once before any job starts, so that a fault in one is a single early message."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from tomoreg.config.schema import Config
from tomoreg.errors import InputError
from tomoreg.measured.table_data import TableData, read_table_data, without_repeats
from tomoreg.readers.matrices.read import read_matrix
from tomoreg.study.setup import Setup, array_digest

if TYPE_CHECKING:
    from tomoreg.study.study import Study

_ONLY_FOR = {  # the rays with which a key has an effect
    **dict.fromkeys(["survey.wavelengths", "models.background"], ("straight",)),
    **dict.fromkeys(["survey.ground", "survey.cell"], ("bent",)),
    **dict.fromkeys(["inversion.start", "inversion.bounds", "inversion.vertical_weight"], ("bent",)),
    **dict.fromkeys(
        ["grid.shape", "grid.box", "survey.length_unit", "survey.time_unit"], ("straight", "bent")
    ),
    **dict.fromkeys(["survey.velocity", "survey.contrast"], ("bent", "great-circle")),
    "survey.cell_km": ("great-circle",),
}


def check(script: str, wildcards: Mapping[str, str], study: "Study") -> None:
    """Read the file that a job of this script is about to read, if it has one."""
    if script == "file_model" and int(wildcards.get("seed", study.config.seeds[0])) == study.config.seeds[0]:
        from tomoreg.models.from_file import model_from_settings  # on demand: it imports xarray

        settings = study.config.models[wildcards["model"]].model_dump(mode="json")
        study.notices += model_from_settings({"grid": study.grid} | settings).attrs.get("warnings", [])
    elif script == "operator_matrix":
        survey, (nx, ny, nz) = study.setup.survey, study.setup.grid.shape
        read_matrix(survey["path"], shape=(nx, ny, nz), order=survey["order"], variable=survey["variable"])


def _check_folds(name: str, table: TableData, folds: int, setup: Setup) -> None:
    if table.fold is not None:
        if len(np.unique(table.fold)) < 2:
            raise InputError(
                f"models.{name}: the table's `fold` column puts all rows in one fold. Give two or more, or "
                "remove the column."
            )
        return
    pairs = len(np.unique(setup.geometry.survey.pair[table.survey_row])) if setup.geometry else setup.pairs
    if pairs < 2 * folds:
        raise InputError(
            f"models.{name}.folds: {folds} folds need {2 * folds} pairs, "
            f"and the survey has {pairs}. Use fewer."
        )


def measured_table(name: str, model: Mapping[str, Any], setup: Setup) -> TableData:
    table = read_table_data(model, setup.survey)
    if setup.geometry is None and table.total != setup.rows:
        raise InputError(
            f"{model['path']}: it holds {table.total} times, but the survey has {setup.rows} rows. "
            "Give one time a row, in the same order."
        )
    _check_folds(name, table, model["folds"], setup)
    return table


def times_digest(table: TableData) -> str:
    return array_digest(table.values, table.errors, *([] if table.fold is None else [table.fold]))


def _idle_keys(config: Config, setup: Setup, models: Iterable[str]) -> list[str]:
    sections = {"grid": config.grid, "survey": config.survey, "inversion": config.inversion}
    sections |= {f"models.{name}": config.models[name] for name in models}
    return [
        f"{title}.{key}"
        for title, section in sections.items()
        for key in section.model_dump(exclude_defaults=True)
        if setup.rays not in _ONLY_FOR.get(f"{title.partition('.')[0]}.{key}", [setup.rays])
    ]


def notices(config: Config, setup: Setup, tables: Mapping[str, TableData]) -> list[str]:
    """How the user's tables were taken, and which settings do nothing."""
    sources = [*([setup.geometry] if setup.geometry else []), *tables.values()]
    said = [
        sentence for kind in ("notes", "warnings") for source in sources for sentence in source.facts[kind]
    ]
    if idle := _idle_keys(config, setup, tables):
        said.append(f"No effect with {setup.rays} rays: {', '.join(idle)}.")
    return without_repeats(said)
