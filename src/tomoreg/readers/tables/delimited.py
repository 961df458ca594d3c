"""CSV, TSV and whitespace columns: find the header among titles and comments, then check each row."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from tomoreg.errors import InputError
from tomoreg.readers.tables.cells import Line, Table, first_lines, how_many, is_number, with_validity
from tomoreg.readers.tables.lines import (
    WHITESPACE,
    commonest,
    find_delimiter,
    is_comment,
    split,
    trimmed,
    uncomment,
)
from tomoreg.readers.tables.units import is_unit

DELIMITERS = ";\t|," + WHITESPACE
_SAMPLE = 500
_NO_VALUE = re.compile(r"(?i)[+-]?(nan|inf|infinity|n/?a|null|none|#n/a|#[a-z/0]+[!?])")
_SUMMARY = re.compile(r"(?i)((grand |sub)?totals?|sum|mean|average):?")


def _count_numbers(cells: list[str]) -> int:
    """NaN counts, so that a row of them is refused rather than passed over as a title."""
    return sum(is_number(cell) or bool(_NO_VALUE.fullmatch(cell)) for cell in cells)


def _readings(line: str, delimiter: str) -> Iterator[list[str]]:
    """Ways to cut a header, which is often typed with another delimiter than the rows have."""
    if is_comment(line):
        line = re.sub(r"(?i)^(columns?|fields?|format)\s*[:=]\s*", "", uncomment(line))
    if delimiter != WHITESPACE:
        yield split(line, delimiter)
    yield from (split(line, other) for other in ",;\t" if other in line and other != delimiter)
    glued = re.sub(r"\s+(?=[(\[])", "", line)
    yield split(glued, WHITESPACE)
    yield re.split(r"\s{2,}", line.strip())
    paired = re.sub(r"(?i)\b(source|receiver|shot|src|rec|travel) (?=\w)", r"\1_", glued)
    yield split(paired, WHITESPACE)


def _find_header(
    above: list[Line], delimiter: str, widths: range, known: Callable[[str], bool]
) -> tuple[int, list[str]] | None:
    """The line that fits the rows and has the most known names. A tie goes to the line nearest the rows."""
    best, found = (False, False, False, 0, 0), None
    for number, line in above:
        for names in _readings(line, delimiter):
            filled = [name for name in names if name]
            count = sum(map(known, filled))
            fits = len(trimmed(names)) in widths or (len(names) in widths and 2 * len(filled) > len(names))
            convincing = 2 * count > len(filled)
            if not filled or 2 * _count_numbers(filled) >= len(filled) or not (fits or convincing):
                continue
            if not count and (is_comment(line) or _count_numbers(filled)):
                continue
            rank = (fits and convincing, convincing and count > 1, fits, count, number)
            if rank > best:
                best, found = rank, (number, names)
    return found


def _one_column_of_commas(path: Path, content: list[Line], decimal: str | None) -> bool:
    """Whether rows such as 1,5 are one number each. Only a header or `decimal` can tell."""
    lines = [line.strip() for _, line in content]
    start = next((k for k, line in enumerate(lines) if is_number(line)), None)
    if start is None or not all(is_number(line) and "." not in line for line in lines[start:]):
        return False
    if decimal or start:
        return decimal == "," if decimal else "," not in lines[start - 1]
    raise InputError(
        f"{path}, line {content[0][0]}: '{lines[0]}' is ambiguous: one number or two columns. "
        'Add a header, or set `decimal: "."` or `decimal: ","` to the file\'s decimal mark.'
    )


def _first_row(path: Path, rows: list[tuple[int, list[str]]]) -> tuple[int, range]:
    """The line of the first row that looks like most others, and the widths that a header may have."""
    sample = [(number, cells) for number, cells in rows[:_SAMPLE] if _count_numbers(cells)]
    if not sample:
        raise InputError(f"{path}: has no rows of numbers. Check the file, and `format` if it is set.")
    width = commonest([len(trimmed(cells)) for _, cells in sample])
    sample = [(number, cells) for number, cells in sample if len(trimmed(cells)) == width]
    count = commonest([_count_numbers(cells) for _, cells in sample])
    number, cells = next(row for row in sample if _count_numbers(row[1]) >= count)
    return number, range(width, len(cells) + 1)


def check_widths(path: Path, rows: list[tuple[int, list[str]]], width: int, expected: str) -> None:
    if ragged := [(number, cells) for number, cells in rows if len(cells) < width or any(cells[width:])]:
        number, cells = ragged[0]
        count = len(cells) if len(cells) < width else len(trimmed(cells))
        raise InputError(
            f"{path}, line {number}: has {count} cell{'s' * (count != 1)}, but {expected} {width}. "
            "Give each row one cell for each column, or start a line that is no row with #."
            + how_many([number for number, _ in ragged])
        )


def read_delimited(
    path: Path, lines: list[Line], allowed: str, decimal: str | None, known: Callable[[str], bool], wide: bool
) -> Table:
    """A `wide` table is known to have more than one column."""
    if lines and (hint := re.fullmatch(r'(?i)"?sep=(.)"?[,;\s]*', lines[0][1])):  # Excel's
        lines, allowed = lines[1:], hint[1]
    content = [line for line in lines if not is_comment(line[1])]
    delimiter = find_delimiter([line for _, line in content], allowed)
    if delimiter == "," and not wide and _one_column_of_commas(path, content, decimal):
        delimiter = WHITESPACE
    rows = [(number, split(line, delimiter)) for number, line in content]
    first, widths = _first_row(path, rows)
    header = _find_header([line for line in lines[:_SAMPLE] if line[0] < first], delimiter, widths, known)

    if header is None:
        # Above the first sound row, whatever resembles a row is kept, to be refused rather than lost.
        rows = [row for row in rows if row[0] >= first or _resembles_row(row[1], widths[0])]
        names, width, expected = None, widths[0], "most rows have"
    else:
        start, names = header
        repeated = trimmed(names)
        rows = [row for row in rows if row[0] > start and trimmed(row[1]) != repeated]
        if all(is_unit(cell) for cell in rows[0][1]):
            names = _with_units(path, names, *rows.pop(0))
        if len(trimmed(names)) in widths or len(names) not in widths:
            names = trimmed(names)
        if len(names) + 1 in widths and _has_row_names(rows, content):
            names = ["", *names]
        width, expected = len(names), f"the header on line {start} has"
    check_widths(path, rows, width, expected)
    _refuse_summaries(path, rows)
    cells = [row[:width] for _, row in rows]
    table = Table(path, names, cells, [number for number, _ in rows], semicolons=delimiter == ";")
    if hidden := [number for number, line in lines if _is_labelled_row(line, delimiter, cells[0])]:
        warning = (
            f"{path}: {len(hidden)} of its comments look like rows ({first_lines(hidden)}), and are not "
            "read. If a # there is part of a label, remove it."
        )
        table = replace(table, warnings=[warning])
    return with_validity(table)


def _is_labelled_row(line: str, delimiter: str, row: list[str]) -> bool:
    """Whether a comment could be a data row, shaped like `row`, that starts with a label such as #3."""
    if "#" not in line or not re.match(r'\s*"?#[^\s#]', line) or not is_comment(line):
        return False
    cells = split(line, delimiter)
    return (
        len(trimmed(cells)) == len(trimmed(row)) and _count_numbers(cells[1:]) >= _count_numbers(row[1:]) > 0
    )


