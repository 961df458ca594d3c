"""ReflexW's `.tom`: rows of a time, a code, the source's position and the receiver's, with no header."""

from dataclasses import replace

from tomoreg.errors import InputError
from tomoreg.readers.tables.cells import Table
from tomoreg.readers.tables.names import ENDS

_AXES = {6: ("x", "depth"), 8: ("x", "y", "depth")}  # by the count of columns


def looks_like_reflexw(table: Table) -> bool:
    return not table.names and table.width in _AXES and all(row[1].isdecimal() for row in table.rows)


def as_reflexw(table: Table) -> Table:
    """Name the columns. The times get no unit, since the format allows ms and ns and states neither."""
    if table.width not in _AXES:
        raise InputError(
            f"{table.path}: has {table.width} columns, but a ReflexW .tom file has 6 in 2D and 8 in 3D. "
            "Remove `format`, and say which column is which with `columns`."
        )
    positions = [f"{end}_{axis}" for end in ENDS for axis in _AXES[table.width]]
    names = ["time", "code", *positions]
    taken = f"{table.path}: its columns are taken as ReflexW's: {', '.join(names)}."
    return replace(table, names=names, warnings=[*table.warnings, taken])
