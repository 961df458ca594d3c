"""A user's table of sources, receivers and travel times."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.arrays.numpy_files import read_vector
from tomoreg.readers.tables.advice import ColumnsError, missing_columns
from tomoreg.readers.tables.idle import idle_columns, idle_key, idle_on_the_model
from tomoreg.readers.tables.matching import PLACES, align, miscounted
from tomoreg.readers.tables.moveout import moveout_warnings
from tomoreg.readers.tables.names import (
    COORDINATES,
    ENDS,
    NAMED_RESIDUALS,
    PICKS,
    RESIDUALS,
    ROW_DATA,
    Vocabulary,
)
from tomoreg.readers.tables.phases import keep_first_arrivals, keep_phases
from tomoreg.readers.tables.positions import (
    join_positions,
    lacks_positions,
    no_positions,
    position_tables,
    sensor_names,
)
from tomoreg.readers.tables.sheet import Sheet
from tomoreg.readers.tables.units import SECONDS
from tomoreg.readers.tables.values import find_times, read_values, require_times
from tomoreg.readers.vertical import Direction, configured, direction, named_down, named_up

DEPTH_ON_RELIEF = (
    "the points seem to follow the ground, yet z is taken as a depth. "
    "Set `vertical: elevation` if it points up, or `vertical: depth` to confirm."
)

_SLOWEST = 20.0  # m/s; no seismic wave is slower
_LINE_POINTS = 6
_OF_TIMES = ("time", "error", "earliest", "latest", "fold")


@dataclass(frozen=True)
class Picks:
    row: np.ndarray  # (n,) the count of data rows before each pick in its file
    lines: np.ndarray  # each pick's line in that file
    total: int  # that file's data rows, kept or not
    source: np.ndarray | None = None  # (n, 3)
    receiver: np.ndarray | None = None
    wavelength: np.ndarray | None = None
    time: np.ndarray | None = None
    error: np.ndarray | None = None  # in the unit of the times
    fold: np.ndarray | None = None  # from 0
    datum: np.ndarray | None = None  # each time's index among the rows of the survey or the matrix
    planar: bool = False  # a 2D layout, put at y = 0
    second_axis: str = ""  # the header of y, where that is the second of two coordinates and is taken as z
    has_z: bool = True  # else the table has x alone
    elevation: bool = False  # z points up; its values are kept as written either way
    direction: str = ""  # which way z was taken, and why
    length_unit: str | None = None
    time_unit: str | None = None
    sensors: np.ndarray | None = None  # (k, 3): all the points that the files list, used or not
    topography: np.ndarray | None = None
    names: dict[str, np.ndarray] = field(default_factory=dict)  # of each pick's source and receiver, by end
    left_out: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def _names(axes: str) -> list[str]:
    return [f"{end}_{axis}" for end in ENDS for axis in axes]


def _axes(sheet: Sheet, timed: bool) -> str:
    """The axes along which the table locates sources and receivers. Missing columns are an error."""
    axes = "".join(axis for axis in "xyz" if axis == "x" or any(map(sheet.has, _names(axis))))
    # A line on flat ground needs no z. Columns with unknown names may hold one, though.
    flat = sheet.has(*_names("x")) and (sheet.joined or sheet.mapped or len(sheet.spare_columns()) < 2)
    if axes == "x" and not flat:
        axes = "xz"
    missing = [name for name in _names(axes) if not sheet.has(name)]
    if missing and lacks_positions(sheet):
        raise no_positions(sheet)
    if missing or not timed:
        times = find_times(sheet)
        missing += ["time"] * (not timed)
        choices = [axes] if sheet.has("source_x") or sheet.has("receiver_x") else []
        places = [[] if sheet.joined else _names(choice) for choice in (*choices, "xyz", "xz")]
        layouts = [[*names, "time"] for names in places] + ([] if times or not timed else places)
        raise missing_columns(sheet, missing, layouts)
    return axes


def _in_space(points: np.ndarray) -> np.ndarray:
    """Pad points to (x, y, z). One coordinate is x, and two are x and z."""
    zeros = np.zeros((len(points), 1))
    if points.shape[1] == 3:
        return points
    return np.hstack([points[:, :1], zeros, points[:, 1:] if points.shape[1] == 2 else zeros])


def _direction(sheet: Sheet, axes: str, z: np.ndarray, vertical: str | None) -> Direction:
    names = _names(axes[1:][-1:])
    headers = [sheet.header(name) for name in names]
    if any(map(named_up, headers)) and any(map(named_down, headers)):
        raise InputError(
            f"{sheet.path}: of {' and '.join(map(sheet.label, names))}, one is a depth and one an "
            "elevation. Give both as depths or both as elevations."
        )
    if stated := configured(vertical):
        return stated
    if not sheet.table.pygimli:
        return direction(headers, z)
    if any(map(named_down, headers)) and z.max() > 0:
        taken = Direction(z.min() < 0, "some values are negative" if z.min() < 0 else "its name says so")
        sheet.warnings.append(
            f"{sheet.path}: its sensors' column is named a depth, but pyGIMLi's format has elevations. "
            "Say which it holds with `vertical: depth` or `vertical: elevation`."
        )
        return taken
    return Direction(True, "pyGIMLi's format defines it that way")


def _follows_relief(points: np.ndarray) -> bool:
    """Whether the points lie side by side at varying z, as on the ground and not in boreholes."""
    distinct = np.unique(points, axis=0)
    places = len(np.unique(distinct[:, :2], axis=0))
    return places >= max(_LINE_POINTS, 0.8 * len(distinct)) and np.ptp(distinct[:, 2]) > 0


def _usual_unit(sheet: Sheet, settings: Mapping[str, Any], of: str) -> str | None:
    """The unit of length or of time that the file's format usually has, unless the survey names one."""
    unit = sheet.table.usual_units[of == "time"]
    if unit is None or settings.get(f"{of}_unit"):
        return None
    sheet.warnings.append(
        f"{sheet.path} states no unit of {of}, and {unit} is assumed. `{of}_unit` names another."
    )
    return unit


