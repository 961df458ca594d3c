"""The rows of a store of data, and the measured data of a user's table on them."""

import logging
from collections.abc import Callable

import numpy as np
import xarray as xr

from tomoreg.folds import split_pairs
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import survey_facts
from tomoreg.physics.sensors import with_sensor_names
from tomoreg.physics.table_data import TableData


def rows_of_survey(survey: xr.Dataset, rows: np.ndarray) -> xr.Dataset:
    part = survey.drop_vars("base_pairs", errors="ignore").isel(datum=rows).drop_attrs()
    part = part.assign_coords(datum=np.arange(len(rows))).assign(survey_row=("datum", rows))
    return part.assign_attrs(survey_facts(survey.attrs))


def measured_data(
    table: TableData, survey: xr.Dataset, rows: np.ndarray, physics_of: Callable[[xr.Dataset], Physics]
) -> xr.Dataset:
    """The table's data on these `rows` of the survey."""
    kept = np.isin(table.survey_row, rows)
    columns = {"observed": table.values, "error": table.errors, "row": table.file_row, "fold": table.fold}
    data = rows_of_survey(survey, table.survey_row[kept])
    data = data.assign({name: ("datum", v[kept]) for name, v in columns.items() if v is not None})
    data = with_sensor_names(data, {end: names[kept] for end, names in table.names.items()})
    physics, warnings = physics_of(data), list(table.facts["warnings"])
    if count := "fold" in data and split_pairs(physics.pairs, data["fold"].values):
        warnings.append(
            f"The fold column puts repeats or reversed paths of {count} source–receiver pairs in different "
            "folds. Their errors are probably shared, so cross-validation will favour too close a fit."
        )
    data = physics.with_background(data.assign_attrs(table.facts, warnings=warnings))
    for warning in data.attrs["warnings"][len(table.facts["warnings"]) :]:  # the table's own are printed
        logging.getLogger("tomoreg").warning(warning)
    return data
