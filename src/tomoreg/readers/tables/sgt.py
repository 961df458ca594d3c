"""pyGIMLi's unified data format: counted lists of sensors, of data and, if any, of topography points.

A comment below each count names the columns. `s` and `g` number the sensors from 1. As in pyGIMLi, a
row's cells beyond the named ones are ignored, and an absent coordinate is zero.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.cells import Line, Table, how_many, is_number, with_validity
from tomoreg.readers.tables.lines import WHITESPACE, is_comment, split, uncomment
from tomoreg.readers.tables.names import ENDS, GROUND, letters
from tomoreg.readers.tables.units import METRES, name_and_unit
from tomoreg.readers.vertical import named_down

_COUNT = re.compile(r"\s*\+?([0-9]{1,12}(?:\.[0-9]*)?(?:[eE]\+?0*[0-9])?)[\s,;]*(?:#.*)?")
_MAX_TITLE_LINES = 10
_STEEPEST_LINE = 2.0  # rise over run
_IN_SECONDS = ("t", "err", "error", "std")


@dataclass(frozen=True)
class _Section:
    line: int
    count: int
    comments: list[list[str]]  # the words of each comment between the count and the first row
    rows: list[tuple[int, list[str]]]


def _count(line: str) -> int | None:
    match = _COUNT.fullmatch(line)
    return int(float(match[1])) if match and float(match[1]).is_integer() else None


def _bare(names: list[str]) -> list[str]:
    return [name_and_unit(name)[0] for name in names]


def _names(line: str) -> list[str]:
    text = re.sub(r"\\[st]|[,;]", " ", uncomment(line).partition("#")[0])  # Refrapy has written #x\sy
    return re.sub(r"\s+(?=[(\[])", "", text).split()


def _names_data(names: list[str]) -> bool:
    return {"s", "g"} <= set(names)


def _names_points(names: list[str]) -> bool:
    axes = len({"x", "y", "z"} & set(names))
    return axes > 0 and (names[0] == "x" or 2 * axes > len(names))


def looks_like_sgt(lines: list[Line]) -> bool:
    content = [line for _, line in lines[: 10 * _MAX_TITLE_LINES] if not is_comment(line)]
    return any(_count(line) for line in content[:_MAX_TITLE_LINES]) and any(
        _names_data(_bare(_names(line))) for _, line in lines if is_comment(line)
    )


def _section(lines: list[Line], start: int, narrow: bool = False) -> tuple[_Section, int]:
    """The section whose count is lines[start], and where the next one starts.

    A lone whole number starts the next, except among the rows of a `narrow` section of one column.
    """
    count = _count(lines[start][1]) or 0
    section = _Section(lines[start][0], count, [], [])
    for index in range(start + 1, len(lines)):
        number, line = lines[index]
        among_rows = 0 < len(section.rows) < count
        if is_comment(line) or not (among_rows or re.search(r"(?i)\d|nan|inf", line)):
            if not section.rows:
                section.comments.append(_names(line))
            continue
        cells = [cell.rstrip(",;") for cell in split(line.partition("#")[0], WHITESPACE)]
        narrow = narrow and (len(cells) == 1 or bool(section.rows))
        if _count(line) is not None and not (narrow and len(section.rows) < count):
            return section, index
        section.rows.append((number, cells))
    return section, len(lines)


def _miscounted(path: Path, section: _Section, what: str) -> InputError:
    return InputError(
        f"{path}, line {section.line}: announces {section.count} {what}, and {len(section.rows)} follow. "
        "Make the count and the rows agree, with at least one row."
    )


def _table(
    path: Path, section: _Section, what: str, default: str, is_header: Callable[[list[str]], bool], pad: str
) -> Table:
    width = max(len(cells) for _, cells in section.rows)
    named = [names for names in section.comments if names and is_header(_bare(names))]
    # pyGIMLi takes the first comment, but that may be a sentence about the columns.
    names = min(named, key=lambda names: len(names) != width, default=default.split())[:width]
    if not is_header(_bare(names)) or (not named and what == "data" and width > len(names)):
        raise InputError(
            f"{path}, line {section.line}: the columns of the {what} are not named. "
            f"Add a line such as '# {default}' below it."
        )
    for name in (bare := _bare(names)):
        if bare.count(name) > 1:
            raise InputError(
                f"{path}, line {section.line}: the {what} have two columns '{name}'. Remove one."
            )
    rows = [(cells + [pad] * len(names))[: len(names)] for _, cells in section.rows]
    return Table(path, names, rows, [number for number, _ in section.rows])


def _with_vertical(names: list[str]) -> list[str]:
    """If no column is z, rename one to z: that with a name such as elevation, or else the second of two."""
    if "z" in names:
        return names
    named = [name for name in names if GROUND.aliases.get(letters(name)) == "z"]
    second = names[1:] if len(names) == 2 and names[0] == "x" and names[1] != "y" else []
    return ["z" if [name] == (named or second) else name for name in names]


def _points(
    path: Path, section: _Section, what: str, decimal: str | None, unit: str | None = None
) -> tuple[dict[str, np.ndarray], str, list[str]]:
    """The coordinates by axis, their unit, and warnings. Unless all are in one unit, they become metres."""
    if len(section.rows) != section.count or not section.rows:
        raise _miscounted(path, section, what)
    table = _table(path, section, what, "x y z", _names_points, pad="0")
    names = table.names or []
    stated = zip(_with_vertical(_bare(names)), (name_and_unit(name)[1] for name in names), strict=True)
    axes = {k: (name, given or "m") for k, (name, given) in enumerate(stated) if name in ("x", "y", "z")}
    values = table.numbers(list(axes), decimal or table.decimal_mark(list(axes))).T
    units = {given for _, given in axes.values()}
    unit = unit or (min(units) if len(units) == 1 else "m")
    if len(units | {unit}) > 1 and not units | {unit} <= METRES.keys():
        raise InputError(f"{path}, line {section.line}: the {what} mix units. Give them all in one length.")
    points = {
        name: column if given == unit else column * METRES[given] / METRES[unit]
        for (name, given), column in zip(axes.values(), values, strict=True)
    }
    warnings = [
        f"{path}: {table.label(k)} of the {what} is not x, y or z, and is ignored."
        for k in range(table.width)
        if k not in axes
    ]
    if short := [number for number, cells in section.rows if len(cells) <= max(axes)]:
        warnings.append(f"{path}, line {short[0]}: a coordinate is absent, and taken as 0.{how_many(short)}")
    return points, unit, warnings


def _doubled(points: dict[str, np.ndarray]) -> bool:
    """Whether the elevation is given as y, for pyGIMLi's 2D meshes, and again as z."""
    return (
        {"y", "z"} <= points.keys() and len(set(points["y"])) > 2 and np.array_equal(points["y"], points["z"])
    )


