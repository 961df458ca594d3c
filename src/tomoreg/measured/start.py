"""Velocities from a user's 1D table or model file, on the grid of a site."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import distance_transform_edt

from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.measured.bent.site import Site
from tomoreg.readers.tables.profiles import read_profile

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".vel", ".eas", "")
_READER_OPTIONS = ("path", "variable", "format", "axes", "shape", "dtype", "order", "crop", "missing", "fill")
_LEAST_OVERLAP = 0.5  # of the sensors' range along an axis


def from_profile(path: str, site: Site) -> np.ndarray:
    """Depths count from the ground; elevations are the table's own. The end values go on beyond the ends."""
    profile = read_profile(path)
    if not profile.elevation:
        return np.interp(site.depth, profile.z, profile.velocity)
    downward = site.grid.centres(2) * np.sign(site.grid.step[2])
    return np.broadcast_to(np.interp(downward, -profile.z, profile.velocity), site.grid.shape).copy()


def _overlap(centres: np.ndarray, wanted: np.ndarray) -> float:
    """The share of `wanted` that lies within the file's cells."""
    half = np.ptp(centres) / max(1, len(centres) - 1) / 2
    return float(np.mean((wanted >= centres.min() - half) & (wanted <= centres.max() + half)))


def _readings(site: Site, planar_file: bool) -> list[list[np.ndarray]]:
    """For each axis of a file, what its coordinate may mean at the grid's cells."""
    x, y, z = (site.grid.centres(axis) for axis in range(3))
    vertical = [z[None, None, :], -z[None, None, :]]
    if site.plane is None:
        return [[x[:, None, None]], [y[None, :, None]], vertical]
    east, north = (values[:, None, None] for values in site.plane.horizontal(x).T)
    return [[x[:, None, None], east] if planar_file else [east], [north], vertical]


def _fractional_index(
    centres: np.ndarray | None, size: int, readings: list[np.ndarray], name: str, path: str
) -> np.ndarray:
    """Where the grid's cells lie along one axis of the file. Without coordinates it spans the grid."""
    if size == 1:
        return np.zeros((1, 1, 1))
    if centres is None:
        count = readings[0].size
        return np.clip((np.arange(count) + 0.5) * size / count - 0.5, 0, size - 1).reshape(readings[0].shape)
    wanted = max(readings, key=lambda reading: _overlap(centres, reading))
    if _overlap(centres, wanted) < _LEAST_OVERLAP and _overlap(wanted.ravel(), centres) < 1:
        raise InputError(
            f"{path}: its {name} runs from {centres.min():.6g} to {centres.max():.6g}, but the grid's from "
            f"{readings[0].min():.6g} to {readings[0].max():.6g}. Give the model the table's coordinates."
        )
    order = np.argsort(centres)
    return np.interp(wanted, centres[order], order)


def _without_gaps(values: np.ndarray) -> np.ndarray:
    """A file's air need not be the site's, so it takes the nearest velocity."""
    nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return values[tuple(nearest)]


def _read(settings: Mapping[str, Any]) -> Any:
    from tomoreg.models.from_file import read_model

    return read_model(**{name: settings[name] for name in _READER_OPTIONS if settings.get(name) is not None})


def _placed(volume: Any, readings: list[list[np.ndarray]], grid: Grid, path: str) -> np.ndarray:
    if not np.nanmin(volume.values) > 0:
        raise InputError(
            f"{path}: its lowest value is {np.nanmin(volume.values):g}, so it holds no velocities. Give "
            "velocities, and name what marks the air with `missing`."
        )
    sizes = volume.values.shape
    indices = [
        _fractional_index(*axis, path) for axis in zip(volume.centres, sizes, readings, "xyz", strict=True)
    ]
    slowness = RegularGridInterpolator([np.arange(n) for n in sizes], 1 / _without_gaps(volume.values))
    return 1 / slowness(tuple(np.broadcast_to(index, grid.shape) for index in indices))


def from_model_file(settings: Mapping[str, Any], site: Site) -> np.ndarray:
    volume = _read(settings)
    return _placed(volume, _readings(site, volume.values.shape[1] == 1), site.grid, settings["path"])


def from_map_file(settings: Mapping[str, Any], attrs: Mapping[Any, Any], grid: Grid) -> np.ndarray:
    """The file's x is a longitude in either convention, and its y a latitude. `attrs` place the grid."""
    from tomoreg.measured.sphere.grid import MapGrid  # on demand: it imports pyproj

    volume, path = _read(settings), settings["path"]
    if (layers := volume.values.shape[2]) > 1:
        raise InputError(f"{path}: it has {layers} layers, and a map has one. Keep one with `crop`.")
    latitude, longitude = (angle[..., None] for angle in MapGrid.from_attrs(attrs, grid).cell_degrees)
    if volume.centres[0] is None:
        east, north = grid.centres(0)[:, None, None], grid.centres(1)[None, :, None]
    else:
        middle = volume.centres[0].mean()
        east, north = middle + (longitude - middle + 180) % 360 - 180, latitude
    return _placed(volume, [[east], [north], []], grid, path)


def velocity_from(given: float | str, site: Site) -> np.ndarray:
    """A number, or the path of a 1D table or of a model file, such as an earlier run's `velocity/*.nc`."""
    if not isinstance(given, str):
        return np.full(site.grid.shape, float(given))
    if Path(given).suffix.lower() in _TABLE_SUFFIXES and not Path(given).is_dir():
        return from_profile(given, site)
    try:
        return from_model_file({"path": given, "variable": "velocity"}, site)
    except InputError:
        return from_model_file({"path": given}, site)
