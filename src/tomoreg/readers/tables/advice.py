"""Error messages for a table whose columns are not all recognised, with a suggested value for `columns`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.moveout import LEAST_CORRELATION, LEAST_PICKS, correlation
from tomoreg.readers.tables.names import COORDINATES, ENDS, QUANTITIES, resembles_error, resembles_time
from tomoreg.readers.tables.sheet import Sheet

_MOST_COLUMNS, _MOST_ROWS = 16, 2000  # a guess looks at no more than these
_AS_GOOD = 0.03  # mappings whose scores differ by less are tied
_DOUBT = 0.2  # taken off a mapping's score for each implausible feature


class ColumnsError(InputError):
    """An error that suggests `columns`. If `is_tested`, the times grow with the offset under that mapping."""

    def __init__(self, message: str, columns: Mapping[str, int], is_tested: bool) -> None:
        super().__init__(message)
        self.is_tested = is_tested
        self.columns = {name: columns[name] + 1 for name in sorted(columns, key=columns.__getitem__)}


def _as_option(columns: Mapping[str, int]) -> str:
    pairs = (f"{name}: {column + 1}" for name, column in sorted(columns.items(), key=lambda item: item[1]))
    return f"`columns: {{{', '.join(pairs)}}}`"


def likely_error_column(sheet: Sheet, value_column: int, spare: Sequence[int]) -> int | None:
    """The spare column named like an error, or else one of small positive numbers just after the values."""
    if named := [column for column in spare if resembles_error(sheet.header_of(column))]:
        return named[0]
    following = value_column + 1
    if following not in spare:
        return None
    values, errors = sheet.peek(value_column), sheet.peek(following)
    return following if np.mean((errors > 0) & (errors < np.abs(values) / 2)) > 0.5 else None


def _mappings(
    sheet: Sheet, known: Mapping[str, int], spare: list[int], names: Sequence[str]
) -> Iterator[dict[str, int]]:
    """Candidate mappings, which complete `known` by assigning spare columns to the remaining `names`.

    The first assigns them from left to right. For picks, further candidates put the time in any column and
    let the coordinates start at any column.
    """
    known = dict(known)
    free = [column for column in spare if not resembles_error(sheet.header_of(column))][:_MOST_COLUMNS]
    timed = [column for column in free if resembles_time(sheet.header_of(column))]
    if timed and "time" in names and "time" not in known:
        known["time"] = timed[0]
        free.remove(timed[0])
    missing = [name for name in names if name not in known]
    if len(missing) > len(free):
        return
    yield known | dict(zip(missing, free, strict=False))
    if {"source_x", "time"} <= set(names):
        places = [name for name in missing if name != "time"]
        for time in [known["time"]] if "time" in known else free:
            rest = [column for column in free if column != time]
            for start in range(len(rest) - len(places) + 1):
                yield known | dict(zip(places, rest[start:], strict=False)) | {"time": time}


def _with_error_column(sheet: Sheet, columns: dict[str, int]) -> dict[str, int]:
    value = next((columns[name] for name in QUANTITIES if name in columns), None)
    if value is None or "error" not in sheet.vocabulary.names or "error" in columns:
        return columns
    spare = sorted({*sheet.spare_columns(), *sheet.found.values()} - set(columns.values()))
    error = likely_error_column(sheet, value, spare)
    return columns if error is None else columns | {"error": error}


def _support(columns: Mapping[str, int], numbers: Callable[[int], np.ndarray]) -> float:
    """A mapping's score: the rank correlation of its times with its offsets, less penalties."""
    source, receiver = (
        np.column_stack([numbers(columns[name]) for name in COORDINATES if name in columns and end in name])
        for end in ENDS
    )
    offsets, times = np.linalg.norm(receiver - source, axis=1), numbers(columns["time"])
    if (usable := (offsets > 0) & (times > 0)).mean() < 0.5:
        return 0.0
    # True positions repeat over many picks. A column of offsets correlates perfectly, but is not the time.
    is_repeated = all(2 * len(np.unique(end, axis=0)) <= len(end) for end in (source, receiver))
    is_offset = np.allclose(times[usable], offsets[usable], rtol=0.1)
    return correlation(offsets[usable], times[usable]) - _DOUBT * (is_offset + (not is_repeated))


