"""SeisImager's `.vs`: two lines of heading, a block of picks for each shot, and three short closing rows.

A block opens with the shot's x, the count of its picks and a 0. A pick is the geophone's x, the time in ms
and a layer's number.
"""

import re
from pathlib import Path

from tomoreg.errors import InputError
from tomoreg.readers.tables.cells import Line, Table, first_lines, is_number
from tomoreg.readers.tables.lines import WHITESPACE, is_comment, split

_HEADING = re.compile(r"\s*1996\s+0\s+3(\.0*)?\s*")


def looks_like_seisimager(lines: list[Line]) -> bool:
    return _HEADING.fullmatch(lines[0][1]) is not None


def _is_zero(cell: str) -> bool:
    return re.fullmatch(r"-?0*[.,]?0*", cell) is not None


def _opens_a_shot(cells: list[str]) -> bool:
    return len(cells) == 3 and cells[1].isdecimal() and _is_zero(cells[2])


def read_seisimager(path: Path, lines: list[Line]) -> Table:
    content = [(number, split(line, WHITESPACE)) for number, line in lines if not is_comment(line)]
    body = content[2:]
    end = next((k for k, (_, cells) in enumerate(body) if len(cells) < 3 and _is_zero(cells[-1])), len(body))
    if not end or not _opens_a_shot(body[0][1]):
        raise InputError(
            f"{path}: is not a SeisImager .vs file, whose third line has a shot's x, the count of its picks "
            "and a 0. Correct it, or set another `format`."
        )
    shots: list[tuple[int, list[str], list[tuple[int, list[str]]]]] = []
    for number, cells in body[:end]:
        if len(cells) != 3 or not all(map(is_number, cells)):
            raise InputError(
                f"{path}, line {number}: is not three numbers, as a shot or a pick of a .vs file is. "
                "Correct it or remove the line."
            )
        is_unpicked = bool(shots) and _is_zero(cells[1]) and len(shots[-1][2]) < int(shots[-1][1][1])
        if _opens_a_shot(cells) and not is_unpicked:
            shots.append((number, cells, []))
        else:
            shots[-1][2].append((number, cells))
    picks = [
        (number, [str(count), shot[0], *cells[:2]])
        for count, (_, shot, own) in enumerate(shots, 1)
        for number, cells in own
    ]
    if not picks:
        raise InputError(f"{path}: its shots have no picks. Check that the file is whole.")

    warnings = []
    if miscounted := [number for number, shot, own in shots if len(own) != int(shot[1])]:
        warnings.append(
            f"{path}, {first_lines(miscounted)}: a shot announces more or fewer picks than follow. "
            "Check that the file is whole."
        )
    if content[1][1][1:2] != [str(len(shots))]:
        warnings.append(
            f"{path}, line {content[1][0]}: does not announce the {len(shots)} shots that follow. "
            "Check that the file is whole."
        )
    if unread := [number for number, cells in body[end:] if not all(map(_is_zero, cells))]:
        warnings.append(
            f"{path}: what follows the last shot is not read ({first_lines(unread)}). "
            "If it holds elevations, give them as a table under `ground`."
        )
    return Table(
        path,
        ["source", "source_x", "receiver_x", "time/ms"],
        [cells for _, cells in picks],
        [number for number, _ in picks],
        usual_units=("m", None),
        warnings=warnings,
    )
