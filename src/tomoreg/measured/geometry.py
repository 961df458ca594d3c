"""A user's table as a survey on a grid, for whichever rays it calls for. No datum has a say in this.

The Snakefile imports this, so what is slow to import comes on demand.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.forward.survey import Survey
from tomoreg.measured.bent.ground import ground_through
from tomoreg.measured.bent.plane import Plane, fit_plane
from tomoreg.measured.bent.site import Site, survey_site
from tomoreg.measured.folds import unordered_pairs
from tomoreg.readers.tables.picks import Picks, read_layout
from tomoreg.readers.tables.profiles import read_ground
from tomoreg.readers.tables.stations import read_stations
from tomoreg.readers.tables.survey import table_kind, with_wavelengths

Settings = Mapping[str, Any]
Box = Sequence[Sequence[float]]

FITTED_STARTS = ("auto", "gradient", "constant")
_PAPER_SHAPE = (64, 64, 64)
_KERNEL_DETOUR = 1.15  # wavelengths, at which a kernel has fallen to a thousandth


@dataclass(frozen=True)
class Geometry:
    """Sensors are in the grid's coordinates; a station is (longitude, latitude, 0)."""

    grid: Grid
    survey: Survey
    facts: dict[str, Any]  # the attributes of the survey's store
    site: Site | None = None  # of bent rays

    @property
    def ground(self) -> np.ndarray | None:
        """Points of the ground's surface."""
        return self.site.ground.points if self.site and self.site.ground else None


def rays_of(settings: Settings) -> str:
    kind, asked = table_kind(settings), settings["rays"]
    if asked is not None and (asked == "great-circle") != (kind == "stations"):
        has = "latitudes and longitudes" if kind == "stations" else "no latitudes and longitudes"
        raise InputError(
            f"survey.rays: '{asked}' does not suit {settings['path']}, which has {has}. Remove the key, or "
            "say which column is which with `columns`."
        )
    if kind == "stations":
        return "great-circle"
    return asked or ("straight" if kind == "wavelengths" or settings["wavelengths"] else "bent")


def _table_facts(picks: Picks, settings: Settings, plane: Plane | None) -> dict[str, Any]:
    return {
        "planar": picks.planar,
        "notes": [picks.direction, *picks.left_out],
        "warnings": list(picks.warnings),
        "length_unit": picks.length_unit or settings["length_unit"] or "",
        "plane": plane and dataclasses.asdict(plane),
    }


def _section_of(survey: Survey, settings: Settings, shape: Sequence[int]) -> tuple[Survey, Plane | None]:
    """A survey for a 2D grid. One that already lies along x keeps its coordinates."""
    sensors = np.concatenate([survey.source, survey.receiver])
    if np.ptp(sensors[:, 1]) == 0:
        return survey, None
    plane = fit_plane(sensors)
    if not plane.is_flat:
        raise InputError(
            f"grid.shape: {list(shape)} is 2D, but the points of {settings['path']} lie up to "
            f"{plane.stray:.3g} off the nearest vertical plane. Give three sizes."
        )
    ends = {"source": plane.project(survey.source), "receiver": plane.project(survey.receiver)}
    return dataclasses.replace(survey, **ends), plane


def _box_of_kernels(survey: Survey) -> list[tuple[float, float]]:
    points, detour = np.concatenate([survey.source, survey.receiver]), _KERNEL_DETOUR * survey.wavelength
    half_width = float(np.max(np.sqrt(detour * (2 * survey.length + detour)) / 2))
    ranges = zip(points.min(0).tolist(), points.max(0).tolist(), strict=True)
    return [(low - half_width, high + half_width) for low, high in ranges]


def _require_a_crossing(survey: Survey, box: Box, settings: Settings) -> None:
    low, high = np.array(box).T
    ends = survey.source, survey.receiver
    if not ((np.maximum(*ends) >= low) & (np.minimum(*ends) <= high)).all(axis=1).any():
        raise InputError(
            f"grid.box: no ray of {settings['path']} crosses it. Give the box in the table's units, or "
            "remove `box`."
        )


