"""The vertical plane of a line or a pair of boreholes, whatever its direction."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tomoreg.forward.grid import Grid

if TYPE_CHECKING:
    import xarray as xr

FLAT = 0.02  # sensors this near one plane, as a share of their extent along it, make a section
_ALONG_Y = 0.05  # a section whose direction has less x than this is indexed by y


@dataclass(frozen=True)
class Plane:
    """A section's x is the distance from `origin` along `direction`, both in the user's (x, y)."""

    origin: tuple[float, float]
    direction: tuple[float, float]
    stray: float  # the farthest sensor's distance from the plane
    extent: float  # of the sensors along the plane

    @classmethod
    def of(cls, survey: Mapping[Any, Any]) -> "Plane | None":
        """From the attributes of a survey's store. None in 3D."""
        return cls(**survey["plane"]) if survey.get("plane") else None

    @property
    def is_flat(self) -> bool:
        return self.stray <= FLAT * self.extent

    @property
    def index(self) -> int:
        """Which of the user's coordinates indexes the section: 0 for x, and 1 for y."""
        return int(abs(self.direction[0]) < _ALONG_Y)

    def project(self, points: np.ndarray) -> np.ndarray:
        """(n, 3) points as (distance along the section, 0, z)."""
        along = (points[:, :2] - self.origin) @ self.direction
        return np.column_stack([along, np.zeros(len(points)), points[:, 2]])

    def aside(self, points: np.ndarray) -> np.ndarray:
        return np.abs((points[:, :2] - self.origin) @ (-self.direction[1], self.direction[0]))

    def horizontal(self, along: np.ndarray) -> np.ndarray:
        """The user's (x, y) at distances along the section."""
        return self.origin + np.multiply.outer(along, self.direction)


def fit_plane(points: np.ndarray) -> Plane:
    """The vertical plane nearest to (n, 3) points.

    A line along x or y keeps that coordinate. Any other counts its distance from one end.
    """
    places = np.unique(points[:, :2], axis=0)
    if np.ptp(places[:, 1]) == 0:
        origin, direction = np.array([0, places[0, 1]]), np.array([1.0, 0.0])
    elif np.ptp(places[:, 0]) == 0:
        origin, direction = np.array([places[0, 0], 0]), np.array([0.0, 1.0])
    else:
        centre = places.mean(axis=0)
        direction = np.linalg.svd(places - centre, full_matrices=False)[2][0]
        direction = direction if tuple(direction) > (0, 0) else -direction
        origin = centre + ((places - centre) @ direction).min() * direction
    stray = np.abs((places - origin) @ (-direction[1], direction[0])).max()
    extent = np.ptp(places @ direction)
    return Plane(tuple(origin.tolist()), tuple(direction.tolist()), float(stray), float(extent))


def levelled(source: np.ndarray, receiver: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sensors of a survey in plan, all at their median z."""
    level = np.median(np.append(source[:, 2], receiver[:, 2]))
    return np.insert(source[:, :2], 2, level, axis=1), np.insert(receiver[:, :2], 2, level, axis=1)


def on_users_axes(fields: "xr.Dataset", survey: Mapping[Any, Any], grid: Grid) -> "xr.Dataset":
    """A section is indexed by the user's own x. If it is oblique, y and the distance along it come too.

    A plan is indexed by x and y, and keeps its z as a scalar.
    """
    if survey.get("layout") == "plan":
        fields = fields.squeeze("z")
    elif plane := Plane.of(survey):
        distance, fields = fields["x"].values, fields.squeeze("y", drop=True)
        if tuple(plane.direction) != (1, 0):
            x, y = plane.horizontal(distance).T
            index = "xy"[plane.index]
            fields = fields.drop_vars("x").rename_dims({"x": index} if index == "y" else {})
            fields = fields.assign_coords(x=(index, x), y=(index, y), distance=(index, distance))
    for name in fields.coords if survey.get("length_unit") else ():
        fields[name].attrs["units"] = survey["length_unit"]
    fields["z"].attrs["positive"] = "up" if grid.step[2] < 0 else "down"
    return fields


def users_coordinates(points: np.ndarray, plane: Plane | None) -> dict[str, np.ndarray]:
    """(n, 3) points of a grid, under the names that `on_users_axes` gives."""
    along, across, z = points.T
    if plane is None:
        return {"x": along, "y": across, "z": z}
    if tuple(plane.direction) == (1, 0):
        return {"x": along, "z": z}
    x, y = plane.horizontal(along).T
    return {"x": x, "y": y, "z": z, "distance": along}


def positions_in_file(grid: Grid, plane: Plane | None, is_section: bool) -> list[list[np.ndarray]]:
    """A file's z may be a depth or an elevation, and a section's x a distance or an easting."""
    x, y, z = (grid.centres(axis) for axis in range(3))
    vertical = [z[None, None, :], -z[None, None, :]]
    if plane is None:
        return [[x[:, None, None]], [y[None, :, None]], vertical]
    east, north = (values[:, None, None] for values in plane.horizontal(x).T)
    return [[x[:, None, None], east] if is_section else [east], [north], vertical]
