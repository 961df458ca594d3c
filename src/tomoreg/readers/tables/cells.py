"""A table of text cells, and the numbers in them under either decimal mark."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.units import ANGLE

Line = tuple[int, str]  # a line's number in the file, and its text

_TIDY = str.maketrans(
    {"−": "-", "–": "-", "’": "'", "\xa0": " ", "\u202f": " ", "\u2009": " ", "D": "e", "d": "e"}
)
_OTHER = {".": ",", ",": "."}
_PLAIN = re.compile(r"[0-9eE.+-]*")
_FIRST_LINES = 5
_VALID = ("valid", "is_valid", "use", "used", "active", "enabled", "keep")
_NO = re.compile(r"(?i)[+-]?0+([.,]0*)?(e[+-]?\d+)?|f|false|n|no")


def _pattern(mark: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{_OTHER[mark]}' ][0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?")


_NUMBER = {mark: _pattern(mark) for mark in _OTHER}


def _tidy(cell: str) -> str:
    """Spreadsheets keep a number as text by writing '1.5 or ="1.5"."""
    return (cell if cell.isascii() and "d" not in cell.lower() else cell.translate(_TIDY)).strip("'\"= ")


def to_number(cell: str, mark: str) -> float | None:
    text = _tidy(cell)
    if not _NUMBER[mark].fullmatch(text):
        return None
    return float(text.replace(_OTHER[mark], "").replace("'", "").replace(" ", "").replace(",", "."))


def is_number(cell: str) -> bool:
    text = _tidy(cell)
    return bool(_NUMBER["."].fullmatch(text) or _NUMBER[","].fullmatch(text) or ANGLE.fullmatch(cell))


def first_lines(lines: Sequence[int] | np.ndarray) -> str:
    listed = ", ".join(map(str, lines[:_FIRST_LINES])) + ", …" * (len(lines) > _FIRST_LINES)
    return f"line{'s' * (len(lines) > 1)} {listed}"


def how_many(lines: Sequence[int] | np.ndarray) -> str:
    """The sentence that counts the bad rows, or nothing if there is only one."""
    return f" In all, {len(lines)} rows are at fault ({first_lines(lines)})." if len(lines) > 1 else ""


def _parsed(cells: list[str], mark: str) -> np.ndarray:
    """The cells as floats, with NaN for those that are not numbers."""
    if mark == "." and _PLAIN.fullmatch("".join(cells)):
        with suppress(ValueError):
            return np.array(list(map(float, cells)))
    return np.array([to_number(cell, mark) for cell in cells], dtype=float)