def _holds_shot_depths(points: dict[str, np.ndarray]) -> bool:
    """Whether x and y trace a line's topography, and z is 0 but for the depths of some shot holes."""
    if not {"x", "y", "z"} <= points.keys() or not points["z"].min() == np.median(points["z"]) == 0:
        return False
    run, rise = np.diff(np.unique(_stacked(points, "xy")[points["z"] == 0], axis=0), axis=0).T
    return bool(points["z"].any() and rise.any() and (np.abs(rise) < _STEEPEST_LINE * run).all())


def _used_axes(points: dict[str, np.ndarray], keep_3d: bool) -> str:
    """pyGIMLi writes a 2D layout with three columns too, the unused one all zero."""
    used = {axis for axis, values in points.items() if values.any()}
    if _doubled(points):
        used.remove("y")
    if keep_3d or {"y", "z"} <= used:
        return "xyz"
    return "xy" if "y" in used or ("y" in points and "z" not in points) else "xz"


def _stacked(points: dict[str, np.ndarray], axes: str) -> np.ndarray:
    zeros = np.zeros_like(next(iter(points.values())))
    return np.column_stack([points.get(axis, zeros) for axis in axes])


def _data(path: Path, section: _Section) -> Table:
    if len(section.rows) < section.count or not section.count:
        raise _miscounted(path, section, "data")
    table = _table(path, section, "data", "s g t", _names_data, pad="")
    extra = range(section.count, len(table.rows))
    unusable = {f"coming after the {section.count} that the file announces": extra}
    return with_validity(replace(table, unusable=unusable))


