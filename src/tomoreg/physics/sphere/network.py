"""A table's stations: whether they can be what they claim, and the grid around them."""

import numpy as np

from tomoreg.errors import InputError
from tomoreg.forward.survey import Survey
from tomoreg.physics.geometry import Geometry
from tomoreg.physics.sphere.arcs import Arcs
from tomoreg.physics.sphere.grid import MapGrid
from tomoreg.physics.sphere.quantity import Quantity

_FEWEST_TO_TELL = 10  # paths
_TELLING_SCATTER, _TELLING_RATIO = 0.02, 2.0
_SLOWEST_KM_S, _FASTEST_KM_S = 0.05, 10.0
_SWAP = "columns: {lat1: 2, lon1: 1, lat2: 4, lon2: 3, ...}"


def network_grid(file: object, start: np.ndarray, end: np.ndarray, cell_km: float | None) -> MapGrid:
    """`MapGrid.around`, for coordinates as a user wrote them in `file`."""
    try:
        _check_ranges(np.stack([start, end], axis=1))
        return MapGrid.around(start, end, cell_km)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def network_geometry(map_grid: MapGrid, start: np.ndarray, end: np.ndarray) -> Geometry:
    pair = Arcs.from_degrees(start, end).pair
    source, receiver = (np.pad(degrees[:, ::-1], ((0, 0), (0, 1))) for degrees in (start, end))
    note = f"Great circles: a map of {map_grid.describe()}."
    facts = {**map_grid.attrs(), "length_unit": "km", "planar": False, "warnings": [], "notes": [note]}
    return Geometry(map_grid.grid, Survey(source, receiver, np.full(len(pair), np.nan), pair), facts)


def _check_ranges(ends: np.ndarray) -> None:
    """`ends` is indexed by path, station, and latitude or longitude."""
    if (wild := (np.abs(ends) > 360).any(axis=(1, 2))).any():
        raise InputError(
            f"{wild.sum()} of {len(ends)} paths have a coordinate beyond ±360, such as "
            f"{ends.flat[np.abs(ends).argmax()]:g}. Give latitudes and longitudes in decimal degrees."
        )
    latitude, longitude = ends[..., 0], ends[..., 1]
    if not (off_globe := np.abs(latitude) > 90).any():
        return
    found = (
        f"{off_globe.any(axis=1).sum()} of {len(ends)} paths have a latitude beyond ±90°, "
        f"such as {latitude[off_globe][0]:g}"
    )
    if (np.abs(longitude[off_globe]) <= 90).all():
        raise InputError(
            f"{found}, so latitude and longitude look swapped. Correct the header or those rows, or say "
            f"which column is which, as in survey.{_SWAP}."
        )
    raise InputError(f"{found}. Give degrees north of the equator, not colatitudes, or correct those rows.")


def value_warnings(
    file: object, start: np.ndarray, end: np.ndarray, values: np.ndarray, quantity: Quantity
) -> list[str]:
    """Signs that the values or the coordinates are not what the table calls them."""
    warnings = _swap_warnings(file, start, end, values) if quantity.name == "time" else []
    typical = 1 / np.median(quantity.to_slowness(values, Arcs.from_degrees(start, end).length_km))
    if not _SLOWEST_KM_S <= typical <= _FASTEST_KM_S:
        warnings.append(
            f"{file}: with the {quantity.name} in {quantity.unit}, a typical path has {typical:.3g} km/s, "
            f"and surface waves have {_SLOWEST_KM_S:g} to {_FASTEST_KM_S:g}. State the right unit in the "
            "header, and give whole values, not residuals."
        )
    return warnings


def _swap_warnings(file: object, start: np.ndarray, end: np.ndarray, times: np.ndarray) -> list[str]:
    """Times can give away a swap that leaves all latitudes valid, since it distorts the distances."""
    swapped = start[:, ::-1], end[:, ::-1]
    if len(times) < _FEWEST_TO_TELL or np.abs([start, end]).max() >= 90:
        return []

    def scatter(arcs: Arcs) -> float:
        return float(np.std(np.log(arcs.length_km / times)))

    as_given, if_swapped = scatter(Arcs.from_degrees(start, end)), scatter(Arcs.from_degrees(*swapped))
    if as_given < max(_TELLING_SCATTER, _TELLING_RATIO * if_swapped):
        return []
    return [
        f"{file}: latitude and longitude look swapped. The paths' velocities scatter by {as_given:.1%} as "
        f"given, and by {if_swapped:.1%} with the two exchanged. If so, correct the header, or set "
        f"survey.{_SWAP}."
    ]