def _has_row_names(rows: list[tuple[int, list[str]]], content: list[Line]) -> bool:
    """R's write.table starts each row with its name, quoted or as a rising count, under no header."""
    first = [cells[0] for _, cells in rows]
    is_counted = all(map(str.isdecimal, first)) and all(a < b for a, b in pairwise(map(int, first)))
    is_quoted = content[-1][1].lstrip().startswith('"') and len(set(first)) == len(first)
    return len(rows) > 1 and (is_counted or is_quoted)


def _refuse_summaries(path: Path, rows: list[tuple[int, list[str]]]) -> None:
    """A spreadsheet's row of totals, labelled in a column that is not read, would pass for a datum."""
    labelled = [(number, cells[0]) for number, cells in rows if _SUMMARY.fullmatch(cells[0])]
    if 0 < len(labelled) < len(rows):
        number, label = labelled[0]
        raise InputError(f"{path}, line {number}: '{label}' marks a summary, not a datum. Remove the row.")


def _resembles_row(cells: list[str], width: int) -> bool:
    count = _count_numbers(cells)
    return 2 * count > len(trimmed(cells)) or (count > 0 and len(cells) == width)


def _with_units(path: Path, names: list[str], number: int, units: list[str]) -> list[str]:
    check_widths(path, [(number, units)], len(trimmed(names)), "the header has")
    bare = [unit.strip("()[]-") for unit in units] + [""] * len(names)
    return [
        f"{name} ({unit})" if unit and f"({unit})" not in name and f"[{unit}]" not in name else name
        for name, unit in zip(names, bare, strict=False)
    ]
