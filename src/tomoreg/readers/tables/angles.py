"""Latitudes and longitudes as people write them, turned into plain degrees north and east."""

import re
from collections.abc import Mapping
from dataclasses import replace

from tomoreg.readers.tables.cells import Table, to_number
from tomoreg.readers.tables.names import ANGLES, GEOGRAPHIC, Vocabulary
from tomoreg.readers.tables.units import ANGLE, side_of

_SIDES = {"lat": ("N", "S"), "lon": ("E", "W")}  # the positive one first
_WORDS = {"lat": "latitude", "lon": "longitude", "N": "north", "S": "south", "E": "east", "W": "west"}


def _angle_columns(table: Table, mapped: Mapping[str, int], vocabulary: Vocabulary) -> dict[int, str]:
    """`lat` or `lon` for each column of angles. Without a header, cells such as 29.5S identify them."""
    names = {column: vocabulary.recognise(header)[0] for column, header in enumerate(table.names or [])}
    if not table.names and not mapped and table.width > 4 and all(map(ANGLE.fullmatch, table.rows[0][:4])):
        names = dict(enumerate(GEOGRAPHIC))
    names = {column: name for column, name in names.items() if name not in mapped}
    names |= {column: name for name, column in mapped.items()}
    return {column: name[:3] for column, name in names.items() if name and name in ANGLES}


def _plain(cell: str) -> tuple[str, str]:
    """A cell's degrees with the decimal mark that it has, and the letter of its hemisphere if it has one."""
    if not (match := ANGLE.fullmatch(cell)):
        return cell, ""
    degrees, mark = match["degrees"], "," if "," in cell else "."
    if match["minutes"]:
        parts = match.group("degrees", "minutes", "seconds")
        whole, minutes, seconds = (to_number(part or "0", mark) or 0 for part in parts)
        if max(minutes, seconds) >= 60:
            return cell, ""
        degrees = f"{whole + minutes / 60 + seconds / 3600:.9f}".replace(".", mark)
    return (match["sign"] or "") + degrees, match["before"] or match["after"] or ""


def _signed(table: Table, column: int, axis: str) -> list[str]:
    """The column's cells in signed decimal degrees, or an empty list if they need no conversion.

    The hemisphere is in the cell, or else in a column of letters after it, or else in the header.
    """
    headed = side_of(table.names[column]) if table.names else ""
    letters = ["".join(row[column + 1 : column + 2]) for row in table.rows]
    fallback = letters if set(letters) <= set(_SIDES[axis]) else [headed] * len(letters)
    if not any(fallback) and not re.search("[°º˚NSEW]", "".join(row[column] for row in table.rows)):
        return []
    cells = []
    for row, other in enumerate(fallback):
        degrees, side = _plain(table.rows[row][column])
        if (side := side or other) and side not in _SIDES[axis]:
            cause = f"a {_WORDS[axis]} cannot lie {_WORDS[side]}. Say which column is which with `columns`."
            raise table.refuse([row], column, cause)
        if side == _SIDES[axis][1] and degrees.startswith(("-", "−", "–")) and degrees.strip("-−–0.,"):
            raise table.refuse(
                [row],
                column,
                f"'{degrees}' is negative and also marked as {_WORDS[side]}, so it could lie on either side. "
                f"Remove the minus signs, or else the mark of {_WORDS[side]}.",
            )
        cells.append("-" + degrees.lstrip("+-−–") if side == _SIDES[axis][1] and degrees else degrees)
    return cells


def in_plain_degrees(table: Table, mapped: Mapping[str, int], vocabulary: Vocabulary) -> Table:
    """29.5S, 29°30'S, and 29.5 under `lat (°S)` all become -29.5."""
    axes = _angle_columns(table, mapped, vocabulary)
    signed = {column: cells for column, axis in axes.items() if (cells := _signed(table, column, axis))}
    if not signed:
        return table
    rows = [list(row) for row in table.rows]
    for column, cells in signed.items():
        for row, cell in zip(rows, cells, strict=True):
            row[column] = cell
    return replace(table, rows=rows)
