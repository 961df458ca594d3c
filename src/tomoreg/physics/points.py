"""Points that a user names in the coordinates of the velocity file, and where they lie on the grid."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tomoreg.errors import InputError
from tomoreg.forward.grid import AXES, Grid
from tomoreg.physics.plane import Plane

_ROUNDING = 1e-6  # of a cell


class Point(NamedTuple):
    coordinates: dict[str, float]  # the user's, by name
    position: list[float]  # (x, y, z) in the grid's coordinates

    @property
    def label(self) -> str:
        return ", ".join(f"{name} = {value:z.10g}" for name, value in self.coordinates.items())


def named(values: Sequence[float], names: Sequence[str]) -> dict[str, float]:
    if len(values) != len(names):
        raise InputError(
            f"a point of this survey has {len(names)} numbers, and this one has {len(values)}. "
            f"Give [{', '.join(names)}]."
        )
    return dict(zip(names, values, strict=True))


def is_inside(position: Sequence[float], grid: Grid) -> bool:
    cells = (position - np.array(grid.box)[:, 0]) / grid.step
    return bool(((cells >= -_ROUNDING) & (cells <= np.add(grid.shape, _ROUNDING))).all())


def outside_the_grid(coordinates: Mapping[str, float], ranges: Sequence[Any]) -> InputError:
    """`ranges` hold, for each of the coordinates, values that span the grid."""
    spans = (
        f"{name} from {np.min(values):z.7g} to {np.max(values):z.7g}"
        for name, values in zip(coordinates, ranges, strict=True)
    )
    return InputError(f"it lies outside the grid. Give a point with {', and '.join(spans)}.")


def on_users_grid(values: Sequence[float], survey: Mapping[Any, Any], grid: Grid) -> Point:
    """A point has a number for each axis with several cells. An oblique section takes its own x or y."""
    axes = [axis for axis in range(3) if grid.shape[axis] > 1]
    names, ranges = [AXES[axis] for axis in axes], [np.array(grid.box[axis]) for axis in axes]
    origin, slope = 0.0, 1.0  # of the user's first coordinate, against the grid's
    if plane := Plane.of(survey):
        names[0], origin, slope = AXES[plane.index], plane.origin[plane.index], plane.direction[plane.index]
    coordinates, position = named(values, names), np.mean(grid.box, axis=1)
    position[axes] = (values[0] - origin) / slope, *values[1:]
    if not is_inside(position.tolist(), grid):
        raise outside_the_grid(coordinates, [origin + slope * ranges[0], *ranges[1:]])
    return Point(coordinates, position.tolist())
