"""The column of periods in a table of paths, and the rows that the survey's `period` keeps."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.names import letters
from tomoreg.readers.tables.sheet import Sheet
from tomoreg.readers.tables.units import HERTZ, SECONDS, name_and_unit
from tomoreg.readers.tables.waves import ChoiceError

_NUMBERED = re.compile(r"per(iod)?(no|nr|num|number|index|idx|id)|iper(iod)?")
_NAMED = re.compile(r"(centre|center|central|nominal)?(periods?|freq|frequency|frequencies)")
_FREQUENCY_SYMBOLS = ("f", "f0", "fc", "nu", "ν")
_PATHS_AT_A_PERIOD = 3  # a column of periods has at least this many paths for each value, on average
_MOST_LISTED = 30


def looks_like_periods(values: np.ndarray, length: np.ndarray) -> bool:
    """Whether paths of all lengths share a few values. Paths with equal times would have similar lengths."""
    usable = (values > 0) & (length > 0)
    distinct, group = np.unique(values[usable], return_inverse=True)
    if not 0 < _PATHS_AT_A_PERIOD * len(distinct) <= len(group):
        return False
    size = np.log(length[usable])
    return bool(np.var(size - (np.bincount(group, size) / np.bincount(group))[group]) > np.var(size) / 2)


def _find(sheet: Sheet, lengths: Callable[[], np.ndarray]) -> None:
    sheet.find(["period"])
    for column in () if sheet.has("period") else sheet.spare_columns():
        name = letters(name_and_unit(sheet.header_of(column))[0])
        if _NUMBERED.fullmatch(name) or _NAMED.fullmatch(name):
            sheet.found["period"] = column
        elif name in ("t", *_FREQUENCY_SYMBOLS) and looks_like_periods(sheet.peek(column), lengths()):
            sheet.found.setdefault("period", column)


def _in_seconds(sheet: Sheet, written: np.ndarray, seconds: list[float] | None) -> tuple[np.ndarray, str]:
    """The periods and their unit, which is "number" for those that the table only counts."""
    name, unit = name_and_unit(sheet.header("period"))
    name = letters(name)
    if seconds or _NUMBERED.fullmatch(name):
        sheet.require(written % 1 == 0, "period", "it numbers the periods, so it must be a whole number.")
        if not seconds:
            sheet.warnings.append(
                f"{sheet.path} numbers its periods and does not give their seconds, so the maps are named by "
                "those numbers. List the seconds of number 1, 2, … in the survey's `period_seconds`."
            )
            return written, "number"
        cause = f"`period_seconds` ends at number {len(seconds)}. List all {written.max():g} periods there."
        sheet.require(written <= len(seconds), "period", cause)
        return np.array(seconds)[written.astype(int) - 1], "s"
    if unit in HERTZ or (unit is None and ("freq" in name or name in _FREQUENCY_SYMBOLS)):
        return 1 / (HERTZ[unit or "hz"] * written), "s"
    if unit is not None and unit not in SECONDS:
        raise InputError(f"{sheet.path}: {sheet.label('period')} is in {unit}. Give it in s or in Hz.")
    return SECONDS[unit or "s"] * written, "s"


def _holds(sheet: Sheet, periods: np.ndarray, unit: str) -> str:
    distinct = np.unique(periods)
    listed = ", ".join(f"{p:g}" for p in distinct[:_MOST_LISTED]) + ", …" * (len(distinct) > _MOST_LISTED)
    what = f"{listed} s" if unit == "s" else f"the numbers {listed}"
    return f"{sheet.path}: {sheet.label('period')} holds {what}"


def choose_periods(
    sheet: Sheet, survey: Mapping[str, Any], lengths: Callable[[], np.ndarray]
) -> tuple[np.ndarray | None, str]:
    """Keep the rows that `period` selects. Returns each file row's period (None if unknown) and the unit."""
    wanted: Any = survey.get("period")
    is_one, seconds = isinstance(wanted, int | float), survey.get("period_seconds")
    _find(sheet, lengths)
    if not sheet.has("period"):
        if wanted not in (None, "all") or seconds:
            effect = "only names the map" if is_one else "has no effect"
            key = "period_seconds" if wanted in (None, "all") else "period"
            sheet.warnings.append(f"`{key}` {effect}: {sheet.path} has no column of periods.")
        return np.full(sheet.total, wanted, float) if is_one else None, "s"
    written = sheet.positive("period")
    exact, unit = _in_seconds(sheet, written, seconds)
    distinct, index = np.unique(exact, return_inverse=True)
    periods = np.array([float(f"{period:g}") for period in distinct])[index]  # rounded as in the maps' names
    if wanted is None and np.ptp(periods) > 0:
        raise ChoiceError(
            f"{_holds(sheet, periods, unit)}. Map them all with `period: all`, or choose, as in "
            f"`period: {periods.min():g}`.",
            "period",
            "all",
            f"for fewer maps give one period, as in `period: {periods.min():g}`, or a list",
        )
    # A single `period` may also be a value as the column writes it, such as a frequency.
    if is_one and not seconds and (same := np.isclose(written, wanted)).any():
        if not np.isclose(period := periods[same][0], wanted):
            sheet.warnings.append(
                f"{sheet.path}: `period: {wanted:g}` is a value of {sheet.label('period')}, and means "
                f"{period:g} s. A list, as in `period: [{period:g}]`, is always in seconds."
            )
        wanted = period
    of_rows = np.zeros(sheet.total)
    of_rows[sheet.kept] = periods
    if wanted not in (None, "all"):
        matches = np.isclose(periods[:, None], asked := np.ravel(wanted))
        for absent in asked[~matches.any(axis=0)]:
            raise InputError(f"{_holds(sheet, periods, unit)}, and not {absent:g}. Correct `period`.")
        sheet.leave_out(matches.sum(axis=1) == 0, "another period", fault=False)
    return of_rows, unit
