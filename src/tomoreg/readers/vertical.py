"""The one rule for which way a vertical coordinate points, in tables and in models."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

_UP = re.compile(r"elev|height|altitude|radius|(?<![a-z])(alt|topo|topography)(?![a-z])")
_DOWN = re.compile(r"depth|(?<![a-z])dep(?![a-z])")


@dataclass(frozen=True)
class Direction:
    up: bool
    reason: str
    assumed: bool = False  # nothing in the file or the config tells

    def sentence(self, name: str) -> str:
        meaning = "an elevation (positive up)" if self.up else "a depth (positive down)"
        return f"{name} is taken as {meaning}, because {self.reason}."


def named_up(name: str) -> bool:
    """Whether a name means an elevation. The first keyword decides: 'depth below topography' is a depth."""
    up, down = _UP.search(name.lower()), _DOWN.search(name.lower())
    return up is not None and (down is None or up.start() < down.start())


def named_down(name: str) -> bool:
    return _DOWN.search(name.lower()) is not None and not named_up(name)


def direction(names: Iterable[str], values: np.ndarray | None, stated: Direction | None = None) -> Direction:
    """Decide by what is `stated`, then by the names, then by the values' sign. The default is a depth."""
    names = list(names)
    if stated is not None:
        return stated
    if any(map(named_up, names)):
        return Direction(True, "its name says so")
    # Points that all lie above the surface are far less likely than a z counted upward.
    if values is not None and values.max() <= 0 and values.min() < 0:
        return Direction(True, "it is never positive")
    if any(map(named_down, names)):
        return Direction(False, "its name says so")
    return Direction(False, "nothing says otherwise", assumed=True)


def configured(vertical: str | None) -> Direction | None:
    return None if vertical in (None, "none") else Direction(vertical == "elevation", "`vertical` says so")
