"""Data of several periods, which share a grid and nothing else.

A store's facts list its `periods`. With several, it also has each row's `period` and `stations`.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.folds import FOLDS
from tomoreg.physics.sensors import ENDS, with_sensor_names
from tomoreg.physics.subject import period_text
from tomoreg.physics.table_data import Settings, TableData

if TYPE_CHECKING:
    import xarray as xr

_FEWEST_PAIRS = 2 * FOLDS


def period_facts(about: Mapping[str, str], period: np.ndarray | None) -> dict[str, Any]:
    if period is None:
        return {**about}
    return {
        **about,
        "periods": np.unique(period).astype(float if about["period_unit"] == "s" else int).tolist(),
    }


def at_period(data: "xr.Dataset", period: float | None) -> "xr.Dataset":
    """The store that this period's data would have alone. None leaves the store as it is."""
    if period is None:
        return data
    part = data.isel(datum=data["period"].values == period).drop_vars("period")
    if not all(f"{end}_name" in part for end in ENDS):  # a station has the same number at every period
        part = with_sensor_names(
            part, dict(zip(ENDS, (part["stations"].values.T + 1).astype(str), strict=True))
        )
    return part.assign_coords(datum=np.arange(part.sizes["datum"])).assign_attrs(periods=[period])


def by_period(data: "xr.Dataset") -> "list[xr.Dataset]":
    return [at_period(data, period) for period in data.attrs["periods"]] if "period" in data else [data]


def without_thin_periods(table: TableData, period: np.ndarray, pair: np.ndarray, file: str) -> TableData:
    """Leave out the periods that have too few paths for cross-validation, with a warning."""
    fold, periods = pair if table.fold is None else table.fold, table.facts["periods"]
    thin = [
        each
        for each in periods
        if len(np.unique(pair[period == each])) < _FEWEST_PAIRS or not np.ptp(fold[period == each])
    ]
    if not thin:
        return table
    need = f"a map needs {_FEWEST_PAIRS} pairs of stations" + ", in two folds or more" * (
        table.fold is not None
    )
    if thin == periods:
        raise InputError(
            f"{file}: none of its {len(thin)} periods has enough paths: {need}. If each path has periods of "
            "its own, interpolate them to common ones."
        )
    kept = ~np.isin(period, thin)
    warning = f"{file}: no map at {period_text(table.facts, thin)}, since {need}. Those rows are left out."
    facts = table.facts | {"warnings": [*table.facts["warnings"], warning]}
    facts["periods"] = [each for each in periods if each not in thin]
    columns = ("values", "errors", "survey_row", "file_row", "fold")
    rows = {name: column[kept] for name in columns if (column := getattr(table, name)) is not None}
    names = {end: cells[kept] for end, cells in table.names.items()}
    return replace(table, **rows, names=names, facts=facts)


def refuse_with_periods(config: Settings, measured: Collection[str]) -> None:
    """Refuse synthetic models and holes, which need the paths of one period."""
    keys = [f"models.{name}: a synthetic model" for name in config["models"] if name not in measured]
    keys += [f"coverages.{name}: a hole" for name, own in config["coverages"].items() if own["remove_pairs"]]
    if keys:
        raise InputError(f"{keys[0]} needs the paths of one period. Choose it with `survey.period`.")
