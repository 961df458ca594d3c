"""A run's velocities on the user's own coordinates, as `velocity/*.nc` holds them."""

from typing import Any

import numpy as np
import xarray as xr

from tomoreg.forward.grid import AXES, Grid
from tomoreg.measured.bent.plane import Plane

_FIELDS = {
    "velocity": "velocity",
    "start_velocity": "velocity of the starting model",
    "spread": "standard deviation of the velocity between folds",
    "coverage": "length of ray in the cell",
    "recovery_input": "relative velocity change of the checkerboard",
    "recovery": "relative velocity change recovered from the checkerboard",
}
_FACTS = "status message no_verdict parameter chi2 cv_misfit misfit_unit physics format_version"
_ALONG_Y = 0.05  # a section whose direction has less x than this is indexed by y


def _in_plane(dataset: xr.Dataset, plane: Plane) -> xr.Dataset:
    """A section, indexed by the user's own x. If it is oblique, y and the distance along it come too."""
    distance = dataset["x"].values
    section = dataset.squeeze("y", drop=True)
    if tuple(plane.direction) == (1, 0):
        return section
    x, y = plane.horizontal(distance).T
    index = "x" if abs(plane.direction[0]) >= _ALONG_Y else "y"
    section = section.drop_vars("x").rename_dims({"x": index} if index == "y" else {})
    return section.assign_coords(x=(index, x), y=(index, y), distance=(index, distance))


def _with_units(dataset: xr.Dataset, length: str, velocity: str) -> xr.Dataset:
    units = dict.fromkeys([*AXES, "distance", "coverage"], length) | {"recovery_input": "1", "recovery": "1"}
    for name, variable in dataset.variables.items():
        variable.attrs = {"long_name": _FIELDS[str(name)]} if name in _FIELDS else {}
        if unit := units.get(str(name), velocity):
            variable.attrs["units"] = unit
    return dataset


def _below_ground(fields: dict[str, np.ndarray], grid: Grid, survey: xr.Dataset, unit: str) -> xr.Dataset:
    dataset = xr.Dataset({name: (AXES, values) for name, values in fields.items()}, grid.coords)
    if plane := survey.attrs.get("plane"):
        dataset = _in_plane(dataset, Plane(**plane))
    dataset = _with_units(dataset, survey.attrs.get("length_unit", ""), unit)
    dataset["z"].attrs["positive"] = "up" if grid.step[2] < 0 else "down"
    return dataset


def velocity_dataset(run: xr.Dataset, grid: Grid, survey: xr.Dataset, coverage: xr.Dataset) -> xr.Dataset:
    fields = {name: run[name].values for name in _FIELDS if name in run}
    rays, unit = survey.attrs.get("rays", "straight"), run.attrs.get("velocity_unit", "")
    if rays == "great-circle":
        from tomoreg.measured.sphere.grid import MapGrid  # on demand: it imports pyproj
        from tomoreg.measured.sphere.netcdf import map_dataset

        dataset = map_dataset(MapGrid.from_attrs(survey.attrs, grid), fields, unit)
    elif rays == "bent":
        dataset = _below_ground(fields, grid, survey, unit)
    else:
        dataset = _below_ground(fields | {"coverage": coverage["sensitivity"].values}, grid, survey, unit)
        dataset["coverage"].attrs = {"long_name": "sum of the absolute kernels"}
    facts: dict[str, Any] = {"physics": "straight rays in a constant background"}
    facts |= {name: run.attrs[name] for name in _FACTS.split() if run.attrs.get(name) not in (None, "")}
    return dataset.assign_attrs(facts)
