"""A map's coordinates after the CF conventions, so that GIS tools know where it lies."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from tomoreg.physics.sphere.arcs import EARTH_RADIUS_KM, within_180
from tomoreg.physics.sphere.grid import METRES_PER_KM, MapGrid
from tomoreg.physics.subject import titled

_ABOUT = {
    "Conventions": "CF-1.8",
    "title": "Surface-wave velocity map",
    "source": "tomoreg",
    "history": "Inverted from the mean slownesses of great-circle paths",
}
_CF_SPELLING = {"m/s": "m s-1", "km/s": "km s-1"}
_PERIOD = {
    "s": {"long_name": "period", "units": "s"},
    "number": {"long_name": "number of the period in the table, which does not give its seconds"},
}
_NO_FILL = {"_FillValue": None}


def on_map(fields: xr.Dataset, map_grid: MapGrid, facts: Mapping[Any, Any]) -> xr.Dataset:
    """The fields come out as (y, x), the order that GDAL needs. `facts` are those of one period's data."""
    fields, projection = fields.squeeze("z", drop=True).transpose(..., "y", "x"), map_grid.projection
    for variable in fields.data_vars.values():
        variable.attrs["grid_mapping"] = "crs"
        if variable.attrs.get("units") in _CF_SPELLING:
            variable.attrs["units"] = _CF_SPELLING[variable.attrs["units"]]
    for name in "xy":
        attrs = {
            "standard_name": f"projection_{name}_coordinate",
            "long_name": f"{name} in the equal-area projection",
            "units": "m",
            "axis": name.upper(),
        }
        fields.coords[name] = xr.Variable(name, METRES_PER_KM * fields[name].values, attrs, _NO_FILL)
    for name, toward, degrees in zip(
        ("latitude", "longitude"), ("north", "east"), map_grid.cell_degrees, strict=True
    ):
        attrs = {"standard_name": name, "long_name": name, "units": f"degrees_{toward}"}
        fields.coords[name] = xr.Variable(("y", "x"), degrees.T, attrs, _NO_FILL)
    mapping = {
        "grid_mapping_name": "lambert_azimuthal_equal_area",
        "latitude_of_projection_origin": projection.latitude,
        "longitude_of_projection_origin": within_180(projection.longitude),
        "false_easting": 0.0,
        "false_northing": 0.0,
        "earth_radius": EARTH_RADIUS_KM * METRES_PER_KM,
        "crs_wkt": projection.crs.to_wkt(),
    }
    if "periods" in facts:
        fields.coords["period"] = xr.Variable(
            (), facts["periods"][0], _PERIOD[facts["period_unit"]], _NO_FILL
        )
    known = {name: facts[name] for name in ("wave", "velocity_type") if name in facts}
    about = _ABOUT | known | {"title": titled(_ABOUT["title"], facts)}
    return fields.assign(crs=((), np.int32(0), mapping)).assign_attrs(about)
