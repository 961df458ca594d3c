"""CSV files in which numbers keep every digit and names stay text."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tomoreg.atomic import write_text

_TEXT_COLUMNS = {
    *("model", "coverage", "method", "method_a", "method_b", "better", "metric", "note"),
    *("status", "message", "parameter_name", "certificate_kind", "penalty", "wavelet"),
    *("physics", "misfit_unit", "no_verdict", "warnings", "verdict", "varied", "holds_for", "target"),
    *("estimates", "unit", "tuning", "predicts"),
}
# A spreadsheet runs a cell that starts like a formula, unless an apostrophe precedes it.
_FORMULA = re.compile(r"^(?='*[=+\-@\t\r])")
_GUARD = re.compile(r"^'(?='*[=+\-@\t\r])")


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    text = {name: frame[name].map(lambda s: _FORMULA.sub("'", s)) for name in _TEXT_COLUMNS & set(frame)}
    write_text(path, frame.assign(**text).to_csv(index=False, lineterminator="\n"))


def read_csv(path: Path) -> pd.DataFrame:
    """By default pandas would read a model named NA as missing, and 007 as seven."""
    converters: dict[str, Any] = dict.fromkeys(_TEXT_COLUMNS, lambda s: _GUARD.sub("", s))
    converters["noise"] = lambda s: float(s or "nan")  # a key, so it has to come back to the last digit
    return pd.read_csv(
        path,
        converters=converters,
        keep_default_na=False,
        na_values={name: [""] for name in pd.read_csv(path, nrows=0) if name not in converters},
    )


def rows_of(frame: pd.DataFrame, **values: str | float) -> pd.DataFrame:
    chosen = np.ones(len(frame), bool)
    for name, value in values.items():
        chosen &= frame[name].to_numpy() == value
    return frame[chosen]
