"""The part of a model that `crop` keeps along each axis."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tomoreg.errors import InputError, nearest
from tomoreg.forward.grid import AXES
from tomoreg.readers.arrays.stored import check_memory
from tomoreg.readers.volumes.axes import Axis, Volume

_SYNONYMS = {"lon": "longitude", "long": "longitude", "lat": "latitude", "elev": "elevation"}
_SLACK = 1e-3  # of a cell
_WIDEST_EASTWARD = 270  # degrees; [30, 10] is a slip for [10, 30], not the rest of the globe


@dataclass(frozen=True)
class Cut:
    """The kept part of one axis. `edges` and `window` are coordinates times `sign`, so that they ascend."""

    cells: slice | np.ndarray
    edges: np.ndarray
    window: tuple[float, float]
    sign: float = 1.0
    warnings: tuple[str, ...] = ()


def _spelling(name: str) -> str:
    word = re.sub(r"[\W_]", "", name.lower())
    return _SYNONYMS.get(word, word)


def _keys(path: Path, volume: Volume, crop: Mapping[str, object]) -> dict[str, str]:
    """The key of `crop` for each axis that has one: x, y, z or the file's own name."""
    axes = dict(zip(AXES, volume.axes, strict=True))
    own = {name: letter for letter, axis in axes.items() for name in (axis.alias, axis.name) if name}
    angles = {"°E": "longitude", "°N": "latitude"}
    letters = {angles[axis.unit]: letter for letter, axis in axes.items() if axis.unit in angles}
    letters |= {_spelling(name): letter for name, letter in own.items()} | {letter: letter for letter in AXES}
    found: dict[str, str] = {}
    for key in crop:
        if (letter := letters.get(_spelling(key))) is None:
            valid = dict.fromkeys([*AXES, *own])
            raise InputError(f"{path}: `crop` has the unknown key '{key}'. {nearest(key, valid)}")
        if found.setdefault(letter, key) != key:
            raise InputError(f"{path}: `crop.{found[letter]}` and `crop.{key}` are one axis. Keep one.")
    return found


def _between(edges: np.ndarray, centres: np.ndarray, low: float, high: float) -> Cut | None:
    slack = _SLACK * np.diff(edges)
    if not ((centres >= low - slack) & (centres <= high + slack)).any():
        return None
    # A bound on a cell's centre names that cell, so all of it is kept.
    low = min(edges[:-1][np.abs(centres - low) <= slack], default=max(low, edges[0]))
    high = max(edges[1:][np.abs(centres - high) <= slack], default=min(high, edges[-1]))
    first, last = np.flatnonzero((edges[1:] > low + slack) & (edges[:-1] < high - slack))[[0, -1]]
    return Cut(slice(first, last + 1), edges[first : last + 2], (low, high))


def _clipped(key: str, axis: Axis, low: float, high: float, sign: float = 1.0) -> Cut | None:
    edges = sign * axis.edges
    if (cut := _between(edges, sign * axis.centres, low, high)) is None:
        return None
    if low >= 2 * edges[0] - edges[1] and high <= 2 * edges[-1] - edges[-2]:
        return replace(cut, sign=sign)
    first, last = sorted(sign * edge for edge in cut.window)
    warning = f"{key} reaches past the file's edge, so only {first:g} to {last:g} is kept."
    return replace(cut, sign=sign, warnings=(warning,))


def _circles_the_globe(axis: Axis) -> bool:
    outside = 360 - (axis.centres[-1] - axis.centres[0])
    return bool(len(axis.centres) > 2 and outside <= 1.5 * np.diff(axis.centres).max())


def _around_the_globe(axis: Axis, west: float, east: float) -> Cut | None:
    """The file's cells are repeated to either side, so that the crop may lie across its seam."""
    count = int(np.sum(axis.centres < axis.centres[0] + 360 - _SLACK * np.diff(axis.edges).min()))
    turns = 360 * (np.floor((west - axis.edges[0]) / 360) + np.arange(-1, 3))[:, None]
    edges, centres = (axis.edges[:count] + turns).ravel(), (axis.centres[:count] + turns).ravel()[:-1]
    if (cut := _between(edges, centres, west, east)) is None:
        return None
    cells = (np.arange(len(centres)) % count)[cut.cells]
    if cut.window[1] - cut.window[0] > 360 + _SLACK:  # both bounds name the same cell
        return Cut(cells[:-1], cut.edges[:-1], (cut.window[0], cut.edges[-2]))
    return replace(cut, cells=cells)


def _pieces(key: str, axis: Axis, west: float, east: float) -> list[Cut]:
    """The parts of the file from `west` eastward to `east`, in either convention of longitude."""
    inside = axis.edges[0] <= west and east <= axis.edges[-1]
    if _circles_the_globe(axis) and not inside and east - west <= 360:
        cuts = [_around_the_globe(axis, west, east)]
    elif inside or (west <= axis.centres[0] and axis.centres[-1] <= east):
        cuts = [_clipped(key, axis, west, east)]
    else:
        cuts = [_clipped(key, axis, west + turn, east + turn) for turn in (0, -360, 360)]
    return [cut for cut in cuts if cut is not None]