def best_supported(sheet: Sheet, mappings: Sequence[dict[str, int]]) -> dict[str, int] | None:
    """The first mapping that ties with the best score, or None if even the best is too low."""
    numbers = cache(lambda column: sheet.peek(column)[:: 1 + len(sheet.kept) // _MOST_ROWS])
    support = np.array([_support(columns, numbers) for columns in mappings])
    if not mappings or support.max() < LEAST_CORRELATION:
        return None
    return mappings[int(np.argmax(support >= support.max() - _AS_GOOD))]


def picks_by_position(sheet: Sheet) -> dict[str, int] | None:
    """The columns of a table whose header is no guide, if it evidently holds the picks of a section."""
    layout = [name for name in COORDINATES if not name.endswith("y")] + ["time"]
    is_testable = len(sheet.kept) >= LEAST_PICKS
    return (
        best_supported(sheet, list(_mappings(sheet, {}, sheet.spare_columns(), layout)))
        if is_testable
        else None
    )


def missing_columns(sheet: Sheet, missing: Sequence[str], layouts: Sequence[Sequence[str]]) -> InputError:
    """The error for `missing` columns, with a mapping if one fits. `layouts` start with the likeliest."""
    table = sheet.table
    has = f"Its header has: {', '.join(table.names)}" if table.names else "It has no header"
    problem = f"{sheet.path}: no column for {', '.join(missing)}. {has}."
    spare = sheet.spare_columns()
    named = {name: column for name, column in sheet.found.items() if name in sheet.mapped}
    by_position = sorted({*spare, *sheet.found.values()} - set(named.values()))
    attempts = [
        (sheet.found, spare, "Say which column is which"),
        (named, by_position, "If the header is wrong, say which column is which"),
    ]
    is_contradicted = False
    for known, free, advice in attempts:
        mappings = [
            columns
            for layout in layouts
            if all(name in layout for name in known if name in COORDINATES) and set(missing) & set(layout)
            for columns in _mappings(sheet, known, free, layout)
        ]
        of_picks = [columns for columns in mappings if {"source_x", "time"} <= columns.keys()]
        is_tested = bool(of_picks) and len(sheet.kept) >= LEAST_PICKS
        columns = best_supported(sheet, of_picks) if is_tested else next(iter(mappings), None)
        if columns:
            columns = _with_error_column(sheet, columns)
            how = f"{advice} with `columns`, by name or by number from 1, as in {_as_option(columns)}."
            return ColumnsError(f"{problem} {how}", columns, is_tested)
        is_contradicted |= is_tested
    if is_contradicted:
        return InputError(
            f"{problem} In no usual order of its columns do the times grow with the offset. Say which "
            "column is which with `columns`, by name or by number from 1, or name the file's `format`."
        )
    elsewhere = " If its rows give the sensors' numbers, name the table of their positions with `sensors`."
    return InputError(
        f"{problem} With {table.width} column{'s' * (table.width > 1)} it has too few, "
        f"so setting `columns` cannot help. Add what is missing.{elsewhere * ('source_x' in missing)}"
    )


def unused_error_column(sheet: Sheet, value: str) -> list[str]:
    spare = sheet.spare_columns()
    if sheet.table.names and not sheet.mapped:
        spare = [column for column in spare if resembles_error(sheet.header_of(column))]
    if (column := likely_error_column(sheet, sheet.found[value], spare)) is None:
        return []
    return [
        f"{sheet.path}: {sheet.table.label(column)} is not used. "
        f"If it holds the standard errors, add `error: {column + 1}` to `columns`."
    ]
