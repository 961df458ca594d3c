"""A table of paths between stations, given in latitude and longitude, with a velocity, slowness or time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.advice import missing_columns
from tomoreg.readers.tables.idle import idle_columns, idle_key, idle_on_the_model
from tomoreg.readers.tables.matching import align
from tomoreg.readers.tables.names import COORDINATES, GEOGRAPHIC, PICKS, QUANTITIES, resembles_error
from tomoreg.readers.tables.periods import choose_periods, looks_like_periods
from tomoreg.readers.tables.positions import (
    join_positions,
    lacks_positions,
    no_positions,
    numbered_layout,
    position_tables,
    sensor_names,
)
from tomoreg.readers.tables.sheet import Sheet
from tomoreg.readers.tables.units import METRES, SECONDS, fold
from tomoreg.readers.tables.values import find_times, read_values
from tomoreg.readers.tables.waves import choose_wave, mixed_group_warnings

_VELOCITIES = (0.05, 10_000.0)  # from the slowest in km/s to the fastest in m/s
_STEEPEST = 0.25  # a velocity grows with the path's length more slowly than this power; a time, faster
_LARGEST_ERROR = 0.1  # an unnamed column above this share of the velocity is unlikely to be its error
# The unit of numbers up to each size. Surface waves travel at 0.05 to 10 km/s.
_BY_SIZE = {
    "velocity": ((20.0, "km/s"), (np.inf, "m/s")),
    "slowness": ((0.05, "s/m"), (50.0, "s/km"), (np.inf, "ms/km")),
    "time": ((np.inf, "s"),),
}
_STEMS = {"velocity": "vel", "slowness": "slow", "time": "time"}


@dataclass(frozen=True)
class StationPaths:
    """The paths of a table. Fields that `Picks` also has are explained there."""

    first: np.ndarray  # (n, 2): latitude and longitude in degrees, as written
    second: np.ndarray
    row: np.ndarray
    lines: np.ndarray
    total: int
    period: np.ndarray | None = None
    # As far as they are known: `wave`, `velocity_type`, and `period_unit`, which is "s" or "number".
    about: dict[str, str] = field(default_factory=dict)
    quantity: str | None = None  # velocity, slowness or time
    value: np.ndarray | None = None
    error: np.ndarray | None = None  # of that quantity, in its unit
    unit: str | None = None
    scale: float = 1.0  # value × scale is in km/s, s/km or s
    fold: np.ndarray | None = None
    datum: np.ndarray | None = None
    names: dict[str, np.ndarray] = field(default_factory=dict)
    left_out: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def _chords(ends: np.ndarray) -> np.ndarray:
    """Half the straight distance between the ends of each path, in radii. A row is as in GEOGRAPHIC."""
    lat1, lon1, lat2, lon2 = np.radians(ends).T
    haversine = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return np.sqrt(np.maximum(haversine, 0))


def _unnamed_chords(sheet: Sheet) -> np.ndarray:
    return _chords(np.column_stack([sheet.peek(column) for column in range(4)]))


def _unnamed_columns(sheet: Sheet) -> tuple[str, ...]:
    """The meanings of five or six unnamed columns: SeisLib's, unless one of the last two holds periods."""
    if sheet.table.width == 5:
        return (*GEOGRAPHIC, "velocity")
    fifth, sixth, length = sheet.peek(4), sheet.peek(5), _unnamed_chords(sheet)
    if (usable := (fifth > 0) & (sixth > 0)).any():
        is_large = np.median(sixth[usable] / fifth[usable]) > _LARGEST_ERROR
        is_steadier = np.std(np.log(sixth[usable])) < np.std(np.log(fifth[usable]))
        counts = len(np.unique(fifth)), len(np.unique(sixth))
        if looks_like_periods(fifth, length) and counts[0] < counts[1]:
            if counts[0] == 1 or is_large or is_steadier:
                return (*GEOGRAPHIC, "period", "velocity")
        elif looks_like_periods(sixth, length) and np.median(sixth[usable] / fifth[usable]) > 0.5:
            return (*GEOGRAPHIC, "velocity", "period")
    return (*GEOGRAPHIC, "velocity", "error")


def _unnamed_velocity(sheet: Sheet) -> np.ndarray:
    return sheet.peek(_unnamed_columns(sheet).index("velocity"))


def _growth_with_length(sheet: Sheet) -> float:
    """The power of a path's length with which the supposed velocity grows; NaN if it cannot be told."""
    length, value = _unnamed_chords(sheet), _unnamed_velocity(sheet)
    usable = (length > 0) & (value > 0)
    length, value = np.log(length[usable]), np.log(value[usable])
    return float(np.polyfit(length, value, 1)[0]) if len(length) > 2 and np.ptp(length) > 0.01 else np.nan


