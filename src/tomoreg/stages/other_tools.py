"""The files under export/: a run's model as GIS tools, GMT and ParaView expect it, and as a table of cells.

These programs draw an array's last dimension to the right and the one before it upward, and GDAL and GMT
ignore the attribute `positive`. So the dimensions are in CF's order, (elevation, y, x), they all ascend, and
the vertical one is an elevation even where the survey's z is a depth.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tomoreg.forward.grid import AXES
from tomoreg.physics.base import Physics
from tomoreg.physics.plane import Plane
from tomoreg.physics.subject import period_column
from tomoreg.physics.trusted import trusted_cells
from tomoreg.stores.run_facts import NO_RESULT

AIR, UNRESOLVED, RESOLVED = _FLAGS = np.arange(3, dtype=np.int8)
_MASK = {
    "long_name": "whether the cell is air, and whether the data resolve it",
    "flag_values": _FLAGS,
    "flag_meanings": "air unresolved resolved",
}
_SCORED = _MASK | {
    "long_name": "whether the cell is air, and whether the metrics score it",
    "flag_meanings": "air unscored scored",
}
_WITHOUT_ENSEMBLE = "No uncertainty was computed, so a cell counts as resolved wherever the data cover it."
_LONG_NAMES = {
    "x": "x",
    "y": "y",
    "distance": "distance along the section",
    "elevation": "elevation",
    "interface": "number of the interface",
    "ground": "elevation of the ground surface",
    "depth": "depth below the ground surface",
}
_POSITIONS = ("longitude", "latitude", "x", "y", "distance", "elevation", "depth")


def export_dataset(physics: Physics, run: xr.Dataset, coverage: xr.Dataset, fields: xr.Dataset) -> xr.Dataset:
    """The `fields` that `velocity_dataset` gave for this run, with `mask`, `ground` and `depth`.

    The values on a user's mesh are left out, since they form no raster.
    """
    is_trusted = run.attrs.get("status") not in NO_RESULT and trusted_cells(physics, run, coverage)
    about = _MASK | ({} if "resolution" in run else {"comment": _WITHOUT_ENSEMBLE})
    added = _located(physics, _mask_and_ground(physics, is_trusted, about), coverage)
    fields = fields.drop_dims("cell", errors="ignore").copy()
    fields = fields.assign({name: own.variable for name, own in added.data_vars.items()})
    return _upright(fields, physics, "measured")


def synthetic_dataset(
    physics: Physics, run: xr.Dataset, truth: xr.Dataset, coverage: xr.Dataset, method: str
) -> xr.Dataset:
    """A reconstruction beside its true model: their velocities, if the study has any."""
    name = "velocity" if "velocity" in truth else "model"
    units = {"units": truth.attrs.get("velocity_unit", "")} if name == "velocity" else {}
    found = run[name].values * (np.nan if run.attrs["status"] in NO_RESULT else 1)
    fields = {name: (found, f"reconstructed {name}"), f"true_{name}": (truth[name].values, f"true {name}")}
    variables = {
        key: (AXES, values.astype(np.float32), {"long_name": about} | (units if any(units.values()) else {}))
        for key, (values, about) in fields.items()
    }
    is_scored = truth["mask"].values > 0 if "mask" in truth else True
    located = _located(physics, _mask_and_ground(physics, is_scored, _SCORED).assign(variables), coverage)
    located.attrs |= {"physics": physics.name, "method": method, "status": run.attrs["status"]}
    return _upright(located, physics, "synthetic").assign_attrs(title="Reconstruction and true model")


def _up(physics: Physics) -> int:
    """The factor that takes the survey's z to an elevation. The z of a plan is left as it is."""
    return -1 if physics.grid.step[2] > 0 and physics.grid.shape[2] > 1 else 1


def _located(physics: Physics, fields: xr.Dataset, coverage: xr.Dataset) -> xr.Dataset:
    """On the user's coordinates. `locate` adds a matrix's own `mask`, which the `flags` replace."""
    return (
        physics.locate(fields, coverage).drop_vars(["mask", "coverage"], errors="ignore").rename(flags="mask")
    )


def _mask_and_ground(physics: Physics, is_trusted: np.ndarray | bool, about: Mapping[str, Any]) -> xr.Dataset:
    flags = np.where(physics.depth < 0, AIR, np.where(is_trusted, RESOLVED, UNRESOLVED))
    added = xr.Dataset({"flags": (AXES, flags, about)}, physics.grid.coords)
    if physics.surface is not None:
        added["ground"] = AXES[:2], _up(physics) * physics.surface + 0.0  # adding zero turns −0 into 0
        added["depth"] = AXES, physics.depth.astype(np.float32)
    return added


def _upright(fields: xr.Dataset, physics: Physics, kind_of_data: str) -> xr.Dataset:
    """A section, a plan or a volume on CF's axes. An oblique section is indexed by the distance along it."""
    if physics.view == "map":  # `locate` has put it on those axes
        return fields
    fields = fields.assign_coords(z=_up(physics) * fields["z"].variable + 0.0).rename(z="elevation")
    if "distance" in fields.coords:
        fields = fields.swap_dims({fields["distance"].dims[0]: "distance"})
    if thin := [name for name in ("elevation", "y", "x") if fields.sizes.get(name) == 1]:
        fields = fields.squeeze(thin[0])
    if "y" not in fields.coords and (plane := Plane.of(physics.store.attrs)):  # the section runs along x
        fields = fields.assign_coords(y=float(plane.origin[1]))
    if fields["y"].ndim == 0 and fields["y"] == 0:  # as for a table that has no y
        fields = fields.drop_vars("y")
    axes = [name for name in ("elevation", "y", "x", "distance") if name in fields.dims]
    fields = fields.sortby(axes).transpose(..., *axes)

    for name in filter(fields.__contains__, _LONG_NAMES):
        has_unit = physics.length_unit and name != "interface"
        fields[name].attrs = {"long_name": _LONG_NAMES[name]}
        fields[name].attrs |= {"units": physics.length_unit} if has_unit else {}
    # GDAL places a raster only if its last two dimensions are marked as x and y. On a section's vertical
    # axis the standard name does that, and `axis` stays Z, or ParaView would wrap the section on a globe.
    for name, axis in zip(axes[::-1], "xy", strict=False):
        fields[name].attrs |= {"standard_name": f"projection_{axis}_coordinate", "axis": axis.upper()}
    if "elevation" in axes:
        fields["elevation"].attrs |= {"axis": "Z", "positive": "up"}
    return fields.assign_attrs(
        Conventions="CF-1.8",
        title="Model of residuals" if physics.is_signed else "Velocity model",
        source="tomoreg",
        history=f"Inverted from {kind_of_data} data with {fields.attrs['physics']}",
    )


def cell_table(export: xr.Dataset, data: xr.Dataset) -> pd.DataFrame:
    """A line for each cell that is not air, from `export_dataset`. The uncertainty may be empty."""
    mask = export["mask"]
    names = [*_POSITIONS, "velocity" if "velocity" in export else "model", "uncertainty", "mask"]
    table = pd.DataFrame(
        {
            name: export[name].variable.set_dims(mask.sizes).values.ravel() if name in export else np.nan
            for name in names
            if name in export or name == "uncertainty"
        }
    )
    if "period" in export.coords:
        table[period_column(data.attrs)] = export["period"].item()
    return table[table["mask"] != AIR]
