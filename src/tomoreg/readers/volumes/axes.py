"""Work out which stored axis is x, y and z, and turn a volume so that z index 0 is the top."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.errors import InputError

_UP = ("elevation", "elev", "height", "altitude", "alt", "radius")
_NAMES = {
    "x": ("x", "nx", "lon", "long", "longitude", "east", "easting"),
    "y": ("y", "ny", "lat", "latitude", "north", "northing"),
    "z": ("z", "nz", "depth", "dep", *_UP),
}


@dataclass(frozen=True)
class Dim:
    """A stored axis as the file describes it."""

    name: str | None = None
    values: np.ndarray | None = None  # cell centres, or edges if there is one more than cells
    attrs: Mapping[str, Any] = field(default_factory=dict)

    @property
    def words(self) -> list[str]:
        names = (self.name or "", self.attrs.get("standard_name", ""))
        return [_stem(str(name)) for name in names]

    @property
    def meaning(self) -> str | None:
        hints = [*self.words, str(self.attrs.get("axis", "")).lower()]
        hints.append(str(self.attrs.get("units", "")).lower().rpartition("degrees_")[2])
        found = next((axis for hint in hints for axis, names in _NAMES.items() if hint in names), None)
        return found or ("z" if "positive" in self.attrs else None)


@dataclass(frozen=True)
class Axis:
    """An axis in the model's order. Its coordinates ascend, except for an elevation, which descends."""

    name: str | None
    centres: np.ndarray
    edges: np.ndarray
    flipped: bool = False


@dataclass(frozen=True)
class Volume:
    values: np.ndarray  # (x, y, z); may be a view of a file on disk
    axes: tuple[Axis, ...]
    planar: bool  # the file held a 2D array
    description: dict[str, Any]


def _stem(name: str) -> str:
    """depth_km, Depths and x_coord are depth, depth and x."""
    tail = r"s$|[\W_]+(k?m|ft|deg|coords?|coordinates?|centers?|centres?|edges?|axis|dim)\W*$"
    return re.sub(tail, "", name.lower().strip())


def parse_axes(path: Path, axes: str) -> str:
    letters = re.sub(r"[\s,]", "", "".join(axes).lower())
    if sorted(letters) not in (["x", "y", "z"], ["x", "z"]):
        raise InputError(
            f"{path}: `axes` cannot be '{axes}'. Name the stored axes in order, each once, "
            "as in 'zyx', or 'zx' for a 2D array."
        )
    return letters


def squeeze(values: np.ndarray, dims: list[Dim], axes: str | None) -> tuple[np.ndarray, list[Dim]]:
    """Drop axes of length one that are not in space, such as a single time."""
    single = [k for k, length in enumerate(values.shape) if length == 1 and dims[k].meaning is None]
    named = sum(dim.meaning is not None for dim in dims)
    keep = len(axes) if axes else 2 if named == 2 else 3
    drop = single[: max(0, values.ndim - keep)]
    return values.squeeze(tuple(drop)), [dim for k, dim in enumerate(dims) if k not in drop]


def match_vectors(path: Path, shape: tuple[int, ...], vectors: list[Dim], axes: str | None) -> list[Dim]:
    """Pair coordinate vectors that lie beside an array with its axes, by `axes` or by their lengths."""
    given: dict[str | None, Dim] = {}
    for dim in vectors:
        if given.setdefault(dim.meaning, dim) is not dim:
            raise InputError(
                f"{path}: both '{given[dim.meaning].name}' and '{dim.name}' are coordinates along "
                f"{dim.meaning}. Save the file with one of them."
            )
    letters = "xyz" if len(shape) == 3 else "xz"
    if len(shape) == 2 and "y" in given and "z" not in given:  # as in a table of only x and y
        given["z"] = Dim("z", given.pop("y").values)
    lengths = {axis: np.size(dim.values) for axis, dim in given.items() if dim.values is not None}
    orders = [axes] if axes else ["".join(order) for order in itertools.permutations(letters)]
    for slack in ((0,), (0, 1)):
        fits = [
            order
            for order in orders
            if all(lengths.get(axis, n) - n in slack for axis, n in zip(order, shape, strict=True))
        ]
        if len(fits) == 1 or letters in fits:
            return [given.get(axis, Dim(axis)) for axis in fits[0]]
        if fits:
            raise InputError(f"{path}: the array's axes could be {' or '.join(fits)}. Say which with `axes`.")
    listed = ", ".join(f"{given[axis].name}: {length}" for axis, length in lengths.items())
    raise InputError(
        f"{path}: the lengths of the coordinates ({listed}) do not fit the array's shape {shape}. "
        "Save one value for each cell, and check `axes` if it is set."
    )


