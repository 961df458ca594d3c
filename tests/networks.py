"""Made-up networks of stations, and the data that a known Earth gives them. No code of tomoreg's is used."""

import numpy as np
from pyproj import Geod
from scipy.spatial.transform import Rotation

SPHERE = Geod(a=6371e3, f=0)
# The latitude and longitude of a network's middle, and the angle by which it is turned about that.
PLACES = {
    "equator": (0, 0, 0),
    "date line": (-35, 180, 0),
    "Greenwich": (50, 0, 20),
    "north pole": (90, 0, 0),
    "beside the south pole": (-88, 130, 35),
}


def moved(points, place, back=False):
    """Latitudes and longitudes (along the last axis), carried with the globe from (0, 0) to a place."""
    north, east = np.radians(np.reshape(points, (-1, 2))).T
    vectors = np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    turn = Rotation.from_euler("xyz", [place[2], -place[0], place[1]], degrees=True)
    x, y, z = turn.apply(vectors, inverse=back).T
    return np.degrees([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]).T.reshape(np.shape(points))


def network(stations=40, half_width=4.0, seed=0):
    """Both ends of the paths between all pairs of stations, strewn about (0, 0)."""
    points = np.random.default_rng(seed).uniform(-half_width, half_width, (stations, 2))
    first, second = np.triu_indices(stations, 1)
    return points[first], points[second]


def lengths_km(start, end):
    return SPHERE.inv(start[:, 1], start[:, 0], end[:, 1], end[:, 0])[2] / 1000


def checkers(points, block=2.5):
    """A velocity in km/s, with smooth checkers of ±5% and so many degrees."""
    return 3 * (1 + 0.05 * np.prod(np.sin(np.pi * np.asarray(points) / block), axis=-1))


def mean_slowness(start, end, velocity, steps=100):
    """In s/km, along pyproj's great circles. `velocity` is a function of latitudes and longitudes."""
    azimuth, _, metres = SPHERE.inv(start[:, 1], start[:, 0], end[:, 1], end[:, 0])
    total = np.zeros(len(start))
    for share in (np.arange(steps) + 0.5) / steps:
        longitude, latitude, _ = SPHERE.fwd(start[:, 1], start[:, 0], azimuth, share * metres)
        total += 1 / velocity(np.column_stack([latitude, longitude]))
    return total / steps
