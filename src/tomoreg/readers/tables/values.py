"""The measured values of a table, with their standard errors and folds."""

import re
from dataclasses import dataclass

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.marks import NO_VALUE
from tomoreg.readers.tables.advice import missing_columns, unused_error_column
from tomoreg.readers.tables.names import resembles_error, resembles_time
from tomoreg.readers.tables.sheet import Sheet
from tomoreg.readers.tables.units import SECONDS, fold

_BOUNDS = ("earliest", "latest")
_MOST_FOLDS = 100
_APART = 3  # a number such as 9999 is a placeholder if it is this many times the largest other value
_RELATIVE = re.compile(r"(?<![a-z])rel|relative|fraction")
_ONE_ERROR = "Correct it, or give all rows one error with the model's `error`."


@dataclass(frozen=True)
class Values:
    value: np.ndarray
    error: np.ndarray | None
    fold: np.ndarray | None

    def of_rows(self, rows: np.ndarray) -> "Values":
        error, fold = (None if column is None else column[rows] for column in (self.error, self.fold))
        return Values(self.value[rows], error, fold)


def find_times(sheet: Sheet) -> bool:
    """Look for the times and all that goes with them, and say whether there are any."""
    sheet.find(["time", "error", "fold"])
    if not sheet.has("time", "error"):
        sheet.find(_BOUNDS)
    if sheet.has("time") or sheet.has(*_BOUNDS):
        return True
    # A name such as 'first break' counts only where nothing is called a time.
    spare = sheet.spare_columns()
    for name, resembles in (("time", resembles_time), ("error", resembles_error)):
        alike = [column for column in spare if resembles(sheet.header_of(column))]
        if len(alike) == 1 and not sheet.has(name) and (name == "time" or sheet.has("time")):
            sheet.found[name] = alike[0]
    return sheet.has("time")


def require_times(sheet: Sheet) -> None:
    """Find the times of a table that needs no positions, or refuse it."""
    if sheet.table.width == 1 and not sheet.table.names:
        sheet.found["time"] = 0  # a bare list can be nothing else
    if not find_times(sheet):
        raise missing_columns(sheet, ["time"], [["time"]])


def _observed(sheet: Sheet, name: str) -> np.ndarray:
    return sheet.column(name) if sheet.has(name) else sheet.numbers(*_BOUNDS).mean(axis=1)


def _from_bounds(sheet: Sheet, time: np.ndarray) -> np.ndarray:
    """Half the span between the earliest and the latest time."""
    sheet.common_unit(["time", *_BOUNDS])
    earliest, latest = sheet.numbers(*_BOUNDS).T
    sheet.require(earliest < latest, "latest", f"the latest time is not after the earliest. {_ONE_ERROR}")
    if np.mean((earliest <= time) & (time <= latest)) < 0.5:
        raise InputError(
            f"{sheet.path}: most times do not lie between {sheet.label('earliest')} and "
            f"{sheet.label('latest')}. Give those as times, not as differences, or give an error column."
        )
    return (latest - earliest) / 2


def _in_unit_of(sheet: Sheet, name: str, value: np.ndarray, error: np.ndarray) -> np.ndarray:
    unit, wanted = sheet.unit("error"), sheet.unit(name) if sheet.has(name) else None
    if unit == "%" or (unit is None and _RELATIVE.search(fold(sheet.header("error")))):
        if unit is None and np.median(error) >= 1:
            raise InputError(
                f"{sheet.path}: {sheet.label('error')} is a relative error of 1 or more. "
                "If it is a percentage, add (%) to its name."
            )
        sheet.require(value != 0, "error", f"a relative error of a {name} of zero is zero. {_ONE_ERROR}")
        return error * np.abs(value) / (100 if unit == "%" else 1)
    if unit is None or wanted is None or unit == wanted:
        return error
    if sheet.table.pygimli and {unit, wanted} <= SECONDS.keys():
        converted = error * SECONDS[unit] / SECONDS[wanted]
        if np.median(converted) < np.median(np.abs(value)):  # else its writer meant the unit of the times
            return converted
    raise sheet.mixed_units(name, "error")


def _errors_are_unset(sheet: Sheet) -> bool:
    """pyGIMLi saves zeros for errors that were never set, and its users' scripts -1 or NaN."""
    if sheet.table.pygimli:
        return not (sheet.peek(sheet.found["error"]) > 0).any()
    return not sheet.column("error").any()


def _errors(sheet: Sheet, name: str, value: np.ndarray) -> np.ndarray | None:
    if sheet.has("error"):
        if _errors_are_unset(sheet):
            sheet.warnings.append(
                f"{sheet.path}: {sheet.label('error')} holds no positive number, so it is ignored."
            )
            return None
        return _in_unit_of(sheet, name, value, sheet.positive("error", _ONE_ERROR))
    if name == "time" and sheet.has(*_BOUNDS):
        return _from_bounds(sheet, value)
    sheet.warnings += unused_error_column(sheet, name)
    sheet.warnings += [
        f"{sheet.path}: {sheet.label(bound)} is not used: errors need both the earliest and the latest time."
        for bound in filter(sheet.has, _BOUNDS)
    ]
    return None


def _folds(sheet: Sheet) -> np.ndarray | None:
    if not sheet.has("fold"):
        return None
    labels = sheet.labels("fold")
    ordered = sorted(set(labels), key=lambda label: (isinstance(label, str), label))
    if not 2 <= len(ordered) <= _MOST_FOLDS:
        sheet.warnings.append(
            f"{sheet.path}: {sheet.label('fold')} is ignored: cross-validation takes 2 to {_MOST_FOLDS} "
            f"folds, and it names {len(ordered)}."
        )
        return None
    codes = {label: code for code, label in enumerate(ordered)}
    return np.array([codes[label] for label in labels])


def _marks_no_value(values: np.ndarray) -> np.ndarray:
    is_mark = np.isin(np.minimum(values, 1e30).astype(np.float32), NO_VALUE) | (values > 1e19)
    return is_mark & (values > _APART * values.max(where=~is_mark, initial=0)) & ~is_mark.all()


def read_values(sheet: Sheet, name: str, error: float | None, signed: bool = False) -> Values:
    """Leave out the rows that have no measurement, and read the rest. `error` replaces the table's.

    A matrix's data are `signed`: they may be residuals, and each has to stay with its row.
    """
    lenient = sheet.table.pygimli and not signed  # pyGIMLi loads a file with such rows
    if lenient and sheet.has(name):
        sheet.leave_out(~np.isfinite(sheet.peek(sheet.found[name])), f"a {name} that is not a number")
    if not signed:
        sheet.leave_out(_observed(sheet, name) <= 0, f"a {name} of zero or less")
        sheet.leave_out(_marks_no_value(_observed(sheet, name)), f"a {name} such as 9999, a placeholder")
    if lenient and error is None and sheet.has("error"):
        given = sheet.peek(sheet.found["error"])
        if np.mean(unusable := ~(np.isfinite(given) & (given > 0))) < 0.5:
            sheet.leave_out(unusable, "an error that is not a positive number")
    value = _observed(sheet, name)
    errors = _errors(sheet, name, value) if error is None else np.full(len(value), float(error))
    if not signed and errors is not None and np.median(errors / value) > 0.5:
        sheet.warnings.append(
            f"{sheet.path}: the errors, around {np.median(errors):.3g}, are nearly as large as the values or "
            f"larger ({np.median(value):.3g}). They are taken as absolute and in the same unit; check that."
        )
    return Values(value, errors, _folds(sheet))
