"""The widths of point-spread functions, as a table and as a panel's title."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from tomoreg.forward.grid import AXES
from tomoreg.typesetting.markup import Table
from tomoreg.typesetting.wording import rounded

_NOTE = (
    "A point-spread function is what a method makes of a small anomaly at one point. Its widths are the full "
    "widths at half its maximum: bodies smaller than that are blurred. A dash means that it has no such "
    "width. The offset is the distance from the point to its peak."
)


def _number(value: float) -> str:
    return rounded(value, 2) if np.isfinite(value) else "–"


def _widths(function: xr.Dataset) -> dict[str, float]:
    """One point's, along each axis that has several cells."""
    return {
        axis: width
        for axis, width in zip(AXES, function["width"].values, strict=True)
        if function.sizes[axis] > 1
    }


def _unit(function: xr.Dataset) -> str:
    return str(function["width"].attrs.get("units", ""))


def widths_text(function: xr.Dataset) -> str:
    """As in "Width: 12 m in x, 3.5 m in z", from one point of a store."""
    unit = f" {_unit(function)}".rstrip()
    sizes = {
        axis: rounded(width, 2) + unit if np.isfinite(width) else "none"
        for axis, width in _widths(function).items()
    }
    return "Width: " + ", ".join(f"{size} in {axis}" for axis, size in sizes.items())


def point_spread_table(title: str, functions: Mapping[str, xr.Dataset]) -> Table:
    """`functions` holds each method's store."""
    first, rows = next(iter(functions.values())).isel(point=0), []
    for point, name in enumerate(first.attrs["labels"]):
        for method, store in functions.items():
            own = store.isel(point=point)
            sizes = [*_widths(own).values(), own["offset"].item()]
            rows.append([name, method, *map(_number, sizes)])
    in_unit = f" ({_unit(first)})" * bool(_unit(first))
    widths = [f"Width in {axis}{in_unit}" for axis in _widths(first)]
    header = ["Point", "Method", *widths, f"Offset{in_unit}"]
    return Table(f"Point-spread functions: {title}", header, rows, [_NOTE], name_columns=2)
