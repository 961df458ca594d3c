"""A survey on its grid. It depends on the sensors' positions only, never on the data."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.forward.survey import Survey
from tomoreg.physics.plane import Plane
from tomoreg.readers.tables.picks import Picks
from tomoreg.validation import box_mismatch

if TYPE_CHECKING:
    import xarray as xr

Settings = Mapping[str, Any]
Shape = Sequence[int] | None  # as the config gives them: None if left out
Box = Sequence[Sequence[float]] | None

_PAPER_SHAPE = (64, 64, 64)


@dataclass(frozen=True)
class Geometry:
    """Sensors are in the grid's coordinates; a station on a map is (longitude, latitude, 0)."""

    grid: Grid
    survey: Survey
    facts: dict[str, Any]  # the attributes of the survey's store
    variables: dict[str, tuple[tuple[str, ...], np.ndarray]] = field(default_factory=dict)  # of that store

    def dataset(self) -> "xr.Dataset":
        from tomoreg.stores.datasets import survey_dataset

        return survey_dataset(self.survey).assign(self.variables).assign_attrs(self.facts)


@dataclass(frozen=True)
class Setup:
    """What a study has to know of its survey before any job runs."""

    grid: Grid
    identity: object  # all that the survey's rows depend on
    rows: int
    pairs: int
    stored_values: float  # an estimate of the entries of the sensitivity matrix
    geometry: Geometry | None = None  # None for the paper's cube and for a matrix on a grid
    is_symmetric: bool = False  # the 48 symmetries of the cube map the survey onto itself
    has_entries: bool = True  # False for an operator that gives only its products
    files: tuple[Path, ...] = ()  # the user's code that makes the operator, and the data that it reads

    @property
    def has_periods(self) -> bool:
        """Whether the survey's rows belong to several periods, which are inverted one by one."""
        return self.geometry is not None and "period" in self.geometry.variables

    @property
    def has_ground(self) -> bool:
        """Whether the survey has a surface with air above it, from which depths are counted."""
        return self.geometry is not None and "ground" in self.geometry.variables


def table_facts(picks: Picks, settings: Settings, plane: Plane | None) -> dict[str, Any]:
    return {
        "planar": picks.planar,
        "notes": [picks.direction, *picks.left_out],
        "warnings": list(picks.warnings),
        "length_unit": picks.length_unit or settings["length_unit"] or "",
        "plane": plane and dataclasses.asdict(plane),
    }


def survey_facts(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """The attributes of a survey's store that the stores made from it repeat."""
    names = "rays planar length_unit plane layout refinement centre_latitude centre_longitude"
    return {name: attrs[name] for name in names.split() if name in attrs}


def require_matching(shape: Shape, box: Box) -> list[int]:
    """The shape, or else the paper's. The box has to have a range for each of its sizes."""
    sizes = list(shape or _PAPER_SHAPE)
    if mismatch := box_mismatch(sizes, box):
        raise InputError(f"grid: {mismatch}.")
    return sizes
