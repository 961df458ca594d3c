"""The data that are inverted: a true model's with one draw of noise, or those of a user's table."""

import logging
from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr

from tomoreg.errors import InputError
from tomoreg.folds import split_pairs
from tomoreg.forward.noise import draw_noise
from tomoreg.native.vectors import norm
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import survey_facts
from tomoreg.physics.sensors import with_sensor_names
from tomoreg.physics.table_data import TableData
from tomoreg.stores.datasets import on_grid, reference_of


def rows_of_survey(survey: xr.Dataset, rows: np.ndarray) -> xr.Dataset:
    part = survey.drop_vars("base_pairs", errors="ignore").isel(datum=rows).drop_attrs()
    part = part.assign_coords(datum=np.arange(len(rows))).assign(survey_row=("datum", rows))
    return part.assign_attrs(survey_facts(survey.attrs))


def synthetic_data(
    physics: Physics, truth: xr.Dataset, level: float, seed: int, labels: Sequence[str]
) -> xr.Dataset:
    """`level` is a share of the signal: the whole data, or the delays that a perturbation causes.

    `labels` name the model and the coverage, each of which has its own draw.
    """
    reference, is_velocity = reference_of(truth), not physics.stores_operator
    if is_velocity:
        clean = physics.predict(truth["velocity"].values.astype(float))
    else:
        clean = physics.operator.matvec(truth["model"].values.ravel())
    signal = clean if reference is None else clean - physics.predict(reference)
    noise = draw_noise(signal, level, seed, *labels)
    observed = (clean + noise).astype(float if is_velocity else np.float32)
    if not 0 < (noise_norm := norm(observed - clean)) < np.inf:
        raise InputError(
            f"models.{labels[0]}: its data are zero or out of range, or `noise` is too small for float32. "
            "Check that the rays cross the model's anomalies."
        )
    if is_velocity and observed.min() <= 0:
        raise InputError(
            f"noise: {level:g} takes the data of the shortest paths below zero. It is a share of the whole "
            f"data of '{labels[0]}', so try {clean.min() / np.abs(noise).max() * level / 2:.1g} or less."
        )
    data = physics.store.assign(clean=("datum", clean), observed=("datum", observed))
    known = {} if reference is None else on_grid(reference=reference)
    return data.assign(known).assign_attrs(noise_norm=noise_norm)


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
            f"The fold column parts the repeats or the two directions of {count} pairs, "
            "which flatters a close fit."
        )
    data = physics.with_background(data.assign_attrs(table.facts, warnings=warnings))
    for warning in data.attrs["warnings"][len(table.facts["warnings"]) :]:  # the table's own have been said
        logging.getLogger("tomoreg").warning(warning)
    return data
