"""Square cells of equal area, in Lambert's azimuthal projection about the middle of a network."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from scipy.fft import next_fast_len
from scipy.optimize import nnls

from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.physics.sphere.arcs import EARTH_RADIUS_KM, Arcs, angle_between, degrees_of, within_180

WIDEST_RADIUS_DEGREES = 60  # there a cell covers ground 4/3 as long as it is wide
METRES_PER_KM = 1000
_CELLS_ACROSS = 32, 256  # the limits of a chosen cell size, across the network
_MOST_CELLS_PER_PATH = 10
_MOST_CELLS = 4_000_000
_MARGIN_CELLS = 1.5
_OUTLINE_POINTS = 17  # along each path, since paths bulge beyond the stations' own box


def smallest_cap(points: np.ndarray) -> tuple[np.ndarray, float]:
    """The centre and the radius, in degrees, of the smallest circle around some unit vectors.

    Its centre lies above the point of their convex hull that is nearest to the Earth's centre. Where
    no hemisphere holds them all, the radius comes out as 90 or more.
    """
    weights, _ = nnls(np.vstack([points.T, np.ones(len(points))]), np.array([0.0, 0.0, 0.0, 1.0]))
    nearest = weights @ points
    centre = nearest / np.linalg.norm(nearest) if nearest.any() else points[0]
    return centre, math.degrees(angle_between(points, centre).max())


def chosen_cell_km(arcs: Arcs, radius_degrees: float, paths: int) -> float:
    """Half the stations' spacing, which is about the finest detail that paths tell."""
    width = 2 * EARTH_RADIUS_KM * math.radians(radius_degrees)
    resolved = min(width / (arcs.station_spacing_km / 2), math.sqrt(_MOST_CELLS_PER_PATH * paths))
    across = np.clip(resolved, *_CELLS_ACROSS)
    return float(f"{width / across:.2g}")


