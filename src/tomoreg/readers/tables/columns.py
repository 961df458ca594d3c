"""Which column of a table holds which quantity."""

from collections.abc import Collection, Mapping

from tomoreg.errors import InputError, nearest
from tomoreg.readers.tables.cells import Table
from tomoreg.readers.tables.names import Vocabulary, letters
from tomoreg.readers.tables.units import readings, without_brackets


def matches(header: str, wanted: str) -> bool:
    forms = (header, without_brackets(header), *(name for name, _ in readings(header)))
    return bool(letters(wanted)) and letters(wanted) in map(letters, forms)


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


def mapped_columns(table: Table, mapping: Mapping[str, str | int], vocabulary: Vocabulary) -> dict[str, int]:
    found: dict[str, int] = {}
    for key, target in mapping.items():
        if (name := vocabulary.aliases.get(letters(key))) is None:
            raise InputError(
                f"{table.path}: `columns` has the unknown key '{key}'. {nearest(key, vocabulary.names)}"
            )
        if name in found:
            raise InputError(f"{table.path}: `columns` gives {name} twice. Give it once.")
        column = _mapped(table, key, target)
        for other in (other for other in found if found[other] == column):
            raise InputError(
                f"{table.path}: `columns` gives {table.label(column)} to both {other} and {name}. "
                "Give each its own column."
            )
        found[name] = column
    return found


def named_columns(
    table: Table, mapped: Mapping[str, int], vocabulary: Vocabulary, wanted: Collection[str]
) -> dict[str, int]:
    """The wanted quantities that the header names, apart from what `columns` has settled."""
    found: dict[str, int] = {}
    for column, header in enumerate(table.names or []):
        meaning = vocabulary.recognise(header)[0]
        if meaning is None or meaning not in wanted or meaning in mapped or column in mapped.values():
            continue
        if meaning in found and (found[meaning] in table.defined) != (column in table.defined):
            found[meaning] = column if column in table.defined else found[meaning]
            continue
        if meaning in found:
            raise InputError(
                f"{table.path}: {table.label(found[meaning])} and {table.label(column)} both mean {meaning}. "
                f"Remove one, or choose with `columns: {{{meaning}: {column + 1}}}`."
            )
        found[meaning] = column
    return found