def _layout(sheet: Sheet, settings: Mapping[str, Any], times: bool) -> Picks:
    tables = position_tables(settings)
    sensors = join_positions(sheet, tables, geographic=False) if tables else sheet.table.points
    sheet.find(["wavelength", *(() if tables else COORDINATES)])
    if not times and not sheet.has("source_z") and not sheet.has("source_y"):
        find_times(sheet)  # so that they are not taken for coordinates with unknown names
    axes = _axes(sheet, timed=not times or find_times(sheet))
    unit = sheet.common_unit([*_names(axes), "wavelength"]) or _usual_unit(sheet, settings, "length")
    keep_phases(sheet, settings.get("phase"))
    ends = sheet.numbers(*_names(axes))
    coincide = (ends[:, : len(axes)] == ends[:, len(axes) :]).all(axis=1)
    sheet.leave_out(coincide, "zero offset, with the source on its receiver")
    source, receiver = map(_in_space, np.hsplit(ends[~coincide], 2))

    sheet.warnings += idle_columns(
        sheet, [*COORDINATES, "wavelength", "phase", *_OF_TIMES, *(ENDS if tables else ())]
    )
    for key in ("period", "period_seconds", "wave", "velocity_type"):
        sheet.warnings += idle_key(sheet, settings, key, "the table has no latitudes and longitudes")

    points = np.concatenate([source, receiver])
    taken = _direction(sheet, axes, points[:, 2], settings.get("vertical"))
    sentence = taken.sentence("y, the second of two coordinates," if axes == "xy" else "z")
    if axes == "x":
        sentence = f"there is no z, so all points lie at z = 0. {sentence}"
    doubts = [f"{sheet.path}: {DEPTH_ON_RELIEF}"] if taken.assumed and _follows_relief(points) else []
    return Picks(
        sheet.kept,
        sheet.lines,
        sheet.total,
        source,
        receiver,
        sheet.positive("wavelength") if sheet.has("wavelength") else None,
        planar=axes != "xyz" or bool(tables and not points[:, 1].any()),
        second_axis=sheet.header("source_y") or "y" if axes == "xy" else "",
        has_z=axes != "x",
        elevation=taken.up,
        direction=f"{sheet.path}: {sentence}",
        length_unit=unit,
        sensors=None if sensors is None else _in_space(sensors),
        topography=None if sheet.table.topography is None else _in_space(sheet.table.topography),
        names=sensor_names(sheet),
        left_out=sheet.left_out,
        warnings=(*sheet.warnings, *doubts),
    )


