"""Velocities from a user's 1D table or model file, placed on the grid by their own coordinates."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import distance_transform_edt

from tomoreg.errors import InputError
from tomoreg.models.from_file import FileVolume, read_model
from tomoreg.models.perturbation import quantity
from tomoreg.physics.base import Physics
from tomoreg.physics.units import reciprocal
from tomoreg.readers.tables.profiles import read_profile

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".vel", ".eas", "")
_READER_OPTIONS = ("path", "variable", "format", "axes", "shape", "dtype", "order", "crop", "missing", "fill")
# The share of the grid that a file has to cover along an axis: in general, and if it lies wholly inside.
_LEAST_OVERLAP, _LEAST_INSIDE = 0.5, 0.1


def _from_profile(path: str, physics: Physics) -> np.ndarray:
    """Depths count from the ground; elevations are the table's own. The end values go on beyond the ends."""
    profile, grid = read_profile(path), physics.grid
    if not profile.elevation:
        return np.interp(physics.depth, profile.z, profile.velocity)
    downward = grid.centres(2) * np.sign(grid.step[2])
    return np.broadcast_to(np.interp(downward, -profile.z, profile.velocity), grid.shape).copy()


def _overlap(centres: np.ndarray, wanted: np.ndarray) -> float:
    """The share of `wanted` that lies within the file's cells."""
    half = np.ptp(centres) / max(1, len(centres) - 1) / 2
    return float(np.mean((wanted >= centres.min() - half) & (wanted <= centres.max() + half)))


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
    inside = _overlap(wanted.ravel(), centres) == 1
    if _overlap(centres, wanted) < (_LEAST_INSIDE if inside else _LEAST_OVERLAP):
        raise InputError(
            f"{path}: its {name} runs from {centres.min():.6g} to {centres.max():.6g}, but the grid's from "
            f"{readings[0].min():.6g} to {readings[0].max():.6g}. Give the model the table's coordinates."
        )
    order = np.argsort(centres)
    return np.interp(wanted, centres[order], order)


def _without_gaps(values: np.ndarray) -> np.ndarray:
    """Fill a file's air with the nearest velocity, since its topography may differ from the survey's."""
    nearest = distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True)
    return values[tuple(nearest)]


def read_velocities(settings: Mapping[str, Any], is_map: bool = False) -> FileVolume:
    """`settings` are those of a file model. Slownesses are converted to velocities."""
    options = {name: settings[name] for name in _READER_OPTIONS if settings.get(name) is not None}
    volume = read_model(**options, is_map=is_map)
    if quantity({"source_units": volume.units, "source_variable": options.get("variable", "")}) != "slowness":
        return volume
    with np.errstate(divide="ignore"):
        velocity = np.where(volume.values == 0, 0, 1 / volume.values)
    return dataclasses.replace(volume, values=velocity, units=reciprocal(volume.units))


def on_grid_of(physics: Physics, volume: FileVolume, path: str) -> np.ndarray:
    readings, grid = physics.file_positions(volume, path), physics.grid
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


def velocity_from(given: float | str, physics: Physics) -> np.ndarray:
    """A number, or the path of a 1D table or of a model file."""
    is_map = physics.view == "map"
    if not isinstance(given, str):
        return np.full(physics.grid.shape, float(given))
    if Path(given).suffix.lower() in _TABLE_SUFFIXES and not (is_map or Path(given).is_dir()):
        return _from_profile(given, physics)
    is_map = physics.grid.shape[2] == 1  # a survey in plan too
    try:  # a file with several variables, such as a run's velocity/*.nc, gives its `velocity`
        volume = read_velocities({"path": given, "variable": "velocity"}, is_map)
    except InputError:
        volume = read_velocities({"path": given}, is_map)
    return on_grid_of(physics, volume, given)