@dataclass(frozen=True)
class Projection:
    """x and y are in km, and point east and north at the centre."""

    latitude: float
    longitude: float

    @cached_property
    def crs(self) -> CRS:
        """In metres, as GIS tools expect."""
        radius = EARTH_RADIUS_KM * METRES_PER_KM
        return CRS(proj="laea", lat_0=self.latitude, lon_0=within_180(self.longitude), R=radius, units="m")

    @cached_property
    def _transformer(self) -> Transformer:
        return Transformer.from_crs(self.crs.geodetic_crs, self.crs, always_xy=True)

    def to_map(self, vectors: np.ndarray) -> np.ndarray:
        """x and y, along a last axis, of unit vectors."""
        latitude, longitude = degrees_of(vectors)
        return np.stack(self._transformer.transform(longitude, latitude), axis=-1) / METRES_PER_KM

    def to_degrees(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Latitude and longitude. Longitudes lie within 180° of the centre's, so they do not jump."""
        longitude, latitude = self._transformer.transform(
            x * METRES_PER_KM, y * METRES_PER_KM, direction="INVERSE"
        )
        return latitude, self.longitude + within_180(longitude - self.longitude)


@dataclass(frozen=True)
class MapGrid:
    projection: Projection
    grid: Grid  # of shape (nx, ny, 1)

    @classmethod
    def around(
        cls, start: np.ndarray, end: np.ndarray, cell_km: float | None = None, paths: int | None = None
    ) -> "MapGrid":
        """The grid that holds all paths. Each row of `start` and `end` is a latitude and a longitude.

        `paths` is the most that one map has, where several share the grid.
        """
        arcs = Arcs.from_degrees(start, end)
        centre, radius = smallest_cap(arcs.stations)
        _check_extent(arcs, radius)
        projection = _centred_on(centre, beyond_180=max(start[:, 1].max(), end[:, 1].max()) > 180)
        cell_km = cell_km or chosen_cell_km(arcs, radius, paths or len(arcs))
        low, high = _bounds(arcs, projection)
        _check_cell(cell_km, high - low)
        # The solvers' cosine transforms are several times slower on a length with a large prime factor.
        shape = [next_fast_len(math.ceil(n + 2 * _MARGIN_CELLS), real=True) for n in (high - low) / cell_km]
        box = [
            (float(middle - n * cell_km / 2), float(middle + n * cell_km / 2))
            for middle, n in zip((low + high) / 2, shape, strict=True)
        ]
        return cls(projection, Grid((*shape, 1), (*box, (-cell_km / 2, cell_km / 2))))

    @classmethod
    def from_attrs(cls, attrs: Mapping[Any, Any], grid: Grid) -> "MapGrid":
        return cls(Projection(attrs["centre_latitude"], attrs["centre_longitude"]), grid)

    def attrs(self) -> dict[str, float]:
        """What a store needs beside the grid to place it on the globe."""
        return {"centre_latitude": self.projection.latitude, "centre_longitude": self.projection.longitude}

    @property
    def cell_km(self) -> float:
        return self.grid.spacing[0]

    @cached_property
    def cell_degrees(self) -> tuple[np.ndarray, np.ndarray]:
        """The latitude and longitude of each cell's centre, as arrays (nx, ny)."""
        x, y = np.meshgrid(self.grid.centres(0), self.grid.centres(1), indexing="ij")
        latitude, longitude = self.projection.to_degrees(x, y)
        return latitude, _conventional(longitude)

    def describe(self) -> str:
        north, east = float(self.projection.latitude), float(within_180(self.projection.longitude))
        return (
            f"{self.grid.shape[0]} × {self.grid.shape[1]} cells of {self.cell_km:g} km, in an equal-area "
            f"projection about {abs(north):g}°{'NS'[north < 0]}, {abs(east):g}°{'EW'[east < 0]}"
        )


def _conventional(longitude: np.ndarray) -> np.ndarray:
    """The longitudes in the range −180 to 180 or 0 to 360, whichever holds them without a jump."""
    for shifted in (longitude, longitude - 360, longitude + 360):
        if any(west <= shifted.min() and shifted.max() <= west + 360 for west in (-180, 0)):
            return shifted
    return within_180(longitude)  # around a pole there is a jump in any case


def _centred_on(centre: np.ndarray, beyond_180: bool) -> Projection:
    """The projection about a rounded centre, whose longitude follows the table's own convention."""
    latitude, longitude = (round(float(angle), 2) for angle in degrees_of(centre))
    if abs(latitude) == 90:
        longitude = 0.0
    return Projection(latitude, round(longitude % 360, 2) if beyond_180 else longitude)


def _bounds(arcs: Arcs, projection: Projection) -> tuple[np.ndarray, np.ndarray]:
    corners = []
    for share in np.linspace(0, 1, _OUTLINE_POINTS):
        points = projection.to_map(arcs.points(np.arange(len(arcs)), share))
        corners += [points.min(axis=0), points.max(axis=0)]
    return np.min(corners, axis=0), np.max(corners, axis=0)


def _check_extent(arcs: Arcs, radius: float) -> None:
    if len(arcs.stations) < 2:
        raise InputError("all stations lie at one place. Check the columns of latitude and longitude.")
    if radius > WIDEST_RADIUS_DEGREES:
        found = "more than a hemisphere" if radius >= 90 else f"{radius:.1f}° from their centre"
        limit_km = EARTH_RADIUS_KM * math.radians(WIDEST_RADIUS_DEGREES)
        raise InputError(
            f"the network is too wide for one map: its stations reach over {found}, and the limit is "
            f"{WIDEST_RADIUS_DEGREES}° ({limit_km:.0f} km) from the centre. Keep the paths of one region, "
            "and look for a station with a wrong sign or with its latitude and longitude swapped."
        )


def _check_cell(cell_km: float, sides_km: np.ndarray) -> None:
    extent = f"The network measures {sides_km[0]:.4g} by {sides_km[1]:.4g} km"
    if np.prod(sides_km / cell_km + 2 * _MARGIN_CELLS) > _MOST_CELLS:
        raise InputError(
            f"survey.cell_km: {cell_km:g} makes more than {_MOST_CELLS:,} cells. {extent}; "
            "give a larger size, in km and not in degrees, or leave it out."
        )
    if cell_km > sides_km.max() / 2:
        raise InputError(
            f"survey.cell_km: {cell_km:g} leaves fewer than two cells across. {extent}; "
            "give a smaller size, in km and not in metres, or leave it out."
        )
