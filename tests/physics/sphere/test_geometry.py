import numpy as np
import pytest
import xarray as xr
from networks import PLACES, SPHERE, checkers, lengths_km, mean_slowness, moved, network
from pyproj import CRS, Transformer

from tomoreg.errors import InputError
from tomoreg.physics.sphere.arcs import Arcs, unit_vectors
from tomoreg.physics.sphere.grid import MapGrid, smallest_cap
from tomoreg.physics.sphere.netcdf import on_map
from tomoreg.physics.sphere.network import network_grid, value_warnings
from tomoreg.physics.sphere.paths import path_matrix
from tomoreg.physics.sphere.quantity import Quantity

SECONDS = Quantity("time", "s", 1.0)
everywhere = pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)


def placed(place, **options):
    return [moved(ends, place) for ends in network(**options)]


def in_0_to_360(points):
    return np.column_stack([points[:, 0], points[:, 1] % 360])


@everywhere
@pytest.mark.parametrize("half_width", [0.01, 4, 40])
def test_path_lengths_are_pyprojs(place, half_width):
    start, end = placed(place, stations=15, half_width=half_width)
    matrix = path_matrix(MapGrid.around(start, end), Arcs.from_degrees(start, end))
    np.testing.assert_allclose(matrix.sum(axis=1), lengths_km(start, end), rtol=1e-6)


@everywhere
@pytest.mark.parametrize("half_width", [4, 40])
def test_times_are_integrals_along_pyprojs_great_circles(place, half_width):
    def velocity(points):
        return checkers(moved(points, place, back=True), block=half_width / 1.6)

    start, end = placed(place, stations=15, half_width=half_width)
    grid = MapGrid.around(start, end, cell_km=2 * half_width)
    times = (
        path_matrix(grid, Arcs.from_degrees(start, end))
        @ (1 / velocity(np.dstack(grid.cell_degrees))).ravel()
    )
    np.testing.assert_allclose(times, lengths_km(start, end) * mean_slowness(start, end, velocity), rtol=3e-4)


@everywhere
def test_cells_have_equal_areas_on_the_sphere(place):
    grid = MapGrid.around(*placed(place, half_width=40), cell_km=100)
    for i, j in [(0, 0), (30, 50), (-1, 20)]:
        x = grid.grid.centres(0)[i] + np.array([-50, 50, 50, -50])
        y = grid.grid.centres(1)[j] + np.array([-50, -50, 50, 50])
        latitude, longitude = grid.projection.to_degrees(x, y)
        assert SPHERE.polygon_area_perimeter(longitude, latitude)[0] == pytest.approx(1e10, rel=1e-3)


@everywhere
def test_the_convention_of_longitude_changes_no_path(place):
    start, end = placed(place, stations=12)
    grids, matrices = [], []
    for ends in [(start, end), (in_0_to_360(start), in_0_to_360(end)), (start, in_0_to_360(end))]:
        grids.append(MapGrid.around(*ends))
        matrices.append(path_matrix(grids[-1], Arcs.from_degrees(*ends)).toarray())
    np.testing.assert_allclose(matrices[1:], matrices[:1] * 2, atol=1e-4)
    for longitude in (grid.cell_degrees[1] for grid in grids):
        assert np.abs(longitude).max() <= 180 or np.abs(longitude - 180).max() <= 180
        assert np.ptp(longitude) < 20 or abs(place[0]) > 80


def test_longitudes_come_back_in_the_tables_convention():
    start, end = placed((40, -110, 0))
    assert MapGrid.around(start, end).cell_degrees[1].max() < -100
    assert MapGrid.around(in_0_to_360(start), in_0_to_360(end)).cell_degrees[1].min() > 240


def test_the_centre_is_that_of_the_outline_however_the_stations_crowd():
    crowd = np.random.default_rng(0).uniform(168, 170, 50)
    centre, radius = smallest_cap(unit_vectors(np.zeros(52), np.array([*crowd, 160, -150])))
    np.testing.assert_allclose(centre, unit_vectors(0, -175), atol=1e-9)
    assert radius == pytest.approx(25)


def test_the_chosen_cell_is_half_the_stations_spacing_wherever_they_lie():
    lattice = np.mgrid[-5:5:21j, -5:5:21j].reshape(2, -1).T  # 55.6 km apart
    start, end = np.tile(lattice, (2, 1)), np.vstack([np.roll(lattice, 1, 0), np.roll(lattice, 30, 0)])
    cells = [MapGrid.around(moved(start, place), moved(end, place)).cell_km for place in PLACES.values()]
    assert cells == pytest.approx([28] * len(PLACES))


