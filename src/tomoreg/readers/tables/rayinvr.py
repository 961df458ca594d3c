"""rayinvr's `tx.in`: rows of a position, a time, its error and the number of a phase.

Phase 0 opens one side of a shot, at that position, with ±1 for the time. Phase −1 ends the file. Each
field is ten characters wide, so that two may touch.
"""

import re
from pathlib import Path

from tomoreg.errors import InputError
from tomoreg.readers.tables.cells import Line, Table, is_number, to_number
from tomoreg.readers.tables.lines import is_comment

_FIELD = 10


def _cells(line: str) -> list[str] | None:
    """The line's four cells, or None unless they are three numbers and an integer."""
    fixed = [line[start : start + _FIELD].strip() for start in range(0, 4 * _FIELD, _FIELD)]
    for cells in (line.split(), fixed):
        if len(cells) == 4 and all(map(is_number, cells)) and re.fullmatch(r"-?\d+", cells[3]):
            return cells
    return None


def _opens_a_shot(cells: list[str] | None) -> bool:
    return cells is not None and int(cells[3]) == 0 and to_number(cells[1], ".") in (-1, 1)


def looks_like_rayinvr(lines: list[Line]) -> bool:
    """The first row must be x, ±1, 0, 0. The third cell tells it from shot, receiver, time and error."""
    rows = [_cells(line) for _, line in lines[:20] if not is_comment(line)]
    picks = [cells for cells in rows if cells and int(cells[3]) > 0]
    return bool(picks and rows[0] and _opens_a_shot(rows[0]) and to_number(rows[0][2], ".") == 0)


def read_rayinvr(path: Path, lines: list[Line]) -> Table:
    rows, numbers, shot = [], [], None
    content = [line for line in lines if not is_comment(line[1])]
    warnings = [f"{path}: its closing row, with the phase -1, is missing. Check that the file is whole."]
    for number, line in content:
        cells = _cells(line)
        if cells and int(cells[3]) < 0:
            is_last = number == content[-1][0]
            warnings = (
                [] if is_last else [f"{path}: the phase -1 on line {number} ends it; the rest is not read."]
            )
            break
        if cells and _opens_a_shot(cells):
            shot = cells[0]
        elif cells and shot is not None and int(cells[3]):
            rows.append([shot, *cells])
            numbers.append(number)
        else:
            raise InputError(
                f"{path}, line {number}: is not a row of rayinvr's tx.in, where x, ±1, 0 and 0 open a shot, "
                "and its picks are x, time, error and phase. Correct it, or set another `format`."
            )
    if not rows:
        raise InputError(f"{path}: its shots have no picks. Check that the file is whole.")
    names = ["source_x", "receiver_x", "time", "error", "phase"]
    return Table(path, names, rows, numbers, usual_units=("km", "s"), warnings=warnings)
