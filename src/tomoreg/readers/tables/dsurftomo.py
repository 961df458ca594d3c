"""DSurfTomo's layout: a line for a source, then a row of latitude, longitude and km/s for each receiver.

A source's line has #, its latitude and longitude, and the numbers of the period, the wave and the velocity.
"""

from pathlib import Path

from tomoreg.errors import InputError
from tomoreg.readers.tables.cells import Line, Table, is_number
from tomoreg.readers.tables.delimited import DELIMITERS
from tomoreg.readers.tables.lines import WHITESPACE, find_delimiter, is_comment, split, trimmed, uncomment

_NAMES = ["lat2", "lon2", "velocity (km/s)", "lat1", "lon1", "period number", "wave", "velocity type"]
_WAVES, _TYPES = {"1": "Love", "2": "Rayleigh"}, {"0": "phase", "1": "group"}
_SAMPLE = 50
_SOURCE = (
    "A source's line has #, latitude, longitude, the period's number from 1, the wave (2 Rayleigh, 1 Love) "
    "and the velocity (0 phase, 1 group)"
)

Record = tuple[int, bool, list[str]]  # a line's number, whether it has a #, and its cells


def _records(lines: list[Line]) -> list[Record]:
    """The lines of sources and receivers. Titles above the first source and text comments are skipped."""
    delimiter = find_delimiter([line for _, line in lines if not is_comment(line)], DELIMITERS)
    records: list[Record] = []
    for number, line in lines:
        marked, text = is_comment(line), uncomment(line).strip('" \t,;|')
        cells = max(trimmed(split(text, delimiter)), split(text, WHITESPACE), key=len)
        if sum(map(is_number, cells[:2])) == 2 or (records and not marked):
            records.append((number, marked, cells))
    return records


def _is_source(cells: list[str]) -> bool:
    if len(cells) != 5:
        return False
    return cells[2].isdecimal() and int(cells[2]) > 0 and cells[3] in _WAVES and cells[4] in _TYPES


def looks_like_dsurftomo(lines: list[Line]) -> bool:
    records = _records(lines[:_SAMPLE])
    sources = [cells for _, marked, cells in records if marked]
    widths = [len(cells) for _, marked, cells in records if not marked]
    return any(map(_is_source, sources)) and 2 * widths.count(3) > len(widths)


def read_dsurftomo(path: Path, lines: list[Line]) -> Table:
    rows, numbers, source = [], [], None
    for number, marked, cells in _records(lines):
        if marked and _is_source(cells):
            source = [*cells[:3], _WAVES[cells[3]], _TYPES[cells[4]]]
        elif not marked and source and len(cells) == 3:
            rows.append(cells + source)
            numbers.append(number)
        else:
            raise InputError(
                f"{path}, line {number}: '{' '.join(cells)[:60]}' does not fit DSurfTomo's layout. "
                f"{_SOURCE}. Rows of latitude, longitude and velocity follow it. Correct or remove the line."
            )
    if not rows:
        raise InputError(f"{path}: has no paths in DSurfTomo's layout. {_SOURCE}. Check `format`.")
    return Table(path, _NAMES, rows, numbers)
