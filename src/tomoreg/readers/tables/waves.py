"""Select one wave (Rayleigh or Love) and one type of velocity (phase or group) from a table of paths."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.names import QUANTITIES
from tomoreg.readers.tables.sheet import Sheet
from tomoreg.readers.tables.units import fold

# Each value has words that identify it anywhere, and codes that count only under a header in _TELLING.
_CHOICES = {
    "wave": {"rayleigh": ("rayl", "r ray z zz rr zr rz"), "love": ("love", "l lov t tt")},
    "velocity_type": {"phase": ("phase|^v_?ph", "c ph"), "group": ("group|^v_?gr", "u g gr")},
}
_TELLING = re.compile(r"wave|type|kind|comp|mode|phase")
_IN_WORDS = re.compile(r"(rayl[a-z]*+|love|phase|group|waves?|vel[a-z]*+|[\W_])+")  # unlike a station's name
_SAMPLE = 200
_LEAST_F, _LEAST_DIFFERENCE = 10.0, 0.01  # Fisher's ratio, and the groups' difference in ln(velocity)
_ROWS_IN_A_GROUP = 4  # on average


class ChoiceError(InputError):
    """An error that suggests a `value` for a `key` of the survey. `others` describes the alternatives."""

    def __init__(self, message: str, key: str, value: str, others: str) -> None:
        super().__init__(message)
        self.key, self.value, self.others = key, value, others


def _meaning(key: str, text: str) -> str:
    """The key's value that this text names, unless it names both."""
    named = [value for value, (words, _) in _CHOICES[key].items() if re.search(words, fold(text))]
    return named[0] if len(named) == 1 else ""


def _cell_meaning(key: str, cell: str, header: str) -> str:
    if _IN_WORDS.fullmatch(fold(cell)):
        return _meaning(key, cell)
    coded = (value for value, (_, codes) in _CHOICES[key].items() if fold(cell) in codes.split())
    return next(coded, "") if _TELLING.search(fold(header)) else ""


def _chosen(sheet: Sheet, key: str, wanted: str | None, held: set[str], where: str) -> str:
    first, *others = (value for value in _CHOICES[key] if value in held)
    if wanted is None and others:
        raise ChoiceError(
            f"{sheet.path}: {where} both {first} and {others[0]}, but a map shows only one. "
            f"Choose it with `{key}: {first}` or `{key}: {others[0]}`.",
            key,
            first,
            f"the table also has `{key}: {others[0]}`",
        )
    if wanted and wanted not in held:
        raise InputError(f"{sheet.path}: {where} only {first}, but `{key}` is {wanted}. Correct the key.")
    return wanted or first


def _by_rows(sheet: Sheet, key: str, wanted: str | None) -> str | None:
    """If a column gives each row's value of `key`, keep the rows of the wanted value, and return it."""
    for column in (column for column in range(sheet.table.width) if column not in sheet.found.values()):
        header, rows = sheet.header_of(column), sheet.kept[:: 1 + len(sheet.kept) // _SAMPLE]
        if np.mean([bool(_cell_meaning(key, sheet.table.rows[row][column], header)) for row in rows]) <= 0.5:
            continue
        cells = [sheet.table.rows[row][column] for row in sheet.kept]
        meanings = {cell: _cell_meaning(key, cell, header) for cell in set(cells)}
        values = np.array([meanings[cell] for cell in cells])
        if (unknown := values == "").any():
            cause = f"it names neither {' nor '.join(_CHOICES[key])}. Correct it or remove the row."
            raise sheet.table.refuse(sheet.kept[unknown], column, cause)
        wanted = _chosen(sheet, key, wanted, set(meanings.values()), f"{sheet.table.label(column)} holds")
        sheet.leave_out(values != wanted, f"another {key.replace('_', ' ')}", fault=False)
    return wanted


def _by_columns(sheet: Sheet, key: str, wanted: str | None) -> str | None:
    """If the headers give the value of `key`, ignore the other value's columns. Returns the wanted value."""
    headers = sheet.table.names or []
    of_values = [sheet.found[name] for name in QUANTITIES if name in sheet.found] or [
        column
        for column, header in enumerate(headers)
        if sheet.vocabulary.recognise(header)[0] in QUANTITIES and column not in sheet.found.values()
    ]
    if not (held := {_meaning(key, sheet.header_of(column)) for column in of_values} - {""}):
        return wanted
    wanted = _chosen(sheet, key, wanted, held, "the columns of values have")
    for column, header in enumerate(headers):
        if _meaning(key, header) not in ("", wanted):
            sheet.found[f"unused {column}"] = column
    return wanted


def choose_wave(sheet: Sheet, survey: Mapping[str, Any]) -> dict[str, str]:
    """The `wave` and the `velocity_type` of the rows that are kept, as far as the table or the keys say."""
    chosen = {key: _by_columns(sheet, key, _by_rows(sheet, key, survey.get(key))) for key in _CHOICES}
    return {key: value for key, value in chosen.items() if value}


def mixed_group_warnings(sheet: Sheet, columns: list[int], path: np.ndarray, speed: np.ndarray) -> list[str]:
    """A warning for each of these columns that separates repeated paths into slower and faster groups.

    For each kept row, `path` numbers its stations and period, and `speed` is ± ln(velocity) plus a constant.
    """
    counts = np.bincount(path)
    repeated = counts[path] > 1
    if not repeated.any():
        return []
    excess = (speed - (np.bincount(path, speed) / np.maximum(counts, 1))[path])[repeated]
    warnings = []
    for column in columns:
        cells = [sheet.table.rows[row][column] for row in sheet.kept[repeated]]
        labels, group = np.unique(cells, return_inverse=True)
        freedom = len(cells) - np.count_nonzero(counts > 1) - len(labels) + 1
        if not 1 < len(labels) <= len(cells) / _ROWS_IN_A_GROUP or freedom < 1:
            continue
        means = np.bincount(group, excess) / np.bincount(group)
        between, within = np.sum(means[group] ** 2), np.sum((excess - means[group]) ** 2)
        if between / (len(labels) - 1) > _LEAST_F * within / freedom and np.ptp(means) > _LEAST_DIFFERENCE:
            first, second = sorted(labels[[means.argmin(), means.argmax()]])
            warnings.append(
                f"{sheet.path}: {sheet.table.label(column)} splits repeated paths into groups that one map "
                f"would mix: the velocities of '{first}' and '{second}' differ by "
                f"{np.expm1(np.ptp(means)):.0%}. If it holds periods, add `period: {column + 1}` to "
                "`columns`; else keep the rows of one group."
            )
    return warnings
