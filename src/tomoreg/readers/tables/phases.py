"""Select the first arrivals from a table that has a column of phases."""

import re
from collections.abc import Sequence

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.sheet import Sheet, as_label

_DIRECT_OR_REFRACTED = r"{}(?:[gbn*]|\d+)?"  # P, Pg, Pn or P2, and no reflection such as PmP
_MOST_PHASES = 30  # a column with more labels holds something else


def _phases(sheet: Sheet) -> np.ndarray:
    return np.array([sheet.table.rows[row][sheet.found["phase"]] for row in sheet.kept.tolist()])


def keep_phases(sheet: Sheet, wanted: Sequence[str] | None) -> None:
    """Keep the phases that the `phase` key lists. By default keep P waves, or S waves if there are no P."""
    sheet.find(["phase"])
    if not sheet.has("phase"):
        if wanted:
            sheet.warnings.append(f"{sheet.path}: `phase` has no effect, since no column holds phases.")
        return
    phases = _phases(sheet)
    held = np.unique(phases).tolist()
    if wanted:
        for absent in (name for name in wanted if as_label(name) not in map(as_label, held)):
            raise InputError(
                f"survey.phase: {sheet.label('phase')} of {sheet.path} has no '{absent}'. "
                f"Choose among {', '.join(held[:_MOST_PHASES])}."
            )
        chosen = [name for name in held if as_label(name) in map(as_label, wanted)]
    else:
        p, s = (
            [name for name in held if re.fullmatch(_DIRECT_OR_REFRACTED.format(wave), name, re.IGNORECASE)]
            for wave in "PS"
        )
        chosen = p or s or held
        if len(chosen) < len(held):
            sheet.warnings.append(
                f"{sheet.path}: {sheet.label('phase')} holds {', '.join(held[:_MOST_PHASES])}, and only "
                f"{', '.join(chosen)} is inverted. `phase` under `survey` chooses others."
            )
    sheet.leave_out(~np.isin(phases, chosen), "another phase", fault=False)


def keep_first_arrivals(sheet: Sheet, ends: np.ndarray, times: np.ndarray, is_chosen: bool) -> np.ndarray:
    """Where a path has several phases, leave out all but the earliest. Returns which rows stay.

    `ends` are the coordinates of each kept row's source and receiver.
    """
    held, phase = np.unique(_phases(sheet) if sheet.has("phase") else [], return_inverse=True)
    if not 1 < len(held) <= _MOST_PHASES:
        return np.ones(len(times), bool)
    by_time = np.argsort(times, kind="stable")
    _, earliest, path = np.unique(ends[by_time], axis=0, return_index=True, return_inverse=True)
    stays = np.empty(len(times), bool)
    stays[by_time] = phase[by_time] == phase[by_time][earliest][path.ravel()]
    sheet.leave_out(~stays, "coming after another phase on its path", fault=False)
    if not is_chosen and not all(name[:1].isalpha() for name in held):
        sheet.warnings.append(
            f"{sheet.path}: {sheet.label('phase')} holds {', '.join(held)}, and the earliest on each path is "
            "taken as its first arrival. If some are reflections or S waves, list the others under "
            f"`survey`, as in `phase: [{held[0]}]`."
        )
    return stays
