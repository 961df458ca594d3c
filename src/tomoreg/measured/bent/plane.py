"""The vertical plane of a line or a pair of boreholes, whatever its direction."""

from dataclasses import dataclass

import numpy as np

FLAT = 0.02  # sensors this near one plane, as a share of their extent along it, make a section


@dataclass(frozen=True)
class Plane:
    """A section's x is the distance from `origin` along `direction`, both in the user's (x, y)."""

    origin: tuple[float, float]
    direction: tuple[float, float]
    stray: float  # the farthest sensor's distance from the plane
    extent: float  # of the sensors along the plane

    @property
    def is_flat(self) -> bool:
        return self.stray <= FLAT * self.extent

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
    """The nearest to (n, 3) points. Along x or y it keeps that coordinate; else it counts from one end."""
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
