"""Small tables: a velocity against depth, and the ground's elevation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.advice import missing_columns
from tomoreg.readers.tables.names import GROUND, PROFILE, Vocabulary
from tomoreg.readers.tables.sheet import Sheet
from tomoreg.readers.vertical import named_down, named_up

Columns = Mapping[str, str | int] | None


@dataclass(frozen=True)
class Profile:
    z: np.ndarray  # from the top down; a repeated value is a step
    velocity: np.ndarray
    elevation: bool  # z is named as one; else it is a depth below the ground
    length_unit: str | None
    velocity_unit: str | None


@dataclass(frozen=True)
class Ground:
    points: np.ndarray  # (k, 3), with z as written
    planar: bool  # only x and z were given: y is 0, and x ascends
    elevation: bool | None  # None where the header does not say
    length_unit: str | None


def _open(
    path: str | Path,
    options: tuple[Columns, str | None, str | None],
    vocabulary: Vocabulary,
    layouts: Sequence[Sequence[str]],
) -> Sheet:
    """With no header, the number of columns tells which of the `layouts` it is."""
    sheet = Sheet(
        {"path": path} | dict(zip(("columns", "format", "decimal"), options, strict=True)), vocabulary
    )
    sheet.find(vocabulary.names)
    if not sheet.table.names and not sheet.mapped:
        layout = next((names for names in layouts if len(names) == sheet.table.width), ())
        sheet.found = {name: column for column, name in enumerate(layout)}
    return sheet


def read_profile(
    path: str | Path, columns: Columns = None, format: str | None = None, decimal: str | None = None
) -> Profile:
    sheet = _open(path, (columns, format, decimal), PROFILE, [PROFILE.names])
    if missing := [name for name in PROFILE.names if not sheet.has(name)]:
        raise missing_columns(sheet, missing, [PROFILE.names])
    z, velocity = sheet.column("z"), sheet.positive("velocity")
    elevation = named_up(sheet.header("z"))
    if not elevation and z.max() <= 0:
        z = np.abs(z)
    depth = -z if elevation else z
    # Rows with one z are the two sides of a step, in the direction in which the file runs.
    rows = np.arange(len(z))[:: -1 if depth[0] > depth[-1] else 1]
    order = rows[np.argsort(depth[rows], kind="stable")]
    return Profile(z[order], velocity[order], elevation, sheet.unit("z"), sheet.unit("velocity"))


def read_ground(
    path: str | Path, columns: Columns = None, format: str | None = None, decimal: str | None = None
) -> Ground:
    sheet = _open(path, (columns, format, decimal), GROUND, ["xz", "xyz"])
    axes = [axis for axis in "xyz" if sheet.has(axis)]
    if len(axes) < 2 or axes[0] != "x":
        raise missing_columns(sheet, [axis for axis in "xz" if axis not in axes], ["xyz", "xz"])
    points = np.unique(sheet.numbers(*axes), axis=0)
    places, counts = np.unique(points[:, :-1], axis=0, return_counts=True)
    if counts.max() > 1:
        place = ", ".join(
            f"{axis} = {value:g}" for axis, value in zip(axes, places[counts.argmax()], strict=False)
        )
        raise InputError(f"{path}: gives the ground more than one height at {place}. Keep one.")
    header = sheet.header(axes[-1])
    elevation = True if named_up(header) else False if named_down(header) else None
    planar = len(axes) == 2
    return Ground(
        np.insert(points, 1, 0, axis=1) if planar else points, planar, elevation, sheet.common_unit(axes)
    )