def _straight(settings: Settings, shape: Sequence[int] | None, given: Box | None) -> Geometry:
    picks, shape, plane = read_layout(settings), list(shape or _PAPER_SHAPE), None
    survey = with_wavelengths(picks, settings)
    if len(shape) == 2:
        survey, plane = _section_of(survey, settings, shape)
    box = _box_of_kernels(survey)
    if len(shape) == 2:
        shape.insert(1, 1)
        given = given and [given[0], box[1], given[1]]
    box = [(min(edges), max(edges)) for edges in given or box]
    _require_a_crossing(survey, box, settings)
    if picks.elevation:
        box[2] = box[2][::-1]
    return Geometry(Grid(tuple(shape), tuple(box)), survey, _table_facts(picks, settings, plane))


def _ground_points(picks: Picks, settings: Settings) -> np.ndarray | str | None:
    """As `survey_site` takes them."""
    if settings["ground"] == "none":
        return "none"
    if settings["ground"] is not None:
        table = read_ground(settings["ground"])
        points = table.points * (1, 1, 1 if table.elevation in (None, picks.elevation) else -1)
        return points[:, ::2] if table.planar else points
    if picks.topography is None or not len(picks.topography):
        return None
    assert picks.source is not None and picks.receiver is not None
    known = np.unique(np.vstack([picks.source, picks.receiver, picks.topography]), axis=0)
    ground = ground_through(known, -1 if picks.elevation else 1)
    return None if ground is None else ground.points


def _site_facts(site: Site, table: dict[str, Any]) -> dict[str, Any]:
    return table | {
        "layout": site.layout,
        "refinement": list(site.refinement),
        "notes": [*table["notes"], f"Bent rays: {site.describe()}."],
        "warnings": [*table["warnings"], *site.warnings],
    }


def _bent(settings: Settings, shape: Sequence[int] | None, box: Box | None) -> Geometry:
    picks = read_layout(settings)
    if shape is not None and len(shape) == 3 and shape[1] == 1:  # as the report restates a section's grid
        shape, box = shape[::2], box and box[::2]
    assert picks.source is not None and picks.receiver is not None
    site = survey_site(
        picks.source,
        picks.receiver,
        elevation=picks.elevation,
        shape=shape,
        box=box,
        cell=settings["cell"],
        ground=_ground_points(picks, settings),
    )
    pair = unordered_pairs(picks.source, picks.receiver)
    survey = Survey(site.source, site.receiver, np.full(len(pair), np.nan), pair)
    facts = _site_facts(site, _table_facts(picks, settings, site.plane))
    return Geometry(site.grid, survey, facts, site)


def _great_circle(settings: Settings) -> Geometry:
    from tomoreg.measured.sphere.arcs import Arcs
    from tomoreg.measured.sphere.network import network_grid

    paths = read_stations(settings)
    map_grid = network_grid(settings["path"], paths.first, paths.second, settings["cell_km"])
    pair = Arcs.from_degrees(paths.first, paths.second).pair
    source, receiver = (np.pad(end[:, ::-1], ((0, 0), (0, 1))) for end in (paths.first, paths.second))
    facts: dict[str, Any] = map_grid.attrs() | {
        "length_unit": "km",
        "planar": False,
        "warnings": list(paths.warnings),
    }
    facts["notes"] = [f"Great circles: a map of {map_grid.describe()}.", *paths.left_out]
    return Geometry(map_grid.grid, Survey(source, receiver, np.full(len(pair), np.nan), pair), facts)


def read_geometry(settings: Settings, shape: Sequence[int] | None, box: Box | None) -> Geometry:
    """`settings` are the survey's, with `rays` resolved. `shape` and `box` are None if left out."""
    rays = settings["rays"]
    if rays == "great-circle":
        return _great_circle(settings)
    return (_bent if rays == "bent" else _straight)(settings, shape, box)


def holds_velocities(model: Settings) -> bool:
    """Such a true model is placed by its own coordinates. Any other is a pattern, stretched over the grid."""
    return model["kind"] == "file" and model["perturbation"] is None and model["salt"] is None
