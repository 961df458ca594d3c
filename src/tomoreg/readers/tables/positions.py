"""Picks that give shot and receiver numbers, joined to the tables that hold their positions."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.advice import missing_columns
from tomoreg.readers.tables.names import ENDS, POSITIONS
from tomoreg.readers.tables.sheet import Joined, Sheet

KEYS = ("sensors", "sources", "receivers")
Label = float | str

_FILE_NAMES = {
    "sources": r"shots?|sources?|shotpoints",
    "receivers": r"receivers?|geophones?",
    "sensors": r"sensors|stations|positions|geometry",
}
_TEXT_SUFFIXES = (".geo", ".csv", ".txt", ".dat", ".tsv", ".xyz")


def position_tables(settings: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """The settings of the table of positions for each end; empty if there is none."""
    given = {key: settings[key] for key in KEYS if settings.get(key)}
    tables = {key: value if isinstance(value, Mapping) else {"path": value} for key, value in given.items()}
    return {end: tables.get(f"{end}s") or tables["sensors"] for end in ENDS} if tables else {}


def _is_bracketed(sheet: Sheet) -> bool:
    """Whether a table's third column lies between its fourth and fifth."""
    time, earliest, latest = (sheet.peek(column) for column in (2, 3, 4))
    return bool(np.mean((earliest <= time) & (time <= latest)) > 0.9)


def numbered_layout(sheet: Sheet) -> tuple[str, ...]:
    """What the columns are if the table has no header and starts with two columns of numbers or names."""
    width = sheet.table.width
    if sheet.table.names or sheet.mapped or width < 2:
        return ()
    if any((np.nan_to_num(sheet.peek(column)) % 1).any() for column in (0, 1)):
        return ()
    if width == 5 and _is_bracketed(sheet):
        return (*ENDS, "time", "earliest", "latest")
    return (*ENDS, "time", "error")[:width] if width <= 4 else ()


def lacks_positions(sheet: Sheet) -> bool:
    mentioned = sheet.mentions()
    placed = any(name.startswith(("source_", "receiver_", "lat", "lon")) for name in mentioned - {"latest"})
    return not placed and (set(ENDS) <= mentioned or len(numbered_layout(sheet)) in (3, 5))


def no_positions(sheet: Sheet) -> InputError:
    return InputError(
        f"{sheet.path}: gives shot and receiver numbers, but no positions. Name their table with "
        "`sensors: FILE`, or two tables with `sources: FILE` and `receivers: FILE`. If the first two columns "
        "are positions along a flat line, set `columns: {source_x: 1, receiver_x: 2, time: 3}`."
    )


def tables_beside(path: Path) -> dict[str, str]:
    """The tables of positions in a file's folder, by their customary names."""
    files = [file for file in sorted(path.parent.iterdir()) if file.suffix.lower() in _TEXT_SUFFIXES]
    found = {
        key: [str(file) for file in files if file != path and re.fullmatch(pattern, file.stem.lower())]
        for key, pattern in _FILE_NAMES.items()
    }
    for keys in (("sources", "receivers"), ("sensors",)):
        if all(len(found[key]) == 1 for key in keys):
            return {key: found[key][0] for key in keys}
    return {}


def sensor_names(sheet: Sheet) -> dict[str, np.ndarray]:
    """What the table calls each kept row's source and receiver, for the ends that it numbers or names."""
    meanings = [sheet.vocabulary.recognise(header)[0] for header in sheet.table.names or []]
    spare = {end: k for k, end in enumerate(meanings) if k not in sheet.found.values()}
    names = {}
    for end in ENDS:
        if (column := sheet.found.get(end, spare.get(end))) is not None:
            cells, numbers = [sheet.table.rows[row][column] for row in sheet.kept], sheet.peek(column)
            names[end] = np.array(cells if np.isnan(numbers).any() else [f"{n:.15g}" for n in numbers])
    return {end: cells for end, cells in names.items() if (cells != "").all()}


