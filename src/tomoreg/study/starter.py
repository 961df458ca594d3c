"""A first config for a table of picks or of paths between stations."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from tomoreg.config.load import measured_config
from tomoreg.readers.tables.advice import ColumnsError
from tomoreg.readers.tables.survey import position_tables_beside
from tomoreg.readers.tables.waves import ChoiceError
from tomoreg.study.names import check_file_names
from tomoreg.study.study import Study

_TEMPLATE = """\
# `tomoreg run` inverts these data with each method, and ranks the methods by cross-validation.

survey:
  kind: table
{survey}
models:
  site:
    kind: measured
{errors}
    # robust: true # find the outliers, and let them count for less
    # statics: auto # a delay for each shot, receiver or station where the data show one; or `none`

experiments:
  - {{model: site, methods: [{methods}], iterations: converged}}

{options}
"""
_WITH_ERRORS = "    tuning: discrepancy # fit to the table's errors; `cross-validation` lets the data decide"
_WITHOUT_ERRORS = """\
    tuning: cross-validation # the table states no errors, so held-out data decide how closely to fit
    # error: {error:g} # or give one, in the table's unit, and remove `tuning`"""
_EXAMPLE_ERROR = 0.02  # of the median datum


def _study(keys: dict[str, Any]) -> Study:
    return Study(measured_config(keys["path"], {key: value for key, value in keys.items() if key != "path"}))


def _with_guessed_columns(survey: dict[str, Any], refusal: ColumnsError) -> Study:
    if not refusal.is_tested:
        raise refusal
    try:
        return _study(survey | {"columns": refusal.columns})
    except ValueError:
        raise refusal from None


def _line(key: str, value: object, comment: str = "") -> str:
    text = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, allow_unicode=True, width=10**6)
    return f"  {key}: {text.strip()[1:-1]}" + (f" # {comment}" if comment else "") + "\n"


def _seen_from(folder: Path, path: str) -> str:
    return path if Path(path).is_absolute() else os.path.relpath(Path(path).resolve(), folder.resolve())


def _with_choices(keys: dict[str, Any], lines: list[str], said: list[str]) -> Study:
    """Where a table has several waves or periods, take the choice that the reader's error suggests."""
    try:
        return _study(keys)
    except ChoiceError as choice:
        lines.append(_line(choice.key, choice.value, choice.others))
        said.append(f"{keys['path']}: the config has `{choice.key}: {choice.value}`; {choice.others}.")
        return _with_choices(keys | {choice.key: choice.value}, lines, said)


def starter_config(picks: Path, folder: Path) -> tuple[str, list[str]]:
    """The text of a config that runs in `folder`, and remarks on how the table was interpreted."""
    files = {"path": str(picks)} | position_tables_beside(picks)
    lines, said = [_line(key, _seen_from(folder, str(path))) for key, path in files.items()], list[str]()
    try:
        study = _with_choices(files, lines, said)
    except ColumnsError as refusal:
        study = _with_guessed_columns(files, refusal)
        lines.append(_line("columns", refusal.columns, "a guess: check it"))
        guess = ", ".join(f"{name} = {number}" for name, number in refusal.columns.items())
        said.append(
            f"{picks}: the header does not name the columns, so they are guessed: {guess}. Check them."
        )
    check_file_names(study.config)
    physics, table = study.physics, study.tables["site"]
    assert study.setup.geometry is not None
    lines.append(_line("rays", study.physics_name, physics.remark))
    if not table.facts["velocity_unit"]:
        lines.append("  # length_unit: m # labels for the figures, where the table states no units\n")
        lines.append("  # time_unit: s\n")
    without_errors = _WITHOUT_ERRORS.format(error=float(f"{_EXAMPLE_ERROR * np.median(table.values):.1g}"))
    text = _TEMPLATE.format(
        survey="".join(lines),
        errors=without_errors if table.errors is None else _WITH_ERRORS,
        methods=", ".join(physics.usual_methods),
        options=physics.example_settings(study.setup.geometry),
    )
    return text, said + study.notices