def _sensor_indices(data: Table, count: int, decimal: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Each row's source and receiver, counted from 0, and the rows that name a sensor that is not listed."""
    columns = [_bare(data.names or []).index(token) for token in "sg"]
    skipped = [*data.switched_off, *(row for rows in data.unusable.values() for row in rows)]
    rows = np.setdiff1d(np.arange(len(data.rows)), skipped).astype(int)
    mark = decimal or data.decimal_mark(columns)
    numbers = np.column_stack([data.parsed(column, mark, rows) for column in columns])
    # A file that counts from 0 would put every pick one sensor off.
    if (bad := (numbers % 1 > 0) | ((numbers == 0) & ~(numbers == count).any())).any():
        row, end = np.argwhere(bad)[0]
        cause = f"there is no sensor {numbers[row, end]:g}. Number the sensors from 1 to {count}."
        raise data.refuse(rows[bad.any(axis=1)], columns[end], cause)
    listed = ((numbers >= 1) & (numbers <= count)).all(axis=1)
    indices = np.zeros((len(data.rows), 2), int)
    indices[rows[listed]] = numbers[listed] - 1
    return indices, rows[~listed]


def _topography(
    path: Path, lines: list[Line], start: int, axes: str, unit: str, decimal: str | None
) -> tuple[np.ndarray | None, list[str]]:
    if start == len(lines) or not (section := _section(lines, start)[0]).count:
        return None, []
    try:
        points, _, warnings = _points(path, section, "topography points", decimal, unit)
    except InputError as error:  # the picks are usable without the topography
        return None, [f"{error} Until then, the topography points are not used."]
    # In 2D, the sensors may have their elevation in y and these points in z.
    own = _used_axes(points, keep_3d=False)
    return _stacked(points, own if len(own) == len(axes) else axes), warnings


def read_sgt(path: Path, lines: list[Line], decimal: str | None, keep_3d: bool) -> Table:
    """The data's own columns, followed by the coordinates of each row's source and receiver."""
    start = next((k for k, (_, line) in enumerate(lines) if _count(line) is not None), len(lines))
    titled = not any(all(map(is_number, line.split())) for _, line in lines[:start])
    listed, start = _section(lines, start, narrow=True) if titled and start < len(lines) else (None, start)
    if listed is None or start == len(lines):
        raise InputError(
            f"{path}: is not a .sgt file, which has the number of sensors, their positions, the number of "
            "data and then rows of s, g and t. Correct it, or set another `format`."
        )
    points, unit, warnings = _points(path, listed, "sensors", decimal)
    header = _bare(_table(path, listed, "sensors", "x y z", _names_points, pad="0").names or [])
    is_depth = "z" not in header and any(map(named_down, header))
    if _holds_shot_depths(points) and not keep_3d:
        points, is_depth = {"x": points["x"], "z": points["y"] - points["z"]}, False
        warnings.append(
            f"{path}: z is 0 at most sensors, so y is taken as the topography and z as the depth of burial. "
            "Each sensor's elevation is y − z. If y is horizontal, set "
            "`columns: {source_y: source_y, source_z: source_z}`."
        )
    axes = _used_axes(points, keep_3d)
    sensors = _stacked(points, axes)
    if _doubled(points) and not keep_3d:
        warnings.append(
            f"{path}: the sensors' y and z are the same, so they are taken as a 2D line's elevation."
        )
    section, start = _section(lines, start)
    data = _data(path, section)
    indices, unlisted = _sensor_indices(data, len(sensors), decimal)
    topography, about_topography = _topography(path, lines, start, axes, unit, decimal)

    # pyGIMLi takes seconds where no unit is stated, even for `err` beside `t/ms`.
    names = [f"{name}/s" if name.lower() in _IN_SECONDS else name for name in data.names or []]
    own = [k for k, name in enumerate(_bare(names)) if name in _IN_SECONDS]
    own += range(len(names), len(names) + 2 * len(axes))
    titles = ["depth" if axis == "z" and is_depth else axis for axis in axes]
    names += [f"{end}_{title}/{unit}" for end in ENDS for title in titles]
    mark = decimal or ("," if any("," in cell for row in data.rows for cell in row) else ".")
    # With an exponent, no number can be taken for grouped thousands.
    written = [[f"{value:.17e}".replace(".", mark) for value in point] for point in sensors.tolist()]
    return replace(
        data,
        names=names,
        rows=[row + written[s] + written[g] for row, (s, g) in zip(data.rows, indices.tolist(), strict=True)],
        pygimli=True,
        defined=own,
        unusable={**data.unusable, f"a sensor number outside 1 to {len(sensors)}": unlisted.tolist()},
        points=sensors,
        topography=topography,
        warnings=[*warnings, *data.warnings, *about_topography],
    )