def _with_times(
    layout: Picks, sheet: Sheet, datum: np.ndarray, model: Mapping[str, Any], survey: Mapping[str, Any]
) -> Picks:
    """The layout's picks that `sheet` has a time for. `datum` has an index for each of its rows."""
    signed = layout.source is None or model.get("quantity") == "residual"
    values = read_values(sheet, "time", model.get("error"), signed)
    repeats = len(survey.get("wavelengths") or [None])
    if layout.source is not None and layout.receiver is not None and not signed:
        ends = np.hstack([layout.source, layout.receiver])[datum[sheet.kept] // repeats]
        stays = keep_first_arrivals(sheet, ends, values.value, is_chosen=bool(survey.get("phase")))
        values, ends = values.of_rows(stays), ends[stays]
        sheet.warnings += moveout_warnings(sheet.path, ends[:, :3], ends[:, 3:], values.value, sheet.lines)
    datum = datum[sheet.kept]
    source, receiver, wavelength = (
        None if column is None else column[datum // repeats]
        for column in (layout.source, layout.receiver, layout.wavelength)
    )
    units = (sheet.unit(name) for name in ("time", "earliest", "error") if sheet.has(name))
    unit = next((unit for unit in units if unit in SECONDS), None) or _usual_unit(sheet, survey, "time")
    if sheet.table.pygimli and not signed and source is not None and (layout.length_unit, unit) == ("m", "s"):
        speed = np.median(np.linalg.norm(source - receiver, axis=1) / values.value)
        if speed < _SLOWEST:
            unit = None
            sheet.warnings.append(
                f"{sheet.path}: in pyGIMLi's metres and seconds, the waves would travel at {speed:.2g} m/s, "
                "so the times are given no unit. State it in the file, as in `# s g t/ms`."
            )
    return replace(
        layout,
        row=sheet.kept,
        lines=sheet.lines,
        total=sheet.total,
        source=source,
        receiver=receiver,
        wavelength=wavelength,
        time=values.value,
        error=values.error,
        fold=values.fold,
        datum=datum,
        time_unit=unit,
        names={end: names[datum // repeats] for end, names in layout.names.items()},
        left_out=sheet.left_out,
        warnings=tuple(sheet.warnings),
    )


def _own_times(model: Mapping[str, Any], vocabulary: Vocabulary) -> Sheet:
    sheet = Sheet(model, vocabulary, wide=False)
    residuals = [
        k
        for k, header in enumerate(sheet.table.names or [])
        if NAMED_RESIDUALS.recognise(header)[0] and k not in sheet.mapped.values()
    ]
    if vocabulary is RESIDUALS and len(residuals) == 1:  # whole times may stand beside them
        sheet.found.setdefault("time", residuals[0])
    if vocabulary is ROW_DATA and residuals and not find_times(sheet):
        raise InputError(
            f"{sheet.path}: {sheet.table.label(residuals[0])} seems to hold residuals, and no column holds "
            "whole times. Give the model `quantity: residual`."
        )
    require_times(sheet)
    sheet.warnings += idle_columns(sheet, (*_OF_TIMES, *PLACES))
    return sheet


def read_layout(survey: Mapping[str, Any]) -> Picks:
    """The sources and receivers of a table, whatever its times are."""
    return _layout(Sheet(survey), survey, times=False)


def read_measured(model: Mapping[str, Any], survey: Mapping[str, Any]) -> Picks:
    """The picks that have a time, in the survey's table or in the model's own."""
    if survey.get("kind", "table") != "table":
        if (path := Path(model["path"])).suffix.lower() == ".npy":
            index = np.arange(len(values := read_vector(path)))
            errors = np.full(len(index), model["error"]) if model.get("error") else None
            return Picks(index, index, len(index), time=values, error=errors, datum=index)
        times = _own_times(model, RESIDUALS if model.get("quantity") == "residual" else ROW_DATA)
        times.find(ENDS)
        for end in filter(times.has, ENDS):
            times.labels(end)  # refuses an empty cell
        rows = Picks(times.kept, times.lines, times.total, names=sensor_names(times))
        return _with_times(rows, times, times.places(), model, survey)

    sheet = Sheet(survey)
    sheet.warnings += (misplaced := idle_on_the_model(model))
    try:
        layout = _layout(sheet, survey, times=not model.get("path"))
    except ColumnsError as refusal:
        refusal.args = (" ".join([str(refusal), *misplaced]),)
        raise
    repeats = len(survey.get("wavelengths") or [None])
    if not model.get("path"):
        if repeats > 1:
            raise miscounted(sheet, repeats * len(sheet.offered))
        return _with_times(layout, sheet, sheet.places(), model, survey)
    times = _own_times(model, RESIDUALS if model.get("quantity") == "residual" else PICKS)
    picks = _with_times(layout, times, align(times, sheet, repeats), model, survey)
    return replace(
        picks, left_out=layout.left_out + picks.left_out, warnings=layout.warnings + picks.warnings
    )
