"""Which column of a table holds which quantity."""

import re
from collections.abc import Collection, Mapping

from tomoreg.errors import InputError, nearest
from tomoreg.readers.tables.cells import Table
from tomoreg.readers.tables.units import fold, name_and_unit

COORDINATES = tuple(f"{end}_{axis}" for end in ("source", "receiver") for axis in "xyz")
COLUMNS = (*COORDINATES, "wavelength", "time", "error")

_ENDS = {
    "source": "s src sou source shot tx transmitter",
    "receiver": "r g rec rcv recv receiver geo geophone rx sta station",
}
_AXES = {"x": "x east easting", "y": "y north northing", "z": "z depth elev elevation height altitude"}
_OTHERS = {
    "wavelength": "wavelength wavelen lambda lam wl λ",
    "time": "time times t tt traveltime traveltimes ttime tobs timeobs obstime observedtime picktime",
    "error": "error errors err std stdev stddev sd sigma σ stderr stderror standarderror standarddeviation "
    "uncertainty unc terr tterr terror tstd timeerr timeerror timestd sigmat pickerror traveltimeerror",
}
_ALIASES = {alias: name for name, aliases in _OTHERS.items() for alias in aliases.split()} | {
    alias: f"{end}_{axis}"
    for end, prefixes in _ENDS.items()
    for axis, suffixes in _AXES.items()
    for prefix in prefixes.split()
    for suffix in suffixes.split()
    for alias in (prefix + suffix, suffix + prefix)
}


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", fold(text))


def recognise(header: str) -> tuple[str | None, str | None]:
    """A header's canonical name and its unit, each None if it has none."""
    if name := _ALIASES.get(_letters(header)):  # x_s is the source's x, not x in seconds
        return name, "%" if "%" in header else None
    bare, unit = name_and_unit(header)
    return _ALIASES.get(_letters(bare)), unit


def matches(header: str, wanted: str) -> bool:
    return bool(_letters(wanted)) and _letters(wanted) in (
        _letters(header),
        _letters(name_and_unit(header)[0]),
    )


def _mapped(table: Table, name: str, wanted: str | int) -> int:
    key = f"{table.path}: `columns.{name}`"
    names = table.names or []
    if isinstance(wanted, str):
        found = [k for k, header in enumerate(names) if header == wanted]
        found = found or [k for k, header in enumerate(names) if matches(header, wanted)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{key} is '{wanted}', and {len(found)} columns have that name. Give its number."
            )
        if not wanted.isdecimal():
            fix = nearest(wanted, names) if names else "The file has no header; give the column's number."
            raise InputError(f"{key} is '{wanted}', which is not a column. {fix}")
        wanted = int(wanted)
    if isinstance(wanted, bool) or not isinstance(wanted, int) or not 1 <= wanted <= table.width:
        raise InputError(f"{key} is {wanted}. Give a column's name, or its number from 1 to {table.width}.")
    return wanted - 1


def locate(table: Table, mapping: Mapping[str, str | int], wanted: Collection[str]) -> dict[str, int]:
    """The index of each wanted column that the table has."""
    found: dict[str, int] = {}
    for name, target in mapping.items():
        if name not in COLUMNS:
            raise InputError(
                f"{table.path}: `columns` has the unknown key '{name}'. {nearest(name, COLUMNS)}"
            )
        column = _mapped(table, name, target)
        for other in (other for other in found if found[other] == column):
            raise InputError(
                f"{table.path}: `columns` gives {table.label(column)} to both {other} and {name}. "
                "Give each its own column."
            )
        found[name] = column
    taken = set(found.values())
    for column, header in enumerate(table.names or []):
        meaning = recognise(header)[0]
        if meaning is None or meaning not in wanted or meaning in mapping or column in taken:
            continue
        if meaning in found:
            raise InputError(
                f"{table.path}: {table.label(found[meaning])} and {table.label(column)} both mean {meaning}. "
                f"Remove one, or choose with `columns: {{{meaning}: {column + 1}}}`."
            )
        found[meaning] = column
    return {name: found[name] for name in COLUMNS if name in found and name in wanted}
