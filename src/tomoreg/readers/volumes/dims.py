"""What a file says about one stored axis: its name, its coordinates and CF's attributes."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tomoreg.readers.vertical import Direction, direction, named_down, named_up

_NAMES = {
    "x": ("x", "nx", "lon", "long", "longitude", "east", "easting"),
    "y": ("y", "ny", "lat", "latitude", "north", "northing"),
    "z": ("z", "nz", "depth", "dep", "elevation", "elev", "height", "altitude", "alt"),
}
# These also find the axis in a longer name, such as projection_x_coordinate or depth_below_geoid.
_WORDS = {
    "x": r"[rgx]?lon(gitude)?s?|eastings?|(geo|utm)?x(c|i|s|x|grid|vec)?",
    "y": r"[rgx]?lat(itude)?s?|northings?|(geo|utm)?y(c|i|s|y|grid|vec)?",
    "z": r"depths?|elevations?|heights?|altitudes?|radius|radii|(geo)?z(c|i|s|z|grid|vec)?",
}
_DEGREES = re.compile(r"(?:degrees?|deg|°)[_ ]?(e|east|n|north)")  # CF 4.1 and 4.2
_LENGTHS = {"meter": "m", "metre": "m", "kilometer": "km", "kilometre": "km", "feet": "ft", "foot": "ft"}
_TAIL = re.compile(r"[\W_]+(k?m|ft|deg|coords?|coordinates?|centers?|centres?|edges?|axis|dim)\W*$")
_RADIUS = ("r", "rad", "radii")


def _stem(name: str) -> str:
    """depth_km, Depths and x_coord are depth, depth and x."""
    name = name.lower().strip()
    return _TAIL.sub("", name) if _TAIL.search(name) else name.removesuffix("s")


def _by_words(text: str) -> str | None:
    words = re.findall(r"[a-z]+", text.lower())
    axes = {axis for axis, pattern in _WORDS.items() for word in words if re.fullmatch(pattern, word)}
    return axes.pop() if len(axes) == 1 else None


@dataclass(frozen=True)
class Dim:
    name: str | None = None
    values: np.ndarray | None = None  # cell centres, or edges if there is one more than cells
    attrs: Mapping[str, Any] = field(default_factory=dict)
    bounds: np.ndarray | None = None  # (cells, 2), as in CF 7.1
    # These describe the axis, but do not decide which one it is.
    alias: str | None = None
    given_unit: str = ""
    stated: Direction | None = None

    @property
    def count(self) -> int:
        return 0 if self.values is None else len(self.values)

    def _text(self, key: str) -> str:
        value = self.attrs.get(key, "")
        return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip()

    @property
    def _compass(self) -> str | None:
        match = _DEGREES.fullmatch(self._text("units").lower())
        return match[1][0].upper() if match else None

    @property
    def plain_meaning(self) -> str | None:
        """The axis that a usual name or one of CF's attributes gives."""
        hints = [_stem(self.name or ""), _stem(self._text("standard_name")), self._text("axis").lower()]
        named = (axis for hint in hints for axis, names in _NAMES.items() if hint in names)
        by_units = {"E": "x", "N": "y", None: None}[self._compass]
        return next(named, by_units) or ("z" if "positive" in self.attrs else None)

    @property
    def meaning(self) -> str | None:
        keys = ("standard_name", "_CoordinateAxisType", "cartesian_axis")
        texts = (*map(self._text, keys), self.name or "", self._text("long_name"))
        radial = "z" if _stem(self.name or "") in _RADIUS else None
        return self.plain_meaning or next(filter(None, map(_by_words, texts)), radial)

    @property
    def unit(self) -> str:
        """The axis's unit, in the spelling that messages and figures use."""
        stated = self.given_unit or self._text("units")
        if self.values is None:
            return "cells"
        if self._compass or (self._is_angle and re.search(r"(?i)^$|deg(?!.*(west|south))|°$", stated)):
            return f"°{self._compass or ('E' if self.meaning == 'x' else 'N')}"
        suffix = re.search(r"[\W_](k?m|ft)\W*$", self.name or "")
        return _LENGTHS.get(stated.lower().removesuffix("s"), stated) or (suffix[1] if suffix else "")

    @property
    def _is_angle(self) -> bool:
        names = " ".join([self.name or "", self._text("standard_name"), self._text("long_name")]).lower()
        named = re.search(r"(?<![a-z])([rgx]?(lon|lat)s?|longitudes?|latitudes?)(?![a-z])|^long\b", names)
        return bool(named) and self.values is not None and bool(np.abs(self.values).max() <= 720)

    @property
    def is_longitude(self) -> bool:
        return self.unit == "°E"

    @property
    def direction(self) -> Direction:
        positive = self._text("positive").lower()
        said = Direction(positive == "up", "its attribute `positive` says so")
        name = "radius" if _stem(self.name or "") in _RADIUS else self.name or ""
        names = (name, self._text("standard_name"), self._text("long_name"))
        telling = [name for name in names if named_up(name) or named_down(name)]
        return direction(telling[:1], self.values, said if positive in ("up", "down") else self.stated)


def likeliest(dims: Iterable[Dim]) -> list[Dim]:
    """Where several coordinates share an axis, keep those with a usual name: depth rather than radius."""
    meant = [dim for dim in dims if dim.meaning]
    plain = {dim.plain_meaning for dim in meant}
    return [dim for dim in meant if dim.plain_meaning or dim.meaning not in plain]


def along_one_axis(mesh: np.ndarray) -> tuple[int, np.ndarray] | None:
    """The only axis along which an array from meshgrid varies, and its values there."""
    varying = [k for k in range(mesh.ndim) if np.ptp(mesh, axis=k).any()]
    if len(varying) != 1:
        return None
    return varying[0], np.moveaxis(mesh, varying[0], 0).reshape(mesh.shape[varying[0]], -1)[:, 0]
