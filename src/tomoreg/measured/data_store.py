"""The stores of a table's survey and of its data."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from tomoreg.measured.background import background_velocity
from tomoreg.measured.folds import split_pairs
from tomoreg.measured.geometry import Geometry
from tomoreg.measured.limits import kernel_warnings
from tomoreg.measured.physics import Observations
from tomoreg.measured.table_data import TableData
from tomoreg.stores.datasets import survey_dataset


def geometry_dataset(geometry: Geometry, rays: str) -> xr.Dataset:
    dataset = survey_dataset(geometry.survey).assign_attrs(geometry.facts, rays=rays)
    if geometry.ground is None:
        return dataset
    return dataset.assign(ground=(("ground_point", "axis"), geometry.ground))


def survey_facts(survey: xr.Dataset) -> dict[str, Any]:
    """What a table's survey says of itself, and hands on to the stores that are made from it."""
    names = "rays planar length_unit plane layout refinement centre_latitude centre_longitude"
    return {name: survey.attrs[name] for name in names.split() if name in survey.attrs}


def rows_of_survey(survey: xr.Dataset, rows: np.ndarray) -> xr.Dataset:
    part = survey.isel(datum=rows).drop_attrs().assign_coords(datum=np.arange(len(rows)))
    return part.assign(survey_row=("datum", rows)).assign_attrs(survey_facts(survey))


def _fold_warnings(data: xr.Dataset) -> list[str]:
    count = split_pairs(data["pair"].values, data["fold"].values) if "fold" in data else 0
    if not count:
        return []
    return [
        f"The fold column parts the repeats or the two directions of {count} pairs, "
        "which flatters a close fit."
    ]


def data_dataset(table: TableData, survey: xr.Dataset, covered: np.ndarray) -> xr.Dataset:
    """The data of the survey's rows that are `covered`."""
    kept = np.isin(table.survey_row, covered)
    columns = {"observed": table.values, "error": table.errors, "row": table.file_row, "fold": table.fold}
    data = rows_of_survey(survey, table.survey_row[kept])
    data = data.assign({name: ("datum", v[kept]) for name, v in columns.items() if v is not None})
    return data.assign_attrs(table.facts, warnings=table.facts["warnings"] + _fold_warnings(data))


def observations_of(data: xr.Dataset) -> Observations:
    errors = data["error"].values if "error" in data else None
    return Observations(np.arange(data.sizes["datum"]), data["observed"].values, errors)


def path_lengths(data: xr.Dataset) -> np.ndarray:
    """From end to end. On a map they are chords of the unit sphere, which serve to order the paths."""
    ends = np.array([data["source"].values, data["receiver"].values])
    if data.attrs.get("rays") == "great-circle":
        longitude, latitude = np.radians(ends[..., 0]), np.radians(ends[..., 1])
        around = np.cos(latitude)
        ends = np.stack([around * np.cos(longitude), around * np.sin(longitude), np.sin(latitude)], axis=-1)
    return np.linalg.norm(ends[1] - ends[0], axis=1)


def with_background(
    data: xr.Dataset, matrix: sparse.csr_array, has_rays: bool, velocity: float | str
) -> xr.Dataset:
    """For straight rays, whose rows are kernels, or for a user's matrix of path lengths."""
    observed, row_sums = observations_of(data), matrix @ np.ones(matrix.shape[1])
    lengths = path_lengths(data) if has_rays else row_sums
    if isinstance(velocity, str):
        velocity = background_velocity(observed.values, observed.errors, lengths)
    delays = observed.values - lengths / velocity
    data = data.assign(
        background_time=("datum", lengths / velocity),
        # A row of the operator times this is the time's sensitivity to the relative slowness.
        row_scale=("datum", (lengths if has_rays else np.ones(len(lengths))) / velocity),
    )
    return data.assign_attrs(
        background_velocity=velocity,
        background_chi2=None if observed.errors is None else float(np.mean((delays / observed.errors) ** 2)),
        warnings=data.attrs["warnings"] + (kernel_warnings(row_sums) if has_rays else []),
    )