@dataclass(frozen=True)
class Table:
    path: Path
    names: list[str] | None  # None where there is no header
    rows: list[list[str]]  # all equally long
    lines: list[int]
    semicolons: bool = False  # such files come from places that write 1.234 for 1234
    usual_units: tuple[str | None, str | None] = (None, None)  # of length and time, by the format's custom
    switched_off: Sequence[int] = ()  # rows with valid = 0
    warnings: Sequence[str] = ()
    # Only pyGIMLi's format sets the remaining fields.
    pygimli: bool = False
    defined: Sequence[int] = ()  # columns whose meaning the format lays down
    unusable: Mapping[str, Sequence[int]] = field(default_factory=dict)  # rows, by what is wrong with them
    points: np.ndarray | None = None  # all the sensors, in two or three columns
    topography: np.ndarray | None = None

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def label(self, column: int) -> str:
        name = self.names[column] if self.names else ""
        return f"column {column + 1}" + (f" ('{name}')" if name else "")

    def refuse(self, rows: Sequence[int] | np.ndarray, column: int, cause: str) -> InputError:
        """The error for these bad rows. `cause` describes the first of them."""
        lines = [self.lines[row] for row in rows]
        return InputError(f"{self.path}, line {lines[0]}, {self.label(column)}: {cause}{how_many(lines)}")

    def parsed(self, column: int, mark: str, rows: np.ndarray | None = None) -> np.ndarray:
        """A column's numbers, with NaN for the cells that hold none."""
        chosen = self.rows if rows is None else [self.rows[row] for row in rows.tolist()]
        return _parsed([cells[column] for cells in chosen], mark)

    def numbers(self, columns: Sequence[int], mark: str, rows: np.ndarray | None = None) -> np.ndarray:
        """The columns as finite float64, one row of the result for each of `rows`, or of the table's."""
        rows = np.arange(len(self.rows)) if rows is None else rows
        values = np.column_stack([self.parsed(column, mark, rows) for column in columns])
        if (bad := ~np.isfinite(values)).any():
            row, place = np.argwhere(bad)[0]
            cause = _why_not(self.rows[rows[row]][columns[place]], mark)
            raise self.refuse(rows[bad.any(axis=1)], columns[place], cause)
        return values

    def _marked(self, columns: Iterable[int]) -> Iterator[tuple[str, int, int]]:
        """Each cell that has a mark, as (the decimal marks under which it is a number, row, column)."""
        for column in columns:
            for row, cells in enumerate(self.rows):
                if "." in cells[column] or "," in cells[column]:
                    text = _tidy(cells[column])
                    yield "".join(mark for mark in ".," if _NUMBER[mark].fullmatch(text)), row, column

    def decimal_mark(self, columns: Sequence[int]) -> str:
        if not self.semicolons and not any("," in cells[column] for cells in self.rows for column in columns):
            return "."
        clear: dict[str, tuple[int, int]] = {}  # a cell that proves the mark to be decimal
        unclear: dict[str, tuple[int, int]] = {}  # a cell such as 1,234
        grouped = False  # a cell such as 1.234,5 proves that the file groups thousands
        for marks, row, column in self._marked(columns):
            cell = self.rows[row][column]
            if len(marks) == 2:
                unclear.setdefault("," if "," in cell else ".", (row, column))
            elif marks:
                clear.setdefault(marks, (row, column))
                grouped |= _OTHER[marks] in cell
        if len(clear) == 2:
            (first, first_column), (row, column) = sorted(clear.values())
            raise self.refuse(
                [row],
                column,
                f"'{self.rows[row][column]}' has another decimal mark than "
                f"'{self.rows[first][first_column]}' "
                f"on line {self.lines[first]}. Use one decimal mark throughout.",
            )
        found = set(clear) or {marks for marks, _, _ in self._marked(range(self.width)) if len(marks) == 1}
        mark = found.pop() if len(found) == 1 else None
        for written, (row, column) in unclear.items():
            if written != mark and not grouped:
                cell = self.rows[row][column]
                raise self.refuse(
                    [row],
                    column,
                    f"'{cell}' is ambiguous: "
                    f"{to_number(cell, written):g} or {to_number(cell, _OTHER[written]):g}. "
                    'Set `decimal: "."` or `decimal: ","` to the file\'s decimal mark.',
                )
        return mark or "."


def with_validity(table: Table) -> Table:
    """The table, with the rows that a column such as `valid` switches off."""
    column = next((k for k, name in enumerate(table.names or []) if name.casefold() in _VALID), None)
    if column is None:
        return table
    off = [row for row, cells in enumerate(table.rows) if _NO.fullmatch(cells[column])]
    if len(off) < len(table.rows):
        return replace(table, switched_off=off)
    # pyGIMLi saves such a column where nothing has set it, and loads the rows as valid.
    ignored = f"{table.path}: {table.label(column)} switches every row off, so it is ignored."
    return replace(table, warnings=[*table.warnings, ignored])


def _why_not(cell: str, mark: str) -> str:
    if not cell:
        return "the cell is empty. Fill it in or remove the row."
    if to_number(cell, mark) is None and to_number(cell, _OTHER[mark]) is not None:
        return f"'{cell}' is not a number with the decimal mark '{mark}'. Correct it or change `decimal`."
    if cell.lower() == "nan":
        return "the value is NaN, not a number. Correct it or remove the row."
    return f"'{cell[:40]}' is not a finite number. Correct it or remove the row."