def _by_position(points: Sheet, used: set[Label]) -> None:
    """Assign the columns of a table without a header. The first holds the points' numbers if it can."""
    width, first = points.table.width, points.peek(0)
    points.found = {"number": 0}
    numbers = points.labels("number")
    covers = len(set(numbers)) == len(numbers) and used <= set(numbers) and not np.nan_to_num(first % 1).any()
    numbered = width > 1 and (width == 4 or covers or bool(np.isnan(first).any()))
    axes = {1: "x", 2: "xz", 3: "xyz"}.get(width - numbered)
    if axes is None:
        points.found = {}
        return
    names = ["number"] * numbered + list(axes)
    points.found = {name: column for column, name in enumerate(names)}
    if width < 4:
        points.warnings.append(
            f"{points.path} has no header, and its columns are taken as {', '.join(names)}. "
            "If they are not, add a header."
        )


def _open_points(settings: Mapping[str, Any], used: set[Label], geographic: bool) -> tuple[Sheet, list[str]]:
    points = Sheet(settings, POSITIONS)
    wanted = ["lat", "lon"] if geographic else ["x", "y", "z"]
    points.find(["number", *wanted])
    if not points.table.names and not points.mapped and not geographic:
        _by_position(points, used)
    if missing := [name for name in (wanted if geographic else ["x"]) if not points.has(name)]:
        layouts = (
            [("number", *wanted), wanted] if geographic else [("number", *"xyz"), ("number", *"xz"), "xz"]
        )
        raise missing_columns(points, missing, layouts)
    axes = [axis for axis in wanted if points.has(axis)]
    if axes == ["x"] and points.table.names and points.spare_columns():
        raise missing_columns(points, ["z"], ["xz"])
    return points, axes


def _rows_by_label(points: Sheet, coordinates: np.ndarray) -> dict[Label, int]:
    if not points.has("number"):
        return {float(row + 1): row for row in range(points.total)}
    labels = points.labels("number")
    rows = {label: row for row, label in reversed(list(enumerate(labels)))}
    same = (coordinates == coordinates[[rows[label] for label in labels]]).all(axis=1)
    points.require(same, "number", "an earlier row gives this point another position. Keep one of them.")
    return rows


def join_positions(sheet: Sheet, tables: Mapping[str, Mapping[str, Any]], geographic: bool) -> np.ndarray:
    """Give each row the coordinates of its two ends, and return all the listed points."""
    if layout := numbered_layout(sheet):
        sheet.found = {name: column for column, name in enumerate(layout)}
    sheet.find(ENDS)
    if missing := [end for end in ENDS if not sheet.has(end)]:
        raise missing_columns(sheet, missing, [(*ENDS, "time"), ENDS])
    labels = {end: sheet.labels(end) for end in ENDS}
    listed = {}
    for number, end in enumerate(ENDS, 1):
        used = {label for other in ENDS if tables[other] == tables[end] for label in labels[other]}
        points, axes = _open_points(tables[end], used, geographic)
        coordinates = listed[tuple(axes), end] = points.numbers(*axes)
        rows = _rows_by_label(points, coordinates)
        known = np.array([label in rows for label in labels[end]])
        absent = sheet.table.rows[sheet.kept[np.argmin(known)]][sheet.found[end]]
        counted = "" if points.has("number") else ", whose rows count from 1"
        cause = f"there is no {end} {absent} in {points.path}{counted}. Add it there, or correct the number."
        sheet.require(known, end, cause)
        values = np.zeros((sheet.total, len(axes)))
        values[sheet.kept] = coordinates[[rows[label] for label in labels[end]]]
        for axis, column in zip(axes, values.T, strict=True):
            label = f"{points.label(axis)} of {points.path}"
            name = f"{axis}{number}" if geographic else f"{end}_{axis}"
            sheet.joined[name] = Joined(column, points.header(axis), points.unit(axis), label)
        sheet.warnings += [warning for warning in points.warnings if warning not in sheet.warnings]
    (source_axes, _), (receiver_axes, _) = listed
    if source_axes != receiver_axes:
        raise InputError(
            f"{tables['source']['path']} has the coordinates {', '.join(source_axes)}, but "
            f"{tables['receiver']['path']} has {', '.join(receiver_axes)}. Give both the same."
        )
    return np.unique(np.concatenate(list(listed.values())), axis=0)
