"""A run on measured data as its user needs it: velocities on its coordinates, residuals and statics."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from tomoreg.forward.grid import AXES
from tomoreg.physics.base import Physics
from tomoreg.physics.sensors import statics_of
from tomoreg.physics.subject import period_column, titled
from tomoreg.stores.run_facts import NO_RESULT

_FIELDS = {
    "velocity": "velocity",
    "start_velocity": "velocity of the starting model",
    "spread": "standard deviation of the velocity between folds",
    "coverage": "length of ray in the cell",
    "recovery_input": "relative velocity change of the checkerboard",
    "recovery": "relative velocity change recovered from the checkerboard",
}
_FIELDS_OF_RESIDUALS = {
    "model": "the model m, whose residuals are A m",
    "spread": "standard deviation of the model between folds",
    "recovery_input": "checkerboard",
    "recovery": "model recovered from the checkerboard",
}
# With what stands for one that a period lacks.
_OF_A_RUN = {
    **dict.fromkeys(("status", "message", "no_verdict"), ""),
    **dict.fromkeys(("parameter", "chi2", "cv_misfit", "noise_rms", "noise_ratio"), np.nan),
}
_FACTS = (*_OF_A_RUN, "misfit_unit", "physics", "format_version")


def velocity_dataset(physics: Physics, run: xr.Dataset, coverage: xr.Dataset, method: str) -> xr.Dataset:
    units = {"coverage": physics.store.attrs.get("length_unit"), "recovery_input": "1", "recovery": "1"}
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
    fields = physics.locate(physics.with_mesh(fields), coverage)
    return fields.assign_attrs({"physics": physics.name, "method": method} | facts)


def over_periods(maps: Sequence[xr.Dataset], data: xr.Dataset) -> xr.Dataset:
    """The velocities of several periods along the dimension `period`. Their runs' facts become variables."""
    if "period" not in data:
        return maps[0]
    joined = xr.concat(
        [each.drop_vars("crs") for each in maps],
        "period",
        coords=["period"],
        compat="override",
        join="exact",
        data_vars="all",
    )
    for name, blank in _OF_A_RUN.items():
        joined[name] = "period", [each.attrs.get(name, blank) for each in maps]
        joined.attrs.pop(name, None)
    title = titled(joined.attrs["title"].partition(":")[0], data.attrs)
    return joined.assign(crs=maps[0]["crs"].variable).assign_attrs(title=title)


def _with_period(table: pd.DataFrame, physics: Physics) -> pd.DataFrame:
    facts = physics.store.attrs
    return table.assign(**{period_column(facts): facts["periods"][0]}) if "periods" in facts else table


def residual_table(physics: Physics, run: xr.Dataset, coverage: xr.Dataset) -> pd.DataFrame:
    """Stores of release 0.1 left no row out, and kept no held-out predictions: those stay empty."""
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
