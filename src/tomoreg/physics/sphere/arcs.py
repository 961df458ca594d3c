"""Paths between stations as arcs of great circles.

All geometry is done on unit vectors, which know no date line, no pole and no convention of longitude.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree

EARTH_RADIUS_KM = 6371.0
_SAME_PLACE = 1e-7  # radians, or 0.6 m


def unit_vectors(latitude: np.ndarray | float, longitude: np.ndarray | float) -> np.ndarray:
    north, east = np.radians(latitude), np.radians(longitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def degrees_of(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The latitude, and the longitude from −180 to 180, of vectors of any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def within_180(longitude: Any) -> Any:
    """The same meridian, above −180 and up to 180."""
    return np.round(180 - (180 - longitude) % 360, 12)


def angle_between(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """In radians. Unlike an arc cosine, this keeps its precision between close points."""
    return np.arctan2(np.linalg.norm(np.cross(first, second), axis=-1), np.sum(first * second, axis=-1))


@dataclass(frozen=True)
class Arcs:
    """The shorter great-circle arc from each row of `start` to that of `end`, both unit vectors."""

    start: np.ndarray
    end: np.ndarray

    @classmethod
    def from_degrees(cls, start: np.ndarray, end: np.ndarray) -> "Arcs":
        """Each row is a latitude and a longitude."""
        return cls(unit_vectors(*np.asarray(start, float).T), unit_vectors(*np.asarray(end, float).T))

    @classmethod
    def of(cls, store: Any) -> "Arcs":
        """From the store of a survey or of data, whose x is the longitude and whose y the latitude."""
        return cls.from_degrees(*(store[end].values[:, [1, 0]] for end in ("source", "receiver")))

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, rows: np.ndarray | slice) -> "Arcs":
        return Arcs(self.start[rows], self.end[rows])

    @cached_property
    def angle(self) -> np.ndarray:
        return angle_between(self.start, self.end)

    @property
    def length_km(self) -> np.ndarray:
        return EARTH_RADIUS_KM * self.angle

    @cached_property
    def _stations(self) -> tuple[np.ndarray, np.ndarray]:
        ends = np.concatenate([self.start, self.end])
        places = np.rint(ends / _SAME_PLACE).astype(np.int64)
        _, first, station = np.unique(places, axis=0, return_index=True, return_inverse=True)
        # Numbered as they appear, so that turning the globe changes no number.
        return ends[np.sort(first)], np.argsort(np.argsort(first))[station].reshape(2, -1)

    @property
    def stations(self) -> np.ndarray:
        """The distinct ends, as unit vectors."""
        return self._stations[0]

    @property
    def station_numbers(self) -> np.ndarray:
        """(2, arcs): the index among `stations` of each start, and of each end."""
        return self._stations[1]

    @property
    def station_spacing_km(self) -> float:
        """The median distance from a station to its nearest neighbour."""
        return EARTH_RADIUS_KM * float(np.median(KDTree(self.stations).query(self.stations, k=2)[0][:, 1]))

    @property
    def pair(self) -> np.ndarray:
        """A number that both directions and all repeats of a station pair share."""
        stations, ends = self._stations
        return np.unique(ends.min(axis=0) * len(stations) + ends.max(axis=0), return_inverse=True)[1]

    def points(self, arc: np.ndarray, share: np.ndarray) -> np.ndarray:
        """The unit vectors that lie a `share` of the way along the arcs numbered `arc`."""
        angle = self.angle[arc]

        def weight(part: np.ndarray) -> np.ndarray:
            """sin(part · angle) / sin(angle), in a form that holds at an angle of zero."""
            return (part * np.sinc(part * angle / np.pi) / np.sinc(angle / np.pi))[..., None]

        return weight(1 - share) * self.start[arc] + weight(share) * self.end[arc]