def _has_seislib_shape(sheet: Sheet) -> bool:
    unnamed = not sheet.mapped and not sheet.mentions() & {*GEOGRAPHIC, *COORDINATES, "time", "slowness"}
    return unnamed and sheet.table.width in (5, 6) and not numbered_layout(sheet)


def holds_stations(sheet: Sheet) -> bool:
    """Whether the table names latitudes and longitudes, or has SeisLib's columns and plausible values."""
    mentioned = sheet.mentions()
    if mentioned & set(GEOGRAPHIC):
        return bool(sheet.mapped.keys() & set(GEOGRAPHIC)) or not mentioned & set(COORDINATES)
    if not _has_seislib_shape(sheet):
        return False
    largest = [np.nanmax(np.abs(sheet.peek(column)), initial=0) for column in range(4)]
    on_earth = max(largest) <= 360 and min(max(largest[0::2]), max(largest[1::2])) <= 90
    (slowest, fastest), velocity = _VELOCITIES, _unnamed_velocity(sheet)
    plausible = np.mean((velocity >= slowest) & (velocity <= fastest)) > 0.5
    return bool(on_earth and plausible and _growth_with_length(sheet) < _STEEPEST)


def _layout(sheet: Sheet, survey: Mapping[str, Any]) -> StationPaths:
    if tables := position_tables(survey):
        join_positions(sheet, tables, geographic=True)
    elif _has_seislib_shape(sheet) and not _growth_with_length(sheet) >= _STEEPEST:
        sheet.found = {name: column for column, name in enumerate(_unnamed_columns(sheet))}
        whose = "" if sheet.has("period") else "SeisLib's: "
        sheet.warnings.append(
            f"{sheet.path} does not name its columns, so they are taken as {whose}{', '.join(sheet.found)}."
        )
    else:
        sheet.find(GEOGRAPHIC)
    if missing := [name for name in GEOGRAPHIC if not sheet.has(name)]:
        if lacks_positions(sheet):
            raise no_positions(sheet)
        sheet.find([*QUANTITIES, "error"])
        guess = "time" if _has_seislib_shape(sheet) else "velocity"
        value = next((name for name in QUANTITIES if sheet.has(name)), guess)
        raise missing_columns(sheet, missing, [(*GEOGRAPHIC, value), GEOGRAPHIC])
    for name in (name for name in GEOGRAPHIC if sheet.unit(name) not in (None, "deg")):
        raise InputError(f"{sheet.path}: {sheet.label(name)} is in {sheet.unit(name)}. Give it in degrees.")
    about = choose_wave(sheet, survey)
    period, unit = choose_periods(sheet, survey, lambda: _chords(sheet.numbers(*GEOGRAPHIC)))
    sheet.warnings += idle_columns(sheet, set(PICKS.names) - {*COORDINATES, "wavelength"})
    sheet.warnings += idle_key(sheet, survey, "vertical", "a map has no z")
    sheet.warnings += idle_key(sheet, survey, "phase", "`wave` and `velocity_type` choose a map's rows")
    lat1, lon1, lat2, lon2 = sheet.numbers(*GEOGRAPHIC).T
    turn = np.abs((lon1 - lon2 + 180) % 360 - 180)
    sheet.leave_out((lat1 == lat2) & ((turn < 1e-9) | (np.abs(lat1) == 90)), "a path of no length")
    first, second = np.hsplit(sheet.numbers(*GEOGRAPHIC), 2)
    return StationPaths(
        first,
        second,
        sheet.kept,
        sheet.lines,
        sheet.total,
        None if period is None else period[sheet.kept],
        about if period is None else about | {"period_unit": unit},
        names=sensor_names(sheet),
        left_out=sheet.left_out,
        warnings=(*sheet.warnings,),
    )


def _scale(quantity: str, unit: str) -> float | None:
    """The factor to km/s, s/km or s. None if the unit is not one of this quantity."""
    above, _, below = unit.partition("/")
    if quantity == "time":
        return SECONDS.get(unit)
    length, time = (above, below) if quantity == "velocity" else (below, above)
    if length not in METRES or time not in SECONDS:
        return None
    speed = METRES[length] / METRES["km"] / SECONDS[time]
    return speed if quantity == "velocity" else 1 / speed


