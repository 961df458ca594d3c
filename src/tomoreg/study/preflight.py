"""Users' files are read once before any job starts, so that a fault in one is a single early message."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tomoreg.config.measured import InversionSettings
from tomoreg.config.schema import Config
from tomoreg.errors import InputError, nearest
from tomoreg.measured.geometry import FITTED_STARTS, Geometry
from tomoreg.measured.table_data import TableData, read_table_data, without_repeats
from tomoreg.readers.matrices.read import read_matrix
from tomoreg.study.setup import Setup, array_digest

if TYPE_CHECKING:
    from tomoreg.study.study import Study

_DECADES_OFF = 1.3  # a factor of 20: more than ground differs, and less than units do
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


def _true_velocity_warnings(name: str, study: "Study") -> list[str]:
    from tomoreg.measured.data_store import geometry_dataset  # on demand: these import xarray
    from tomoreg.measured.true_model import true_velocity

    setup, model = study.setup, study.config.models[name].model_dump(mode="json")
    assert setup.geometry is not None
    survey = geometry_dataset(setup.geometry, setup.rays)
    return true_velocity(name, model, survey, setup.grid, setup.survey).attrs.get("warnings", [])


def check(script: str, wildcards: Mapping[str, str], study: "Study") -> None:
    """Read the file that a job of this script is about to read, if it has one."""
    first_seed = study.config.seeds[0]
    if script == "file_model" and int(wildcards.get("seed", first_seed)) == first_seed:
        from tomoreg.models.from_file import model_from_settings  # on demand: it imports xarray

        settings = study.config.models[wildcards["model"]].model_dump(mode="json")
        study.notices += model_from_settings({"grid": study.grid} | settings).attrs.get("warnings", [])
    elif script == "true_model_traced" and int(wildcards.get("seed", first_seed)) == first_seed:
        study.notices += _true_velocity_warnings(wildcards["model"], study)
    elif script == "operator_matrix":
        survey, (nx, ny, nz) = study.setup.survey, study.setup.grid.shape
        read_matrix(survey["path"], shape=(nx, ny, nz), order=survey["order"], variable=survey["variable"])


def _check_folds(name: str, table: TableData, folds: int, setup: Setup) -> None:
    if table.fold is not None:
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


def check_inversion(settings: InversionSettings, geometry: Geometry, tables: Iterable[TableData]) -> None:
    """Read the starting model of bent rays. It and the bounds have to be in the unit of the picks."""
    velocities = {}
    if settings.start not in FITTED_STARTS:
        from tomoreg.measured.given_velocity import velocity_from  # on demand: it is slow to import

        if isinstance(settings.start, str) and not Path(settings.start).exists():
            raise InputError(
                f"inversion.start: there is no file '{settings.start}'. "
                + nearest(settings.start, FITTED_STARTS)
            )
        assert geometry.site is not None
        velocities["start"] = float(np.median(velocity_from(settings.start, geometry.site)))
    lowest, highest = settings.bounds
    for table in tables:
        apparent = float(np.median(geometry.survey.length[table.survey_row] / table.values))
        wrong = [
            key for key, velocity in velocities.items() if abs(np.log10(velocity / apparent)) > _DECADES_OFF
        ]
        if (highest or np.inf) < apparent or (lowest or 0) > apparent * 10**_DECADES_OFF:
            wrong.append("bounds")
        if wrong:
            unit = table.facts["velocity_unit"] or "the table's length over its time"
            raise InputError(
                f"inversion.{wrong[0]}: it cannot fit the picks, whose offset over time is typically "
                f"{apparent:.4g}. Give velocities of that size, in {unit}."
            )


def times_digest(table: TableData) -> str:
    return array_digest(table.values, table.errors, *([] if table.fold is None else [table.fold]))


def _idle_keys(config: Config, setup: Setup, models: Iterable[str]) -> list[str]:
    sections: dict[str, Any] = {"grid": config.grid, "survey": config.survey, "inversion": config.inversion}
    sections |= {f"models.{name}": config.models[name] for name in models}
    return [
        f"{title}.{key}"
        for title, section in sections.items()
        for key in section.model_dump(exclude_defaults=True)
        if setup.rays not in _ONLY_FOR.get(f"{title.partition('.')[0]}.{key}", [setup.rays])
    ]


def notices(config: Config, setup: Setup, tables: Mapping[str, TableData]) -> list[str]:
    """How the user's tables were taken, and which settings do nothing."""
    sources: list[Geometry | TableData] = [*([setup.geometry] if setup.geometry else []), *tables.values()]
    said = [
        sentence for kind in ("notes", "warnings") for source in sources for sentence in source.facts[kind]
    ]
    if idle := _idle_keys(config, setup, tables):
        said.append(f"No effect with {setup.rays} rays: {', '.join(idle)}.")
    return without_repeats(said)
