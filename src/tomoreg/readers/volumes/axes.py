"""Work out which stored axis is x, y and z, and turn a volume so that z index 0 is the top."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.volumes.dims import Dim

_SAME = 1e-3  # of a cell


@dataclass(frozen=True)
class Axis:
    """An axis in the model's order. Its coordinates ascend, except for an elevation, which descends."""

    name: str
    centres: np.ndarray
    edges: np.ndarray
    flipped: bool = False
    unit: str = ""
    alias: str | None = None
    is_longitude: bool = False


@dataclass(frozen=True)
class Volume:
    values: np.ndarray  # (x, y, z); may be a view of a file on disk
    axes: tuple[Axis, ...]
    planar: bool  # the file held a 2D array
    description: dict[str, Any]


def parse_axes(path: Path, axes: str, plane: str) -> str:
    letters = re.sub(r"[\s,]", "", "".join(axes).lower())
    if sorted(letters) not in (["x", "y", "z"], list(plane)):
        raise InputError(
            f"{path}: `axes` cannot be '{axes}'. Name the stored axes in order, each once, "
            f"as in 'zyx', or '{plane[::-1]}' for a 2D array."
        )
    return letters


def squeeze(values: np.ndarray, dims: list[Dim], axes: str | None) -> tuple[np.ndarray, list[Dim]]:
    """Drop axes of length one that are not in space, such as a single time."""
    single = [k for k, length in enumerate(values.shape) if length == 1 and dims[k].meaning is None]
    named = sum(dim.meaning is not None for dim in dims)
    keep = len(axes) if axes else 2 if named == 2 else 3
    drop = single[: max(0, values.ndim - keep)]
    return values.squeeze(tuple(drop)), [dim for k, dim in enumerate(dims) if k not in drop]


def _meanings(path: Path, dims: list[Dim], axes: str | None, plane: str) -> tuple[str, list[str]]:
    """The axis that each stored one is, and a warning if that is a guess."""
    names = ", ".join(str(dim.name) for dim in dims)
    letters = "xyz" if len(dims) == 3 else plane

    def sound(meanings: list[str | None]) -> bool:
        known = [axis for axis in meanings if axis]
        return len(set(known)) == len(known) and set(known) <= set(letters)

    plain, hinted = [dim.plain_meaning for dim in dims], [dim.meaning for dim in dims]
    if axes:
        if sound(plain) and any(axis not in (None, given) for axis, given in zip(plain, axes, strict=True)):
            raise InputError(
                f"{path}: `axes` is '{axes}', but the file names its axes ({names}). Remove `axes`."
            )
        return axes, []
    if not sound(plain):
        raise InputError(
            f"{path}: the dimensions ({names}) are not {', '.join(letters)} in any order. "
            f"Say what they are with `axes`, as in '{letters[::-1]}'."
        )
    stated = hinted if sound(hinted) else plain
    rest = iter(axis for axis in letters if axis not in stated)
    taken = "".join(axis or next(rest) for axis in stated)
    if sum(dim.name is not None and axis is None for dim, axis in zip(dims, stated, strict=True)) < 2:
        return taken, []
    return taken, [
        f"{path}: does not say what its dimensions ({names}) are, so they are taken as {', '.join(taken)}. "
        f"Set `axes: {taken}` to confirm, or give their true order."
    ]


def _continuous(longitudes: np.ndarray) -> np.ndarray:
    """Longitudes with no jump where the model crosses the date line, or Greenwich if they count to 360."""
    if len(longitudes) < 3:
        return longitudes
    if (np.abs(np.diff(longitudes)) > 180).sum() == 1:
        longitudes = np.unwrap(longitudes, period=360)
    ordered = np.sort(longitudes)
    steps, outside = np.diff(ordered), 360 - (ordered[-1] - ordered[0])
    widest = int(steps.argmax())
    # A model wider than a hemisphere, sorted by longitude, has the uncovered longitudes in the middle.
    if steps[widest] > 3 * np.delete(steps, widest).max() >= 2 * outside >= 0:
        return np.where(longitudes <= ordered[widest], longitudes + 360, longitudes)
    return longitudes