def test_both_directions_and_repeats_are_one_pair():
    a, b, c, pole = (10, -170), (12, 175), (10, 170), (90, 0)
    start, end = [a, b, (10, 190), a, pole, b], [b, a, b, c, b, (90, 77)]
    assert Arcs.from_degrees(start, end).pair.tolist() == [0, 0, 0, 1, 2, 2]


@pytest.mark.parametrize(
    ("start", "end", "cell_km", "message"),
    [
        ([(0, -61)], [(0, 61)], None, r"too wide.* 61\.0° from their centre.*limit is 60° \(6672 km\)"),
        ([(0, 0), (0, 120), (80, 0)], [(0, 120), (0, -120), (-80, 0)], None, "more than a hemisphere"),
        ([(10, 20)], [(-10, -160)], None, "too wide"),
        ([(147, -27), (140, -30)], [(143, -29), (141, -20)], None, "2 of 2 paths .* 147, .* look swapped"),
        ([(-27, 147), (-30, 140)], [(-29, 143), (141, -20)], None, "1 of 2 paths .* look swapped"),
        ([(117, 147)], [(119, 143)], None, "not colatitudes"),
        ([(5.2e6, 4e5)], [(5.3e6, 4e5)], None, "decimal degrees"),
        ([(0, 0)], [(0, 360)], None, "one place"),
        ([(0, 0)], [(20, 20)], 0.3, "cell_km: 0.3 makes more than .* not in degrees"),
        ([(0, 0)], [(20, 20)], 30000, "cell_km: 30000 leaves fewer .* not in metres"),
    ],
)
def test_an_impossible_network_is_refused_with_its_cause(start, end, cell_km, message):
    with pytest.raises(InputError, match=f"^paths.csv: .*{message}"):
        network_grid("paths.csv", np.array(start, float), np.array(end, float), cell_km)


def test_the_widest_network_has_every_cell_on_the_globe():
    azimuths = np.arange(0, 360, 30)
    longitude, latitude, _ = SPHERE.fwd(*np.broadcast_arrays(20, 45, azimuths, 59.9 * 111.19e3))
    ring = np.column_stack([latitude, longitude])
    assert np.isfinite(MapGrid.around(ring, np.roll(ring, 5, axis=0)).cell_degrees).all()


def test_times_give_away_a_swap_among_valid_latitudes():
    start, end = placed((47, 10, 0), stations=12)
    times = lengths_km(start, end) * mean_slowness(start, end, checkers)
    assert value_warnings("alps.csv", start, end, times, SECONDS) == []
    assert "look swapped" in value_warnings("alps.csv", start[:, ::-1], end[:, ::-1], times, SECONDS)[0]


def test_milliseconds_taken_for_seconds_bring_a_warning():
    start, end = network(stations=12)
    (warning,) = value_warnings("paths.csv", start, end, 1000 * lengths_km(start, end) / 3, SECONDS)
    assert "time in s, a typical path has 0.003 km/s" in warning


@everywhere
@pytest.mark.parametrize("from_wkt", [True, False])
def test_the_netcdf_file_says_where_each_cell_lies(place, from_wkt, tmp_path):
    grid = MapGrid.around(*placed(place))
    velocity = checkers(np.dstack(grid.cell_degrees))[..., None]
    fields = xr.Dataset({"velocity": (("x", "y", "z"), velocity, {"units": "km/s"})}, grid.grid.coords)
    on_map(fields, grid, {}).to_netcdf(tmp_path / "map.nc", engine="h5netcdf")
    with xr.open_dataset(tmp_path / "map.nc") as file:
        mapping = file[file["velocity"].attrs["grid_mapping"]].attrs
        crs = CRS.from_cf({key: value for key, value in mapping.items() if from_wkt or key != "crs_wkt"})
        to_degrees = Transformer.from_crs(crs, "EPSG:4326")
        latitude, longitude = to_degrees.transform(*np.meshgrid(file["x"], file["y"]))
        stated = file["velocity"].latitude.values, file["velocity"].longitude.values
        np.testing.assert_allclose(unit_vectors(latitude, longitude), unit_vectors(*stated), atol=1e-8)
        np.testing.assert_allclose(file["velocity"], checkers(np.dstack(stated)))
        assert (file["velocity"].dims, file["velocity"].units) == (("y", "x"), "km s-1")
