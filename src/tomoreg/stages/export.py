"""The results of a run on measured data, in the user's coordinates: velocities, residuals and the like."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from tomoreg.forward.grid import AXES
from tomoreg.physics.base import Physics
from tomoreg.physics.contours import Interface
from tomoreg.physics.sensors import statics_of
from tomoreg.physics.subject import period_column, titled
from tomoreg.stores.netcdf import with_file_attributes
from tomoreg.stores.run_facts import NO_RESULT

_RESOLUTION = "how far the data constrain the cell, from 0 to 1"
_FIELDS = {
    "velocity": "velocity",
    "start_velocity": "velocity of the starting model",
    "spread": "standard deviation of the velocity between folds",
    "uncertainty": "standard deviation of ln(velocity)",
    "resolution": _RESOLUTION,
    "coverage": "length of ray in the cell",
    "recovery_input": "relative velocity change of the checkerboard",
    "recovery": "relative velocity change recovered from the checkerboard",
}
_FIELDS_OF_RESIDUALS = {
    "model": "the model m, whose residuals are A m",
    "spread": "standard deviation of the model between folds",
    "uncertainty": "standard deviation of the model",
    "resolution": _RESOLUTION,
    "recovery_input": "checkerboard",
    "recovery": "model recovered from the checkerboard",
}
_PURE_NUMBERS = ("uncertainty", "resolution", "recovery_input", "recovery")
_OF_AN_INTERFACE = {"depth": "depth below the ground", "uncertainty": "standard deviation of that depth"}
_INTERFACE_COLUMNS = ("depth", "uncertainty", "elevation", "shallowest", "deepest", "velocity")
# The facts of a run, each with its long name and the value that it takes at a period whose run lacks it.
_OF_A_RUN = {
    "status": ("how the run ended", ""),
    "message": ("explanation of the status", ""),
    "no_verdict": ("why the run gets no verdict, if it gets none", ""),
    "parameter": ("regularization parameter", np.nan),
    "chi2": ("chi-squared over the number of data", np.nan),
    "cv_misfit": ("cross-validated misfit", np.nan),
    "noise_rms": ("estimated RMS of the noise", np.nan),
    "noise_ratio": ("estimated noise over the stated errors", np.nan),
}
_FACTS = (*_OF_A_RUN, "misfit_unit", "physics", "format_version")


def velocity_dataset(
    physics: Physics, run: xr.Dataset, coverage: xr.Dataset, method: str, interfaces: Sequence[Interface] = ()
) -> xr.Dataset:
    units = {"coverage": physics.store.attrs.get("length_unit")} | dict.fromkeys(_PURE_NUMBERS, "1")
    fields = xr.Dataset(coords=physics.grid.coords)
    long_names = _FIELDS_OF_RESIDUALS if physics.is_signed else _FIELDS
    for name in filter(run.__contains__, long_names):
        unit = not physics.is_signed and units.get(name, run.attrs.get("velocity_unit"))
        fields[name] = (
            AXES,
            run[name].values * (np.nan if run.attrs.get("status") in NO_RESULT else 1),
            {"long_name": long_names[name]} | ({"units": unit} if unit else {}),
        )
    facts = {name: run.attrs[name] for name in _FACTS if run.attrs.get(name) not in (None, "")}
    for name, long_name in _OF_AN_INTERFACE.items() if interfaces else ():
        about = {"long_name": long_name} | ({"units": physics.length_unit} if physics.length_unit else {})
        fields[f"interface_{name}"] = (
            ("interface", "x", "y"),
            [getattr(own, name) for own in interfaces],
            about,
        )
    fields = physics.locate(physics.with_mesh(fields), coverage)
    if interfaces:
        about = {"long_name": "velocity whose depth this is, or NaN for the interface between two layers"}
        about |= {"units": unit} if (unit := run.attrs.get("velocity_unit")) else {}
        levels = "interface", [float(own.velocity or np.nan) for own in interfaces], about
        fields = fields.assign_coords(interface=1 + np.arange(len(interfaces)), interface_velocity=levels)
    return fields.assign_attrs({"physics": physics.name, "method": method} | facts)


def over_periods(maps: Sequence[xr.Dataset], data: xr.Dataset) -> xr.Dataset:
    """The dataset of a file, from those of its periods. Data that have no periods give one.

    Several are joined along the dimension `period`, and their runs' facts become variables along it.
    """
    if "period" not in data:
        return with_file_attributes(maps[0])
    joined = xr.concat(
        [each.drop_vars("crs") for each in maps],
        "period",
        coords=["period"],
        compat="override",
        join="exact",
        data_vars="all",
    )
    for name, (long_name, blank) in _OF_A_RUN.items():
        joined[name] = "period", [each.attrs.get(name, blank) for each in maps], {"long_name": long_name}
        joined.attrs.pop(name, None)
    title = titled(joined.attrs["title"].partition(":")[0], data.attrs)
    return with_file_attributes(joined.assign(crs=maps[0]["crs"].variable).assign_attrs(title=title))


def _with_period(table: pd.DataFrame, physics: Physics) -> pd.DataFrame:
    facts = physics.store.attrs
    return table.assign(**{period_column(facts): facts["periods"][0]}) if "periods" in facts else table


def residual_table(physics: Physics, run: xr.Dataset, coverage: xr.Dataset) -> pd.DataFrame:
    """A line for each datum. A store of release 0.1 has no held-out predictions, so that column is empty."""
    data, observed = physics.store, physics.store["observed"].values
    table = pd.DataFrame(
        {
            "row": (data if "row" in data else coverage)["row"].values,
            "observed": observed,
            "predicted": run["predicted"].values if "predicted" in run else observed - run["residual"].values,
            "held_out": run["held_out"].values if "held_out" in run else np.nan,
        }
    )
    if "distrusted" in run:
        table["distrusted"] = run["distrusted"].values
    table = table.assign(**physics.row_labels())
    return _with_period(table, physics).sort_values("row", kind="stable")


def interface_table(physics: Physics, interfaces: Sequence[Interface]) -> pd.DataFrame:
    """A line for each interface and column of cells. Where the survey's z is a depth, the elevation is −z."""
    x, y = (own.ravel() for own in np.meshgrid(*map(physics.grid.centres, (0, 1)), indexing="ij"))
    positions = physics.positions(np.column_stack([x, y, np.zeros_like(x)]))
    del positions["z"]
    up, columns = -np.sign(physics.grid.step[2]), ["interface", *positions, *_INTERFACE_COLUMNS]
    parts = []
    for number, own in enumerate(interfaces, start=1):
        lengths = own.depth, own.uncertainty, up * own.ground - own.depth, own.shallowest, own.deepest
        values = number, *positions.values(), *map(np.ravel, lengths), own.velocity or np.nan
        parts.append(pd.DataFrame(dict(zip(columns, values, strict=True))))
    return pd.concat(parts) if parts else pd.DataFrame(columns=columns)


def statics_table(physics: Physics, run: xr.Dataset) -> pd.DataFrame:
    """A line for each sensor. Where the run has no statics of the usual kinds, their delays are 0."""
    parts, delays, none = [], statics_of(run), np.nan if run.attrs.get("status") in NO_RESULT else 0.0
    for kind in dict.fromkeys([*delays, *(() if "station" in delays else physics.usual_statics)]):
        sensors = physics.sensors(kind)
        columns = {"kind": kind, "name": sensors.names, **physics.positions(sensors.points)}
        parts.append(pd.DataFrame(columns | {"delay": delays.get(kind, none), "picks": sensors.counts}))
    return (
        _with_period(pd.concat(parts), physics)
        if parts
        else pd.DataFrame(columns=["kind", "name", "delay", "picks"])
    )