def _edges(centres: np.ndarray, bounds: np.ndarray | None) -> np.ndarray:
    """Cell edges: the file's `bounds` if they are contiguous and contain the centres, else the midpoints."""
    first, last = np.diff(centres)[[0, -1]] if len(centres) > 1 else (1.0, 1.0)
    padded = np.r_[centres[0] - first, centres, centres[-1] + last]
    halfway = (padded[1:] + padded[:-1]) / 2
    if bounds is None:
        return halfway
    near, far = np.sort(bounds.astype(float), axis=1).T[:: 1 if first > 0 else -1]
    slack, own = _SAME * np.abs(far - near), np.r_[near, far[-1]]
    inside = np.abs(centres - (near + far) / 2) < np.abs(far - near) / 2 + slack
    sound = inside.all() and (np.abs(own[1:] - far) <= slack).all()
    return own if sound and np.abs(own - halfway).max() > slack.min() else halfway


def _arrange(path: Path, dim: Dim, length: int, letter: str) -> tuple[Axis, slice | np.ndarray]:
    """An axis in the model's order, and the index that puts the stored values in that order."""
    points = np.arange(length, dtype=float) if dim.values is None else dim.values.astype(float)
    if not np.isfinite(points).all() or len(np.unique(points)) < len(points):
        raise InputError(
            f"{path}: the coordinate '{dim.name}' has missing or repeated values. Give each cell its own."
        )
    are_edges = len(points) > length
    points = _continuous(points) if dim.is_longitude else points
    # This also drops one of -180 and 180, where they have become the same.
    order = np.unique(-points if letter == "z" and dim.direction.up else points, return_index=True)[1]
    whole, steps = len(order) == len(points), np.diff(order)
    points, flipped = points[order], whole and len(order) > 1 and bool((steps == -1).all())
    index = slice(None, None, -1 if flipped else 1) if flipped or (whole and (steps == 1).all()) else order
    if are_edges and not isinstance(index, slice):
        raise InputError(f"{path}: the cell edges '{dim.name}' are out of order. Sort them.")
    if are_edges:
        centres, edges = (points[1:] + points[:-1]) / 2, points
    else:
        centres, edges = points, _edges(points, None if dim.bounds is None else dim.bounds[order])
    name = dim.name or dim.alias or letter
    return Axis(name, centres, edges, flipped, dim.unit, dim.alias, dim.is_longitude), index


def orient(
    path: Path, values: np.ndarray, dims: list[Dim], axes: str | None, plane: str, source: dict[str, Any]
) -> Volume:
    letters, warnings = _meanings(path, dims, axes, plane)
    description = source | {
        "source_dims": [dim.name or axis for dim, axis in zip(dims, letters, strict=True)],
        "source_shape": list(values.shape),
        "source_axes": letters,
        "warnings": [*source.get("warnings", []), *warnings],
    }
    planar = len(dims) == 2
    if planar:
        values, dims, letters = values[..., None], [*dims, Dim()], letters + ("y" if plane == "xz" else "z")
    values = values.transpose([letters.index(axis) for axis in "xyz"])
    arranged = {}
    for k, letter in enumerate("xyz"):
        arranged[letter], index = _arrange(path, dims[letters.index(letter)], values.shape[k], letter)
        values = values[(slice(None),) * k + (index,)]
    vertical = dims[letters.index("z")]
    taken = vertical.direction
    if vertical.values is None:
        taken = replace(taken, reason=f"{taken.reason}; it has no coordinates, and counts cells")
    description |= {
        "source_ranges": {letter: axis.centres[[0, -1]].tolist() for letter, axis in arranged.items()},
        "flipped": [letter for letter, axis in arranged.items() if axis.flipped],
        "axis_names": {letter: axis.name for letter, axis in arranged.items()},
        "axis_units": {letter: axis.unit for letter, axis in arranged.items()},
        "z_up": taken.up,
        "direction": taken.sentence(f"The vertical axis, '{arranged['z'].name}',"),
    }
    return Volume(values, tuple(arranged.values()), planar, description)
