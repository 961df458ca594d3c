"""A user's table of sources, receivers and travel times."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.cells import Table
from tomoreg.readers.tables.columns import COLUMNS, COORDINATES, locate, matches, recognise
from tomoreg.readers.tables.read import read_table

__all__ = ["COLUMNS", "Picks", "read_picks"]


@dataclass(frozen=True)
class Picks:
    source: np.ndarray | None  # (n, 3)
    receiver: np.ndarray | None
    wavelength: np.ndarray | None  # (n,)
    time: np.ndarray | None
    error: np.ndarray | None
    planar: bool  # a 2D layout, put at y = 0
    elevation: bool  # the file says that z points up; z is as written either way
    lines: np.ndarray  # each row's line in the file


def _require(table: Table, found: Mapping[str, int], geometry: bool, times: bool) -> None:
    needed = ["time"] if times else []
    if geometry:
        axes = {"x"} | {name[-1] for name in found if name in COORDINATES}
        axes |= {"z"} if len(axes) == 1 else set()
        needed = [name for name in COORDINATES if name[-1] in axes] + needed
    if missing := [name for name in needed if name not in found]:
        has = f"Its header has: {', '.join(table.names)}" if table.names else "It has no header"
        example = ", ".join(f"{name}: {number}" for number, name in enumerate(needed, 1))
        raise InputError(
            f"{table.path}: no column for {', '.join(missing)}. {has}. Say which column is which with "
            f"`columns`, by name or by number from 1, as in `columns: {{{example}}}`."
        )


def _check_units(table: Table, found: Mapping[str, int]) -> None:
    if table.names is None:
        return
    units = {name: recognise(table.names[column])[1] for name, column in found.items()}
    if units.get("error") == "%":
        raise InputError(
            f"{table.path}: {table.label(found['error'])} is a percentage. "
            "Give errors in the unit of the times."
        )
    for group in (("time", "error"), (*COORDINATES, "wavelength")):
        stated = [name for name in group if units.get(name)]
        for name in (name for name in stated if units[name] != units[stated[0]]):
            raise InputError(
                f"{table.path}: {table.label(found[stated[0]])} is in {units[stated[0]]}, but "
                f"{table.label(found[name])} is in {units[name]}. Convert them to one unit."
            )


def _points_up(table: Table, vertical: list[int]) -> bool:
    headers = [table.names[column].lower() for column in vertical] if table.names else []
    up = any(re.search("elev|height|altitude", header) for header in headers)
    if up and any("depth" in header for header in headers):
        raise InputError(
            f"{table.path}: of {' and '.join(map(table.label, vertical))}, one is a depth and one an "
            "elevation. Give both as depths or both as elevations."
        )
    return up or table.upward


def _points(values: Mapping[str, np.ndarray], end: str) -> np.ndarray:
    x, *rest = (values[name] for axis in "xyz" if (name := f"{end}_{axis}") in values)
    return np.column_stack([x, *rest] if len(rest) == 2 else [x, np.zeros_like(x), *rest])


def read_picks(
    path: str | Path,
    *,
    columns: Mapping[str, str | int] | None = None,
    format: str | None = None,
    decimal: str | None = None,
    geometry: bool = True,
    times: bool = True,
) -> Picks:
    """Read and check a table. `columns` maps names in COLUMNS to header names or numbers from 1."""
    mapping = dict(columns or {})

    def known(header: str) -> bool:
        named = (target for target in mapping.values() if isinstance(target, str))
        return recognise(header)[0] is not None or any(matches(header, target) for target in named)

    keep_3d = {"source_y", "source_z"} <= mapping.keys()
    table = read_table(Path(path), format=format, decimal=decimal, known=known, keep_3d=keep_3d)
    wanted = [*(COORDINATES if geometry else ()), "wavelength", *(("time", "error") if times else ())]
    found = locate(table, mapping, wanted)
    if not geometry and times and table.names is None and table.width == 1 and not mapping:
        found = {"time": 0}  # a bare list can be nothing else
    _require(table, found, geometry, times)
    _check_units(table, found)
    values = dict(zip(found, table.numbers(list(found.values()), decimal).T.copy(), strict=True))

    # With a user's matrix the data may be residuals, of either sign.
    for name in ("wavelength", "time", "error") if geometry else ("wavelength", "error"):
        for row in np.flatnonzero(values.get(name, np.empty(0)) <= 0)[:1]:
            sign = "zero" if values[name][row] == 0 else f"negative ({values[name][row]:g})"
            cause = f"the {name} is {sign}, and must be positive. Correct it or remove the row."
            raise table.refuse(row, found[name], cause)

    source = receiver = None
    planar = elevation = False
    if geometry:
        source, receiver = _points(values, "source"), _points(values, "receiver")
        planar = not {"source_y", "source_z"} <= found.keys()
        up = "z" if "source_z" in found else "y"
        elevation = _points_up(table, [found[f"source_{up}"], found[f"receiver_{up}"]])
        for row in np.flatnonzero((source == receiver).all(axis=1))[:1]:
            raise InputError(
                f"{path}, line {table.lines[row]}: the source is on its receiver, so the path has no length. "
                "Correct it or remove the row."
            )
    wavelength, time, error = (values.get(name) for name in ("wavelength", "time", "error"))
    return Picks(source, receiver, wavelength, time, error, planar, elevation, np.array(table.lines))
