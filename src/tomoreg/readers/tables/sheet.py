"""A table while it is being read: which column holds what, and which rows are still kept."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.angles import in_plain_degrees
from tomoreg.readers.tables.cells import first_lines, is_number, to_number
from tomoreg.readers.tables.columns import mapped_columns, matches, named_columns
from tomoreg.readers.tables.names import PICKS, Vocabulary, paired_bounds
from tomoreg.readers.tables.read import read_table

_SAMPLE = 50


@dataclass(frozen=True)
class Joined:
    """A quantity that comes from another table, with a value for each row of this one."""

    values: np.ndarray
    header: str
    unit: str | None
    label: str


class Sheet:
    """A table with the meanings of its columns (`found`) and the indices of its usable rows (`kept`).

    `settings` hold the table's `path`, and may hold `columns`, `format` and `decimal`.
    """

    def __init__(
        self, settings: Mapping[str, Any], vocabulary: Vocabulary = PICKS, wide: bool = True
    ) -> None:
        mapping = dict(settings.get("columns") or {})

        def known(header: str) -> bool:
            named = (target for target in mapping.values() if isinstance(target, str))
            return bool(vocabulary.recognise(header)[0]) or any(matches(header, target) for target in named)

        self.path, self.vocabulary = Path(settings["path"]), vocabulary
        self._decimal: str | None = settings.get("decimal")
        self.table = read_table(
            self.path,
            format=settings.get("format"),
            decimal=self._decimal,
            known=known,
            keep_3d={"source_y", "source_z"} <= mapping.keys(),
            wide=wide,
        )
        if self.table.names:
            self.table = replace(self.table, names=paired_bounds(self.table.names))
        self.mapped = mapped_columns(self.table, mapping, vocabulary)
        self.table = in_plain_degrees(self.table, self.mapped, vocabulary)
        self.found = dict(self.mapped)
        self.joined: dict[str, Joined] = {}
        self.warnings = list(self.table.warnings)
        self.total = len(self.table.rows)
        self.kept = np.arange(self.total)
        self._left_out: dict[str, np.ndarray] = {}
        self._faulty = 0
        self._marks: dict[tuple[int, ...], str] = {}
        self.leave_out(np.isin(self.kept, self.table.switched_off), "valid = 0", fault=False)
        self.offered = self.kept  # the rows that no `valid` column switches off
        for reason, rows in self.table.unusable.items():
            self.leave_out(np.isin(self.kept, rows), reason)

    def find(self, wanted: Collection[str]) -> None:
        self.found |= named_columns(self.table, self.found, self.vocabulary, wanted)

    def mentions(self) -> set[str]:
        """The quantities that `columns` or the header name, even twice."""
        headers = (name for k, name in enumerate(self.table.names or []) if k not in self.mapped.values())
        return set(self.mapped) | {name for h in headers if (name := self.vocabulary.recognise(h)[0])}

    def has(self, *names: str) -> bool:
        return all(name in self.found or name in self.joined for name in names)

    def header_of(self, column: int) -> str:
        return self.table.names[column] if self.table.names else ""

    def header(self, name: str) -> str:
        return self.joined[name].header if name in self.joined else self.header_of(self.found[name])

    def label(self, name: str) -> str:
        return self.joined[name].label if name in self.joined else self.table.label(self.found[name])

    def unit(self, name: str) -> str | None:
        return (
            self.joined[name].unit if name in self.joined else self.vocabulary.recognise(self.header(name))[1]
        )

    def common_unit(self, names: Sequence[str]) -> str | None:
        stated = [name for name in names if self.has(name) and self.unit(name)]
        for name in (name for name in stated if self.unit(name) != self.unit(stated[0])):
            raise self.mixed_units(stated[0], name)
        return self.unit(stated[0]) if stated else None

    def mixed_units(self, first: str, second: str) -> InputError:
        return InputError(
            f"{self.path}: {self.label(first)} is in {self.unit(first)}, but "
            f"{self.label(second)} is in {self.unit(second)}. Convert them to one unit."
        )

    def spare_columns(self) -> list[int]:
        """The columns of numbers that have no meaning yet."""
        sample = [self.table.rows[row] for row in self.kept[:_SAMPLE]]
        return [
            column
            for column in range(self.table.width)
            if column not in self.found.values()
            and 2 * sum(is_number(row[column]) for row in sample) > len(sample)
        ]

    def _mark(self, columns: Sequence[int]) -> str:
        """One decimal mark serves all the columns that are read."""
        if self._decimal:
            return self._decimal
        labels = ("source", "receiver", "number", "fold", "phase")
        read = tuple(sorted({*columns, *(k for name, k in self.found.items() if name not in labels)}))
        if read not in self._marks:
            self._marks[read] = self.table.decimal_mark(read)
        return self._marks[read]

    def peek(self, column: int) -> np.ndarray:
        """A column's kept numbers, for a guess at its meaning: NaN where there is none."""
        values = self.table.parsed(column, self._decimal or ".", self.kept)
        other = np.isnan(values).any() and not self._decimal
        return (
            np.where(np.isnan(values), self.table.parsed(column, ",", self.kept), values) if other else values
        )

    def numbers(self, *names: str) -> np.ndarray:
        """The quantities `names` as columns, at the kept rows. A cell that is not finite is an error."""
        if all(name in self.joined for name in names):
            return np.column_stack([self.joined[name].values[self.kept] for name in names])
        columns = [self.found[name] for name in names]
        return self.table.numbers(columns, self._mark(columns), self.kept)

    def at_rows(self, name: str, rows: np.ndarray) -> np.ndarray:
        """A quantity in any rows, kept or not: NaN where there is no number."""
        if name in self.joined:
            return self.joined[name].values[rows]
        return self.table.parsed(self.found[name], self._mark([self.found[name]]), rows)

    def column(self, name: str) -> np.ndarray:
        return self.numbers(name)[:, 0]

    def labels(self, name: str) -> list[float | str]:
        """A column's kept cells as labels, such as sensor numbers. An empty cell is an error."""
        cells = [self.table.rows[row][self.found[name]] for row in self.kept.tolist()]
        self.require(np.array([bool(cell) for cell in cells]), name, "the cell is empty. Fill it in.")
        meanings = {cell: as_label(cell) for cell in set(cells)}
        return [meanings[cell] for cell in cells]

    def require(self, sound: np.ndarray, name: str, cause: str) -> None:
        if not sound.all():
            raise self.table.refuse(self.kept[~sound], self.found[name], cause)

    def positive(self, name: str, fix: str = "Correct it or remove the row.") -> np.ndarray:
        values = self.column(name)
        first = values[np.argmin(values > 0)]
        sign = "zero" if first == 0 else f"negative ({first:g})"
        self.require(values > 0, name, f"the {name} is {sign}, and must be positive. {fix}")
        return values

    @property
    def lines(self) -> np.ndarray:
        return np.array(self.table.lines)[self.kept]

    def places(self) -> np.ndarray:
        """For each row, its index among the kept ones, or -1."""
        place = np.full(self.total, -1)
        place[self.kept] = np.arange(len(self.kept))
        return place

    def leave_out(self, unwanted: np.ndarray, reason: str, fault: bool = True) -> None:
        """Drop some of the kept rows. The file is refused if none remain, or fewer than were faulty."""
        if not unwanted.any():
            return
        self._left_out[reason] = self.lines[unwanted]
        self.kept = self.kept[~unwanted]
        self._faulty += fault * int(unwanted.sum())
        if self._faulty > len(self.kept) or not len(self.kept):
            raise InputError(
                f"{self.path}: most rows cannot be used. {self._account('would be')} "
                "Check that the right columns are read, and say which is which with `columns`; "
                "or remove those rows."
            )

    def _account(self, verb: str) -> str:
        parts = [
            f"{len(lines)} for {reason} ({first_lines(lines)})" for reason, lines in self._left_out.items()
        ]
        count = sum(map(len, self._left_out.values()))
        return f"{count} of {self.total} rows {verb} left out: {'; '.join(parts)}."

    @property
    def left_out(self) -> tuple[str, ...]:
        verb = "is" if sum(map(len, self._left_out.values())) == 1 else "are"
        return (f"{self.path}: {self._account(verb)}",) if self._left_out else ()


def as_label(cell: str) -> float | str:
    """Normalize a label, so that 7, 07 and 7.0 are equal and letter case does not matter."""
    numbers = (to_number(cell, mark) for mark in ".,")
    return next((number for number in numbers if number is not None), cell.casefold())
