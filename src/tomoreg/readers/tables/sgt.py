"""pyGIMLi's unified data format: a counted list of sensors, then counted rows that refer to them.

Each count is followed by a comment that names the columns. `s` and `g` number the sensors from 1.
"""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.cells import Line, Table, is_number
from tomoreg.readers.tables.delimited import check_widths
from tomoreg.readers.tables.lines import WHITESPACE, is_comment, split, uncomment
from tomoreg.readers.tables.units import name_and_unit

_COUNT = re.compile(r"\s*([0-9]{1,12})\s*(?:#.*)?")
_MAX_TITLE_LINES = 10


def _counts(lines: list[Line]) -> list[int]:
    return [index for index, (_, line) in enumerate(lines) if _COUNT.fullmatch(line)]


def _bare(names: list[str]) -> list[str]:
    return [name_and_unit(name)[0] for name in names]


def _names(line: str) -> list[str]:
    return re.sub(r"\s+(?=[(\[])", "", uncomment(line)).split()


def _names_data(names: list[str]) -> bool:
    return {"s", "g"} <= set(names)


def looks_like_sgt(lines: list[Line]) -> bool:
    content = [line for line in lines if not is_comment(line[1])]
    return bool(_counts(content[:_MAX_TITLE_LINES])) and any(
        _names_data(_bare(_names(line))) for _, line in lines if is_comment(line)
    )


def _section(
    path: Path, lines: list[Line], what: str, default: str, is_header: Callable[[list[str]], bool]
) -> Table:
    """`lines` run from a count to just before the next."""
    (start, line), *rest = lines
    count = int(line.partition("#")[0])
    rows = [
        (number, split(line.partition("#")[0], WHITESPACE)) for number, line in rest if not is_comment(line)
    ]
    if len(rows) != count or not rows:
        raise InputError(
            f"{path}, line {start}: announces {count} {what}, and {len(rows)} follow. "
            "Make the count and the rows agree, with at least one row."
        )
    comments = [_names(line) for number, line in rest if number < rows[0][0]]
    names = next((names for names in comments[::-1] if names and is_header(_bare(names))), None)
    if names is None:
        names = default.split()[: len(rows[0][1])]
        if not is_header(names) or len(rows[0][1]) > len(names):
            raise InputError(
                f"{path}, line {start}: the columns of the {what} are not named. "
                f"Add a line such as '# {default}' below it."
            )
    check_widths(path, rows, len(names), f"the {what} have")
    for name in (bare := _bare(names)):
        if bare.count(name) > 1:
            raise InputError(f"{path}, line {start}: the {what} have two columns '{name}'. Remove one.")
    return Table(path, names, [cells for _, cells in rows], [number for number, _ in rows])


def _sensor_axes(sensors: Table, decimal: str | None, keep_3d: bool) -> dict[str, int]:
    """pyGIMLi writes a 2D layout with three columns too, the unused one all zero."""
    axes = {name: k for k, name in enumerate(_bare(sensors.names or [])) if name in ("x", "y", "z")}
    used = dict(zip(axes, map(np.any, sensors.numbers(list(axes.values()), decimal).T), strict=True))
    if len(axes) == 3 and not keep_3d:
        axes.pop("y" if not used["y"] else "z" if not used["z"] else "", None)
    return axes


def _sensor_rows(data: Table, column: int, count: int, decimal: str | None) -> list[int]:
    numbers = data.numbers([column], decimal)[:, 0]
    for row in np.flatnonzero((numbers < 1) | (numbers > count) | (numbers % 1 != 0))[:1]:
        raise data.refuse(
            row, column, f"there is no sensor {numbers[row]:g}. Number the sensors from 1 to {count}."
        )
    return (numbers.astype(int) - 1).tolist()


def _valid_rows(data: Table, decimal: str | None) -> Table:
    names = _bare(data.names or [])
    if "valid" not in names:
        return data
    keep = np.flatnonzero(data.numbers([names.index("valid")], decimal)[:, 0])
    if not keep.size:
        raise InputError(f"{data.path}: every row has valid = 0. Set it to 1 in the rows to use.")
    return Table(data.path, data.names, [data.rows[k] for k in keep], [data.lines[k] for k in keep])


def read_sgt(path: Path, lines: list[Line], decimal: str | None, keep_3d: bool) -> Table:
    """The data's own columns, followed by the coordinates of each row's source and receiver."""
    starts = [*_counts(lines), len(lines)]
    if len(starts) < 3 or any(all(map(is_number, line.split())) for _, line in lines[: starts[0]]):
        raise InputError(
            f"{path}: is not a .sgt file, which has the number of sensors, their positions, the number of "
            "data and then rows of s, g and t. Correct it, or set another `format`."
        )
    sensors = _section(
        path,
        lines[starts[0] : starts[1]],
        "sensors",
        "x y z",
        lambda names: "x" in names and 2 * len({"x", "y", "z"} & set(names)) > len(names),
    )
    # A third section, if any, holds topography.
    data = _valid_rows(_section(path, lines[starts[1] : starts[2]], "data", "s g t", _names_data), decimal)
    axes = _sensor_axes(sensors, decimal, keep_3d)

    bare = _bare(data.names or [])
    # pyGIMLi takes seconds where no unit is stated, even for `err` beside `t/ms`.
    names = [f"{name}/s" if name.lower() in ("t", "err") else name for name in data.names or []]
    rows = [list(row) for row in data.rows]
    for end, token in (("source", "s"), ("receiver", "g")):
        names += [f"{end}_{(sensors.names or [])[column]}" for column in axes.values()]
        indices = _sensor_rows(data, bare.index(token), len(sensors.rows), decimal)
        for row, index in zip(rows, indices, strict=True):
            row += [sensors.rows[index][column] for column in axes.values()]
    return Table(path, names, rows, data.lines, upward=True)
