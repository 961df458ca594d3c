"""The checks of a table's station coordinates and values, and the grid around the stations."""

import math

import numpy as np

from tomoreg.errors import InputError
from tomoreg.forward.survey import Survey
from tomoreg.physics.geometry import Geometry
from tomoreg.physics.sphere.arcs import EARTH_RADIUS_KM, Arcs, angle_between, degrees_of
from tomoreg.physics.sphere.grid import MapGrid
from tomoreg.physics.sphere.quantity import Quantity
from tomoreg.readers.tables.cells import first_lines

_FEWEST_TO_TELL = 10  # paths
_TELLING_SCATTER, _TELLING_RATIO = 0.02, 2.0
_SLOWEST_KM_S, _FASTEST_KM_S = 0.05, 10.0
_CORE = 0.8  # the share of the stations, those nearest to the middle, that are the network in any case
_STRAY = 3.0  # times as far from the middle as any station of the network
_MOST_NAMED = 3
_SWAP = "columns: {lat1: 2, lon1: 1, lat2: 4, lon2: 3, ...}"


def network_grid(
    file: object,
    start: np.ndarray,
    end: np.ndarray,
    cell_km: float | None,
    period: np.ndarray | None = None,
    strays: str = "",
) -> MapGrid:
    """`MapGrid.around`, for coordinates as a user wrote them in `file`. `strays` may explain a refusal."""
    paths = None if period is None else np.unique(period, return_counts=True)[1].max()
    try:
        _check_ranges(np.stack([start, end], axis=1))
        return MapGrid.around(start, end, cell_km, paths)
    except InputError as error:
        raise InputError(f"{file}: {error} {strays}".strip()) from None


def network_geometry(
    map_grid: MapGrid, start: np.ndarray, end: np.ndarray, period: np.ndarray | None = None
) -> Geometry:
    """Each of several periods numbers its pairs as it would alone, and so gets the same folds."""
    arcs, variables = Arcs.from_degrees(start, end), {}
    pair = arcs.pair
    if period is not None and np.ptp(period) > 0:
        variables = {"period": (("datum",), period), "stations": (("datum", "end"), arcs.station_numbers.T)}
        pair = np.full(len(arcs), -1)
        for rows in (period == each for each in np.unique(period)):
            pair[rows] = pair.max() + 1 + arcs[rows].pair
    source, receiver = (np.pad(degrees[:, ::-1], ((0, 0), (0, 1))) for degrees in (start, end))
    note = f"Great circles: a map of {map_grid.describe()}."
    facts = {**map_grid.attrs(), "length_unit": "km", "planar": False, "warnings": [], "notes": [note]}
    survey = Survey(source, receiver, np.full(len(pair), np.nan), pair)
    return Geometry(map_grid.grid, survey, facts, variables)


def stray_stations(start: np.ndarray, end: np.ndarray, lines: np.ndarray) -> str:
    """Name the stations that lie far from the network, with the `lines` of their paths."""
    arcs = Arcs.from_degrees(start, end)
    distance = angle_between(arcs.stations, np.median(arcs.stations, axis=0))
    order, core = np.argsort(distance), math.ceil(_CORE * len(distance))
    gaps = np.flatnonzero(distance[order][core:] > _STRAY * distance[order][core - 1 : -1])
    if not gaps.size:
        return ""
    network, strays = np.split(order, [core + gaps[0]])
    named = []
    for station in strays[::-1][:_MOST_NAMED]:
        point, own = arcs.stations[station], lines[(arcs.station_numbers == station).any(axis=0)]
        km = EARTH_RADIUS_KM * angle_between(arcs.stations[network], point).min()
        latitude, longitude = degrees_of(point)
        named.append(
            f"The station at {latitude:.7g}, {longitude:.7g} lies {float(f'{km:.3g}'):g} km from the "
            f"network, and has {len(own)} path{'s' * (len(own) > 1)} ({first_lines(own)})."
        )
    more = f" {len(strays)} stations lie that far out." * (len(strays) > _MOST_NAMED)
    return f"{' '.join(named)}{more} Check for a mistyped coordinate, since it would stretch the map."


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