def _meanings(path: Path, dims: list[Dim], axes: str | None) -> str:
    stated = [dim.meaning for dim in dims]
    names = ", ".join(str(dim.name) for dim in dims)
    letters = "xyz" if len(dims) == 3 else "xz"
    known = [axis for axis in stated if axis]
    sound = len(set(known)) == len(known) and set(known) <= set(letters)
    if axes:
        if sound and any(axis not in (None, given) for axis, given in zip(stated, axes, strict=True)):
            raise InputError(
                f"{path}: `axes` is '{axes}', but the file names its axes ({names}). Remove `axes`."
            )
        return axes
    if not sound:
        raise InputError(
            f"{path}: the dimensions ({names}) are not {', '.join(letters)} in any order. "
            f"Say what they are with `axes`, as in '{letters[::-1]}'."
        )
    rest = iter(axis for axis in letters if axis not in known)
    return "".join(axis or next(rest) for axis in stated)


def _points_up(dim: Dim) -> bool:
    positive = str(dim.attrs.get("positive", "")).lower()
    if positive in ("up", "down"):
        return positive == "up"
    # A model that lies wholly above the surface is far less likely than z counted upward.
    negative = dim.values is not None and dim.values.max() <= 0 and dim.values.min() < 0
    return negative or any(word in _UP for word in dim.words)


def _arrange(path: Path, dim: Dim, length: int, vertical: bool) -> tuple[Axis, slice | np.ndarray]:
    """An axis in the model's order, and the index that puts the stored values in that order."""
    points = np.arange(length, dtype=float) if dim.values is None else dim.values.astype(float)
    if not np.isfinite(points).all() or len(np.unique(points)) < len(points):
        raise InputError(
            f"{path}: the coordinate '{dim.name}' has missing or repeated values. Give each cell its own."
        )
    jumps = np.abs(np.diff(points)) > 180
    if any(word.startswith("lon") for word in dim.words) and jumps.sum() == 1 and length > 2:
        points = np.unwrap(points, period=360)  # across the date line
    order = np.argsort(-points if vertical and _points_up(dim) else points)
    steps = np.diff(order)
    points, flipped = points[order], len(order) > 1 and bool((steps == -1).all())
    index = slice(None, None, -1 if flipped else 1) if flipped or (steps == 1).all() else order
    if len(points) > length:
        if not isinstance(index, slice):
            raise InputError(f"{path}: the cell edges '{dim.name}' are out of order. Sort them.")
        return Axis(dim.name, (points[1:] + points[:-1]) / 2, points, flipped), index
    first, last = np.diff(points)[[0, -1]] if length > 1 else (1.0, 1.0)
    padded = np.r_[points[0] - first, points, points[-1] + last]
    return Axis(dim.name, points, (padded[1:] + padded[:-1]) / 2, flipped), index


def orient(
    path: Path, values: np.ndarray, dims: list[Dim], axes: str | None, source: dict[str, Any]
) -> Volume:
    letters = _meanings(path, dims, axes)
    description = source | {
        "source_dims": [dim.name or axis for dim, axis in zip(dims, letters, strict=True)],
        "source_shape": list(values.shape),
        "source_axes": letters,
    }
    planar = len(dims) == 2
    if planar:
        values, dims, letters = values[..., None], [*dims, Dim()], letters + "y"
    values = values.transpose([letters.index(axis) for axis in "xyz"])
    arranged = []
    for k, name in enumerate("xyz"):
        axis, index = _arrange(path, dims[letters.index(name)], values.shape[k], name == "z")
        values = values[(slice(None),) * k + (index,)]
        arranged.append(replace(axis, name=axis.name or name))
    named = dict(zip("xyz", arranged, strict=True))
    description["source_ranges"] = {name: axis.centres[[0, -1]].tolist() for name, axis in named.items()}
    description["flipped"] = [name for name, axis in named.items() if axis.flipped]
    return Volume(values, tuple(arranged), planar, description)
