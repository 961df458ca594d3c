"""Whether travel times grow with the offset, which exposes wrong columns, numbers and positions."""

from pathlib import Path

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.cells import first_lines

LEAST_CORRELATION = 0.5
LEAST_PICKS = 8  # for a correlation to mean anything
_WIDE_RANGE = 2.5  # longest over shortest offset; below this, velocity may affect the times more than offset
_IMPOSSIBLE = 8  # a factor beyond the quartiles of the apparent velocities
_REMOTE = 10  # a path this many times longer than every plausible one is refused


def _ranks(values: np.ndarray) -> np.ndarray:
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[index]


def correlation(offsets: np.ndarray, times: np.ndarray) -> float:
    """Spearman's rank correlation, which is robust to a few blunders. It is 0 if either input is constant."""
    if not (np.ptp(offsets) > 0 and np.ptp(times) > 0):
        return 0.0
    return float(np.corrcoef(_ranks(offsets), _ranks(times))[0, 1])


def _ignores_offsets(offsets: np.ndarray, times: np.ndarray, least: float) -> bool:
    if len(times) < LEAST_PICKS:
        return False
    short, long = np.percentile(offsets, (10, 90))
    return bool(long >= _WIDE_RANGE * short and correlation(offsets, times) < least)


def contradiction(offsets: np.ndarray, times: np.ndarray) -> str:
    """Why these times cannot be first arrivals at these offsets, if they cannot."""
    if not _ignores_offsets(offsets, times, LEAST_CORRELATION):
        return ""
    return (
        f"The times do not follow the offsets: their correlation is {correlation(offsets, times):z.2f}, "
        "where first arrivals have nearly 1. The numbering of the shots or receivers may be wrong, or their "
        "positions. Check those, and `survey.columns`."
    )


def _impossible_rows(path: Path, offsets: np.ndarray, times: np.ndarray, lines: np.ndarray) -> list[str]:
    """Warn of extreme apparent velocities. Picks near their shot may have any, so they are exempt."""
    velocity = offsets / times
    slow, typical, fast = np.percentile(velocity, (25, 50, 75))
    too_fast = (velocity > _IMPOSSIBLE * fast) & (offsets > np.median(offsets))
    too_slow = (velocity < slow / _IMPOSSIBLE) & (times > np.median(times))
    if not (wrong := too_fast | too_slow).any():
        return []
    first = wrong.argmax()
    message = (
        f"{path}, {first_lines(lines[wrong])}: an offset of {offsets[first]:.6g} in a time of "
        f"{times[first]:.6g} is an apparent velocity of {velocity[first]:.3g}, where most picks have about "
        f"{typical:.4g}. A position or a time is probably mistyped. Correct it or remove the row."
    )
    if offsets.max() > _REMOTE * offsets[~wrong].max():  # the grid would put all other sensors in a few cells
        raise InputError(message)
    return [message]


def _reversed_shots(
    path: Path, source: np.ndarray, offsets: np.ndarray, times: np.ndarray, lines: np.ndarray
) -> list[str]:
    shot = np.unique(source, axis=0, return_inverse=True)[1].ravel()
    gathers = np.split(np.argsort(shot, kind="stable"), np.cumsum(np.bincount(shot))[:-1])
    wrong = [rows for rows in gathers if _ignores_offsets(offsets[rows], times[rows], least=0)]
    if not wrong:
        return []
    which = "the shot" if len(wrong) == 1 else f"{len(wrong)} shots, such as that"
    return [
        f"{path}: the times of {which} on {first_lines(lines[wrong[0]])} fall as the offset grows. "
        "Check its position, and the order of its receivers."
    ]


def moveout_warnings(
    path: Path, source: np.ndarray, receiver: np.ndarray, times: np.ndarray, lines: np.ndarray
) -> list[str]:
    """Warnings about implausible picks on these `lines` of a file. A far misplaced sensor is an error."""
    offsets = np.linalg.norm(receiver - source, axis=1)
    if len(times) < LEAST_PICKS:
        return []
    if reason := contradiction(offsets, times):
        return [f"{path}: {reason[0].lower()}{reason[1:]}"]
    rows = _impossible_rows(path, offsets, times, lines)
    return _reversed_shots(path, source, offsets, times, lines) or rows