def _along_longitude(key: str, axis: Axis, first: float, second: float) -> Cut | None:
    if first <= second:
        pieces = _pieces(key, axis, first, second)
    else:
        span = (second - first) % 360 or 360
        eastward, swapped = _pieces(key, axis, first, first + span), _pieces(key, axis, second, first)
        likely = len(eastward) == 1 and (span <= _WIDEST_EASTWARD or not swapped)
        pieces = eastward if likely or span <= 180 else swapped
        if span > 180 and len(eastward) == len(swapped) == 1 and _circles_the_globe(axis):
            taken, other = [f"[{first:g}, {first + span:g}]", f"[{second:g}, {first:g}]"][
                :: 1 if likely else -1
            ]
            warning = f"{key} is taken as {taken}. For the other way round the globe, write {other}."
            pieces = [replace(pieces[0], warnings=(warning,))]
    if len(pieces) > 1:
        raise InputError(
            f"{key} takes in both ends of the file, whose longitudes run from {axis.centres[0]:g} to "
            f"{axis.centres[-1]:g} and not round the globe. Give [west, east] within them."
        )
    return pieces[0] if pieces else None


def _cut(key: str, axis: Axis, bounds: Sequence[float] | None) -> Cut:
    sign = 1.0 if axis.edges[-1] > axis.edges[0] else -1.0
    if bounds is None:
        edges = sign * axis.edges
        return Cut(slice(None), edges, (edges[0], edges[-1]), sign)
    if len(bounds) != 2 or any(map(math.isnan, bounds)):
        raise InputError(f"{key} cannot be {bounds}. Give two numbers, [low, high].")
    key = f"{key} [{bounds[0]:g}, {bounds[1]:g}]"
    if axis.is_longitude and all(map(math.isfinite, bounds)):
        cut = _along_longitude(key, axis, *bounds)
    else:
        low, high = sorted(sign * bound for bound in bounds)
        cut = _clipped(key, axis, low, high, sign)
    if cut is None:
        raise InputError(
            f"{key} holds no cell: '{axis.name}' runs from {axis.centres.min():g} to "
            f"{axis.centres.max():g}. Give the crop in those units."
        )
    could_be_degrees = not axis.unit and axis.centres[0] >= -180 and axis.centres[-1] <= 360
    if bounds[0] > bounds[1] and could_be_degrees and _circles_the_globe(axis):
        warning = (
            f"{key} keeps what lies between its bounds. If '{axis.name}' is a longitude and the crop "
            "should cross the date line, name it so in the file."
        )
        return replace(cut, warnings=(*cut.warnings, warning))
    return cut


def cuts(path: Path, volume: Volume, crop: Mapping[str, Sequence[float] | None]) -> list[Cut]:
    keys = _keys(path, volume, crop)
    found = [
        _cut(f"{path}: `crop.{keys.get(letter)}`", axis, crop[keys[letter]] if letter in keys else None)
        for letter, axis in zip(AXES, volume.axes, strict=True)
    ]
    for letter in keys.keys() - set(volume.description["source_axes"]):
        warning = f"{path}: `crop.{keys[letter]}` has no effect: the array is 2D."
        found[AXES.index(letter)] = replace(found[AXES.index(letter)], warnings=(warning,))
    return found


def cropped(path: Path, volume: Volume, kept: list[Cut]) -> np.ndarray:
    """A float32 copy of the kept cells."""
    values = volume.values[tuple(cut.cells if isinstance(cut.cells, slice) else slice(None) for cut in kept)]
    check_memory(path, 8 * values.size, f"a volume of shape {values.shape}")
    for axis, cut in enumerate(kept):
        values = values if isinstance(cut.cells, slice) else values.take(cut.cells, axis)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.array(values, dtype=np.float32, order="C")


def centres(cut: Cut, axis: Axis) -> np.ndarray:
    """The centres of the kept cells, with no jump in a longitude."""
    points = axis.centres[cut.cells]
    if isinstance(cut.cells, slice):
        return points
    return points + 360 * np.round(((cut.edges[1:] + cut.edges[:-1]) / 2 - points) / 360)


def extent(cut: Cut, axis: Axis) -> list[float]:
    """The outer edges of what is kept, in the order of the indices. Longitudes stay within -180 to 360."""
    first, last = (float(cut.sign * edge) for edge in cut.window)
    margin = 0.6 * float(np.diff(cut.edges).max())  # a cell centred on the limit may overhang it
    if axis.is_longitude and first < -180 - margin and last <= margin:
        return [first + 360, last + 360]
    if axis.is_longitude and last > 360 + margin and first >= 180 - margin:
        return [first - 360, last - 360]
    return [first, last]
