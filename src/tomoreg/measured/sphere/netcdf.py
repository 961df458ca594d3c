"""Maps as a dataset that follows the CF conventions, so that GIS tools know where it lies."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from tomoreg.measured.sphere.arcs import EARTH_RADIUS_KM, within_180
from tomoreg.measured.sphere.grid import METRES_PER_KM, MapGrid

_GRID_MAPPING = "crs"
_ABOUT = {
    "Conventions": "CF-1.8",
    "title": "Surface-wave velocity map",
    "source": "tomoreg",
    "history": "Inverted from the mean slownesses of great-circle paths",
}
_CF_SPELLING = {"m/s": "m s-1", "km/s": "km s-1"}


def _described(velocity_unit: str) -> dict[str, dict[str, str]]:
    unit = _CF_SPELLING.get(velocity_unit, velocity_unit)
    return {
        "velocity": {"long_name": "surface-wave velocity", "units": unit},
        "start_velocity": {"long_name": "velocity of the best uniform model", "units": unit},
        "spread": {"long_name": "standard deviation of the velocity between folds", "units": unit},
        "coverage": {"long_name": "length of path in the cell", "units": "km"},
        "recovery_input": {"long_name": "relative velocity change of the checkerboard", "units": "1"},
        "recovery": {"long_name": "relative velocity change recovered from the checkerboard", "units": "1"},
    }


def _axis(map_grid: MapGrid, index: int, name: str) -> xr.Variable:
    attrs = {
        "standard_name": f"projection_{name}_coordinate",
        "long_name": f"{name} in the equal-area projection",
        "units": "m",
        "axis": name.upper(),
    }
    return xr.Variable(name, METRES_PER_KM * map_grid.grid.centres(index), attrs, {"_FillValue": None})


def _degrees(values: np.ndarray, name: str, toward: str) -> xr.Variable:
    attrs = {"standard_name": name, "long_name": name, "units": f"degrees_{toward}"}
    return xr.Variable(("y", "x"), values.T, attrs, {"_FillValue": None})


def _grid_mapping(map_grid: MapGrid) -> xr.Variable:
    crs = map_grid.projection.crs
    attrs = {
        "grid_mapping_name": "lambert_azimuthal_equal_area",
        "latitude_of_projection_origin": map_grid.projection.latitude,
        "longitude_of_projection_origin": within_180(map_grid.projection.longitude),
        "false_easting": 0.0,
        "false_northing": 0.0,
        "earth_radius": EARTH_RADIUS_KM * METRES_PER_KM,
        "crs_wkt": crs.to_wkt(),
    }
    return xr.Variable((), np.int32(0), attrs)


def map_dataset(map_grid: MapGrid, fields: Mapping[str, np.ndarray], velocity_unit: str) -> xr.Dataset:
    """`fields` are arrays on the grid. They come out as (y, x), the order that GDAL needs."""
    latitude, longitude = map_grid.cell_degrees
    described = _described(velocity_unit)
    variables = {
        name: xr.Variable(
            ("y", "x"),
            np.reshape(values, latitude.shape).T,
            described.get(name, {"long_name": name}) | {"grid_mapping": _GRID_MAPPING},
        )
        for name, values in fields.items()
    }
    coords = {
        "x": _axis(map_grid, 0, "x"),
        "y": _axis(map_grid, 1, "y"),
        "latitude": _degrees(latitude, "latitude", "north"),
        "longitude": _degrees(longitude, "longitude", "east"),
    }
    return xr.Dataset(variables | {_GRID_MAPPING: _grid_mapping(map_grid)}, coords, _ABOUT)
