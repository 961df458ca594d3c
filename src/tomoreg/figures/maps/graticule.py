"""Parallels and meridians on a map, and the places on its frame where they take their labels."""

from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from tomoreg.physics.sphere.arcs import unit_vectors, within_180
from tomoreg.physics.sphere.grid import Projection

Extent = tuple[float, float, float, float]  # left, right, bottom, top, in km
_POINTS = 361
_MOST_LINES = 7
_WIDE_STEPS = (10, 15, 20, 30, 45, 60)  # degrees, which divide a circle
_AROUND_POLE = 45


@dataclass(frozen=True)
class Line:
    label: str
    points: np.ndarray  # x and y

    def crossings(self, axis: int, edge: float, span: tuple[float, float]) -> np.ndarray:
        """The places along the frame's edge, where `axis` equals `edge`, at which the line crosses it."""
        beyond, along = self.points[:, axis] - edge, self.points[:, 1 - axis]
        at = np.flatnonzero((beyond[:-1] < 0) != (beyond[1:] < 0))
        places = along[at] + (along[at + 1] - along[at]) * beyond[at] / (beyond[at] - beyond[at + 1])
        return places[(span[0] <= places) & (places <= span[1])]


def _label(degrees: float, sides: str) -> str:
    degrees = within_180(round(degrees, 6))
    return f"{abs(degrees):g}°" + ("" if abs(degrees) in (0, 180) else sides[int(degrees < 0)])


def _round_values(low: float, high: float) -> np.ndarray:
    step = np.diff(MaxNLocator(_MOST_LINES, steps=[1, 2, 5, 10]).tick_values(low, high))[0]
    if step > _WIDE_STEPS[0]:
        step = next((wide for wide in _WIDE_STEPS if (high - low) / wide <= _MOST_LINES), _AROUND_POLE)
    return step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)


def graticule(projection: Projection, extent: Extent) -> tuple[list[Line], list[Line]]:
    """The parallels and the meridians."""
    left, right, bottom, top = extent
    x, y = np.meshgrid(np.linspace(left, right, 41), np.linspace(bottom, top, 41))
    latitude, longitude = projection.to_degrees(x, y)
    south, north, west, east = latitude.min(), latitude.max(), longitude.min(), longitude.max()
    pole = np.copysign(90, projection.latitude)
    pole_x, pole_y = projection.to_map(unit_vectors(pole, 0.0))
    if left <= pole_x <= right and bottom <= pole_y <= top:
        south, north, west, east = min(south, pole), max(north, pole), -180, 180

    def line(label: str, latitude: np.ndarray | float, longitude: np.ndarray | float) -> Line:
        return Line(label, projection.to_map(unit_vectors(*np.broadcast_arrays(latitude, longitude))))

    # A little past the frame, so that each line crosses it.
    along_parallel = np.linspace(west - (east - west) / 50, east + (east - west) / 50, _POINTS)
    along_meridian = np.linspace(south - (north - south) / 50, north + (north - south) / 50, _POINTS)
    parallels = [
        line(_label(value, "NS"), value, along_parallel)
        for value in _round_values(south, north)
        if abs(value) < 90
    ]
    meridians = [
        line(_label(value, "EW"), along_meridian.clip(-90, 90), value)
        for value in _round_values(west, east)
        if value < west + 360
    ]
    return parallels, meridians