def _quantity(sheet: Sheet) -> str:
    """The quantity to invert: that in `columns`, else that of the errors, else the first in QUANTITIES."""
    chosen = [name for name in QUANTITIES if name in sheet.found]
    spare = [header for k, header in enumerate(sheet.table.names or []) if k not in sheet.found.values()]
    named = {sheet.vocabulary.recognise(header)[0] for header in spare}
    offered = chosen or [name for name in QUANTITIES if name in named]
    if not offered and not find_times(sheet):
        known = [name for name in GEOGRAPHIC if name in sheet.found]
        raise missing_columns(sheet, ["velocity"], [[*known, "velocity"]])
    sheet.find(["error", "fold"])
    alike = [column for column in sheet.spare_columns() if resembles_error(sheet.header_of(column))]
    if len(alike) == 1 and not sheet.has("error"):
        sheet.found["error"] = alike[0]
    if sheet.has("error"):
        unit, header = sheet.unit("error"), fold(sheet.header("error"))
        told = [name for name in QUANTITIES if _STEMS[name] in header or (unit and _scale(name, unit))]
        if told and not set(told) & set(offered or ["time"]):
            raise InputError(
                f"{sheet.path}: {sheet.label('error')} is the error of a {told[0]}, but the values are not. "
                "Give both as one quantity."
            )
        offered = [name for name in offered if name in told] or offered
        if len(offered) > 1 and unit != "%":
            raise InputError(
                f"{sheet.path}: {sheet.label('error')} could be that of the {' or the '.join(offered)}. "
                f"Name one in `columns`, as in `columns: {{{offered[0]}: ...}}`."
            )
    quantity = offered[0] if offered else "time"
    sheet.find([quantity, *(("earliest", "latest") if quantity == "time" else ())])
    return quantity


def _unit(sheet: Sheet, quantity: str, value: np.ndarray) -> tuple[str, float]:
    typical = float(np.median(value))
    by_size = next(unit for largest, unit in _BY_SIZE[quantity] if typical < largest)
    stated = sheet.unit(quantity) if sheet.has(quantity) else None
    if stated is None and quantity != "time":
        sheet.warnings.append(f"{sheet.path} states no unit; by its size, the {quantity} is in {by_size}.")
    unit = "m/s" if (quantity, stated) == ("velocity", "ms") else stated or by_size
    if (scale := _scale(quantity, unit)) is None:
        raise InputError(
            f"{sheet.path}: {sheet.label(quantity)} is in {unit}, not a unit of {quantity}. Correct it."
        )
    return unit, scale


def _mixed_groups(sheet: Sheet, paths: StationPaths) -> list[str]:
    """Warn if an unread column, or one only guessed to hold errors, separates slow from fast paths."""
    read = {column for name, column in sheet.found.items() if name != "error" or sheet.header(name)}
    if not (columns := [column for column in range(sheet.table.width) if column not in read]):
        return []
    assert paths.value is not None
    # Two numbers as one complex number sort far faster than as a row.
    ends = np.unique(np.array([paths.first, paths.second]) @ [1, 1j], return_inverse=True)[1].reshape(2, -1)
    pair = ends.min(axis=0) * (ends.max() + 1) + ends.max(axis=0)
    path = np.unique(pair + 1j * (0 if paths.period is None else paths.period), return_inverse=True)[1]
    return mixed_group_warnings(sheet, columns, path, np.log(paths.value))


def read_stations(survey: Mapping[str, Any], model: Mapping[str, Any] | None = None) -> StationPaths:
    """The paths of a table; with a measured `model`, those that have a value."""
    sheet = Sheet(survey)
    layout = _layout(sheet, survey)
    if model is None:
        return layout
    sheet.warnings += idle_on_the_model(model)
    own, datum = sheet, sheet.places()
    if model.get("path"):
        own = Sheet(model, wide=False)
        datum = align(own, sheet)
    quantity = _quantity(own)
    values = read_values(own, quantity, model.get("error"))
    unit, scale = _unit(own, quantity, values.value)
    datum = datum[own.kept]
    sheets = [sheet] if own is sheet else [sheet, own]
    paths = replace(
        layout,
        first=layout.first[datum],
        second=layout.second[datum],
        row=own.kept,
        lines=own.lines,
        total=own.total,
        period=None if layout.period is None else layout.period[datum],
        quantity=quantity,
        value=values.value,
        error=values.error,
        unit=unit,
        scale=scale,
        fold=values.fold,
        datum=datum,
        names={end: names[datum] for end, names in layout.names.items()},
        left_out=tuple(sentence for each in sheets for sentence in each.left_out),
        warnings=tuple(sentence for each in sheets for sentence in each.warnings),
    )
    return replace(paths, warnings=(*paths.warnings, *_mixed_groups(own, paths)))
