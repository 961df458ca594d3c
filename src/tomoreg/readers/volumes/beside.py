"""Coordinates that NumPy and MATLAB files keep as arrays of their own, beside the model."""

import itertools
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.arrays.stored import Stored
from tomoreg.readers.volumes.dims import Dim, along_one_axis, likeliest

# A saved workspace may also hold arrays such as source_x, so only these names count as the grid's.
_OF_THE_GRID = re.compile(
    r"(?i)(grid_?|utm_?)?([xyz]|lons?|lats?|radius|radii)(_?(c|grid|vec|utm|km|m))?|xx|yy|zz"
)


def names_a_coordinate(name: str) -> bool:
    dim = Dim(name)
    return bool(dim.plain_meaning or (dim.meaning and _OF_THE_GRID.fullmatch(name)))


def _match_vectors(
    path: Path, shape: tuple[int, ...], vectors: list[Dim], axes: str | None, plane: str
) -> list[Dim]:
    """Pair the vectors with the array's axes, by `axes` or by their lengths."""
    given: dict[str | None, Dim] = {}
    for dim in vectors:
        if given.setdefault(dim.meaning, dim) is not dim:
            raise InputError(
                f"{path}: both '{given[dim.meaning].name}' and '{dim.name}' are coordinates along "
                f"{dim.meaning}. Save the file with one of them."
            )
    letters = "xyz" if len(shape) == 3 else plane
    if letters == "xz" and "y" in given and "z" not in given:  # as in a table of only x and y
        second = given.pop("y")
        given["z"] = Dim("z", second.values, alias=second.name)
    lengths = {axis: dim.count for axis, dim in given.items()}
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


def _from_meshes(path: Path, shape: tuple[int, ...], meshes: list[Dim]) -> list[Dim]:
    dims = [Dim()] * len(shape)
    for mesh in meshes:
        if found := along_one_axis(np.asarray(mesh.values)):
            dims[found[0]] = Dim(mesh.name, found[1])
        elif mesh.plain_meaning:
            raise InputError(
                f"{path}: the coordinate '{mesh.name}' does not run along one axis. Save a rectilinear grid."
            )
    return dims


def dims_beside(
    path: Path, arrays: Mapping[str, Stored], shape: tuple[int, ...], axes: str | None, plane: str
) -> list[Dim]:
    geographic = any(name.lower().startswith("lat") for name in arrays)
    named = {
        name: array
        for name, array in arrays.items()
        if array.dtype.kind in "iuf" and (names_a_coordinate(name) or (geographic and name.lower() == "r"))
    }
    vectors = [Dim(name, np.ravel(array.load(path))) for name, array in named.items() if array.rank == 1]
    lengths = {*shape, *(length + 1 for length in shape)}
    if fitting := likeliest(dim for dim in vectors if dim.plain_meaning or dim.count in lengths):
        return _match_vectors(path, shape, fitting, axes, plane)
    meshes = (Dim(name, array.load(path)) for name, array in named.items() if array.shape == shape)
    return _from_meshes(path, shape, likeliest(meshes))
