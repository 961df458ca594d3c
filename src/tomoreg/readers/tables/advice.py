"""What to tell the owner of a table whose columns are not all recognised."""

from collections.abc import Mapping, Sequence

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.names import resembles_error, resembles_time
from tomoreg.readers.tables.sheet import Sheet


class ColumnsError(InputError):
    """A refusal that offers a value for `columns`."""

    def __init__(self, message: str, columns: Mapping[str, int]) -> None:
        super().__init__(message)
        self.columns = {name: columns[name] + 1 for name in sorted(columns, key=columns.__getitem__)}


def _as_option(columns: Mapping[str, int]) -> str:
    pairs = (f"{name}: {column + 1}" for name, column in sorted(columns.items(), key=lambda item: item[1]))
    return f"`columns: {{{', '.join(pairs)}}}`"


def likely_error_column(sheet: Sheet, value_column: int, spare: Sequence[int]) -> int | None:
    """The one with such a name; or, where names are no guide, small numbers right after the values."""
    if named := [column for column in spare if resembles_error(sheet.header_of(column))]:
        return named[0]
    following = value_column + 1
    if following not in spare:
        return None
    values, errors = sheet.peek(value_column), sheet.peek(following)
    return following if np.mean((errors > 0) & (errors < np.abs(values) / 2)) > 0.5 else None


def _completed(
    sheet: Sheet, known: Mapping[str, int], spare: list[int], names: Sequence[str]
) -> dict[str, int]:
    """`known`, with the spare columns dealt out to the other names. Empty if they do not suffice."""
    columns = dict(known)
    free = [column for column in spare if not resembles_error(sheet.header_of(column))]
    timed = [column for column in free if resembles_time(sheet.header_of(column))]
    if timed and "time" in names and "time" not in columns:
        columns["time"] = timed[0]
        free.remove(timed[0])
    missing = [name for name in names if name not in columns]
    if len(missing) > len(free):
        return {}
    columns |= dict(zip(missing, free, strict=False))
    value = next((columns[name] for name in ("time", "velocity", "slowness") if name in columns), None)
    if value is not None and "error" in sheet.vocabulary.names and "error" not in columns:
        left = [column for column in spare if column not in columns.values()]
        if (error := likely_error_column(sheet, value, left)) is not None:
            columns["error"] = error
    return columns


def missing_columns(sheet: Sheet, missing: Sequence[str], layouts: Sequence[Sequence[str]]) -> InputError:
    """The refusal, with a mapping that this table can take. `layouts` go from the likeliest down."""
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
    for known, free, advice in attempts:
        for layout in layouts:
            fits = all(name in layout or not name.startswith(("source_", "receiver_")) for name in known)
            if fits and set(missing) & set(layout) and (columns := _completed(sheet, known, free, layout)):
                return ColumnsError(
                    f"{problem} {advice} with `columns`, by name or by number from 1, "
                    f"as in {_as_option(columns)}.",
                    columns,
                )
    return InputError(
        f"{problem} With {table.width} column{'s' * (table.width > 1)} it has none to spare, "
        "so `columns` cannot help. Add what is missing."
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
