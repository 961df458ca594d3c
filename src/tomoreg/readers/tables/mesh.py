"""The centres of the cells of an irregular mesh: a row for each column of the user's matrix."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.tables.advice import missing_columns
from tomoreg.readers.tables.names import CELLS
from tomoreg.readers.tables.sheet import Sheet
from tomoreg.readers.vertical import direction


@dataclass(frozen=True)
class Centres:
    points: np.ndarray  # (cells, 3). The second of two coordinates is z, unless it is a northing
    is_z_up: bool
    direction: str  # which way z was taken, and why
    length_unit: str | None
    warnings: list[str]


def read_centres(settings: Mapping[str, Any]) -> Centres:
    if Path(settings["path"]).suffix.lower() in (".npy", ".npz"):
        raise InputError(f"{settings['path']}: the cells have to be a table. Save them with `numpy.savetxt`.")
    sheet = Sheet(settings, CELLS)
    sheet.find(CELLS.names)
    if not sheet.table.names and not sheet.mapped and sheet.table.width in (2, 3):
        sheet.found = {axis: column for column, axis in enumerate("xz" if sheet.table.width == 2 else "xyz")}
    if sheet.has("lat", "lon") and not sheet.has("x"):
        raise InputError(
            f"{sheet.path}: it has latitudes and longitudes. Project them to x and y, in the unit of z."
        )
    axes = [axis for axis in "xyz" if sheet.has(axis)]
    if len(axes) < 2 or "x" not in axes:
        raise missing_columns(sheet, [axis for axis in "xz" if axis not in axes], ["xyz", "xz"])
    points = sheet.numbers(*axes)
    is_first = np.isin(np.arange(len(points)), np.unique(points, axis=0, return_index=True)[1])
    sheet.require(is_first, "x", "an earlier cell has the same centre. Check that no coordinate is missing.")
    if sheet.has("number") and (np.diff(sheet.peek(sheet.found["number"])) < 0).any():
        raise InputError(
            f"{sheet.path}: {sheet.label('number')} does not ascend. Put the rows in the order of the "
            "matrix's columns, and number them so or remove that column."
        )
    if len(axes) == 2:
        points = np.insert(points, 2 if "north" in sheet.header(axes[1]).lower() else 1, 0, axis=1)
    vertical = direction([sheet.header(axes[-1])], points[:, 2])
    said = vertical.sentence(axes[-1]) + " For a map, add a column z of zeros." * (axes[-1] == "y")
    return Centres(points, vertical.up, said, sheet.common_unit(axes), sheet.warnings)
