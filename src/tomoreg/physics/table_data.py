"""A measured model's data as its table gives them, with the errors that its settings call for."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tomoreg.readers.tables.picks import read_measured

Settings = Mapping[str, Any]

_LEFT_OUT = re.compile(r"\d+ of \d+ rows \w+ left out: .*")


@dataclass(frozen=True)
class TableData:
    values: np.ndarray
    errors: np.ndarray | None
    survey_row: np.ndarray
    file_row: np.ndarray  # the count of data rows before it
    fold: np.ndarray | None
    total: int  # the file's data rows, used or not
    facts: dict[str, Any]  # the quantity and its unit, `notes` on what was left out, and `warnings`
    names: dict[str, np.ndarray] = field(default_factory=dict)  # of each row's source and receiver, by end


def total_errors(values: np.ndarray, absolute: np.ndarray | None, model: Settings) -> np.ndarray | None:
    if model["relative_error"] is None:
        return absolute
    return (0 if absolute is None else absolute) + model["relative_error"] * np.abs(values)


def pick_data(model: Settings, survey: Settings) -> TableData:
    picks = read_measured(model, {**survey, "wavelengths": None})  # a pick is one datum
    times = picks.time
    assert times is not None and picks.datum is not None
    length = picks.length_unit or survey.get("length_unit")
    unit = picks.time_unit or survey.get("time_unit")
    is_signed = model.get("quantity") == "residual"
    facts = {
        "quantity": "residual" if is_signed else "time",
        "unit": unit or "data units" * is_signed,
        "velocity_unit": f"{length}/{unit}" if length and unit else "",
        "notes": list(picks.left_out),
        "warnings": list(picks.warnings),
    }
    errors = total_errors(times, picks.error, model)
    return TableData(times, errors, picks.datum, picks.row, picks.fold, picks.total, facts, picks.names)


def without_repeats(sentences: Sequence[str]) -> list[str]:
    """Drop repeated notes. Rows left out are counted twice, and the later count includes the earlier."""
    return list({_LEFT_OUT.sub("", sentence): sentence for sentence in sentences}.values())
