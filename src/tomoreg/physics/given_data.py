"""A true model's data from another program: a value for each row of the survey."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from tomoreg.errors import InputError
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Settings
from tomoreg.physics.parameterization import Observations
from tomoreg.readers.arrays.numpy_files import read_vector
from tomoreg.readers.tables.picks import read_measured

_AS_MEASURED = {"error": None, "relative_error": None}


class Given(NamedTuple):
    """In the order of the survey's rows, and in the quantity that the physics predicts."""

    values: np.ndarray
    errors: np.ndarray | None
    warnings: list[str]


def _from_table(
    name: str, table: Settings, physics: Physics, survey: Settings
) -> tuple[Observations, list[str]]:
    if survey["kind"] == "table" and Path(table["path"]).samefile(survey["path"]):
        if table["columns"] or table["format"] or table["decimal"]:
            raise InputError(
                f"models.{name}.data: it is the survey's table. "
                "Move columns, format and decimal under `survey`."
            )
        table = {**table, "path": None}
    if physics.stores_operator:
        picks = read_measured({**table, **_AS_MEASURED, "quantity": "residual"}, survey)
        assert picks.datum is not None and picks.time is not None
        return Observations(picks.datum, picks.time, picks.error), list(picks.warnings)
    read = physics.read_data(name, {**table, **_AS_MEASURED}, survey)
    data = Observations(read.survey_row, read.values, read.errors)
    in_its_unit = type(physics)(physics.store.assign_attrs(read.facts), physics.grid)
    return in_its_unit.as_synthetic(data), read.facts["warnings"]


def read_given(name: str, table: Settings, physics: Physics, survey: Settings) -> Given:
    """`table` holds the settings of `data` in the model of this `name`. `physics` is the whole survey's."""
    if not (path := Path(table["path"])).is_file():
        raise InputError(
            f"models.{name}.data: there is no file '{path}'. Give its path, from the folder you run in."
        )
    if path.suffix.lower() == ".npy":
        values = read_vector(path, is_positive=not physics.stores_operator)
        data, warnings = Observations(np.arange(len(values)), values, None), list[str]()
    else:
        data, warnings = _from_table(name, table, physics, survey)
    data = data[np.argsort(data.rows)]
    if not np.array_equal(data.rows, physics.rows):
        raise InputError(
            f"{path}: it has a usable value for {len(np.unique(data.rows))} rows, but the survey has "
            f"{len(physics.rows)}. Give one value for each row, in the same order."
        )
    if not data.values.any():
        raise InputError(f"{path}: all its values are zero. Give the data of the model '{name}'.")
    return Given(data.values, data.errors, warnings)
