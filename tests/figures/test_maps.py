import numpy as np
import pytest
import xarray as xr
from networks import PLACES, moved, network

from tomoreg.figures.maps.coast import shorelines
from tomoreg.figures.maps.graticule import graticule
from tomoreg.figures.maps.view import Map
from tomoreg.figures.planes import Plane
from tomoreg.figures.style import Scale
from tomoreg.figures.view import Picture
from tomoreg.physics.sphere.arcs import EARTH_RADIUS_KM, angle_between, degrees_of, unit_vectors
from tomoreg.physics.sphere.grid import MapGrid, Projection


def grid_at(place):
    return MapGrid.around(*(moved(ends, place) for ends in network(stations=12, half_width=6)))


def drawn(grid, values, covered=None):
    scale = Scale.of_velocity("Velocity (km/s)", 2, 4)
    middle = np.array([[grid.projection.longitude, grid.projection.latitude, 0]])
    ends = {"source": middle, "receiver": middle + np.array([0, 1, 0])}
    store = xr.Dataset({name: (("datum", "axis"), end) for name, end in ends.items()}, attrs=grid.attrs())
    return Map(Plane.standard(grid.grid), store).figure("", [Picture("", values, covered)], scale).axes[0]


def test_stations_are_marked_where_they_stand():
    grid = grid_at(PLACES["date line"])
    (stations,) = (line for line in drawn(grid, np.ones(grid.grid.shape)).lines if line.get_marker() == "^")
    np.testing.assert_allclose(stations.get_xydata(), [(0, 0), (0, 111.19)], atol=0.01)


def degrees(label):
    number, side = label.split("°")
    return float(number) * (-1 if side in ("S", "W") else 1)


@pytest.mark.parametrize("place", ["equator", "date line", "Greenwich"])
def test_labels_on_the_frame_name_the_place_where_they_stand(place):
    grid = grid_at(PLACES[place])
    axes = drawn(grid, np.full(grid.grid.shape, 3.0))
    (left, _), (bottom, _) = axes.get_xlim(), axes.get_ylim()
    assert min(len(axes.get_xticks()), len(axes.get_yticks())) >= 2
    for x, label in zip(axes.get_xticks(), axes.get_xticklabels(), strict=True):
        off = grid.projection.to_degrees(x, bottom)[1] - degrees(label.get_text())
        assert (off + 180) % 360 == pytest.approx(180, abs=0.01)
    for y, label in zip(axes.get_yticks(), axes.get_yticklabels(), strict=True):
        assert grid.projection.to_degrees(left, y)[0] == pytest.approx(degrees(label.get_text()), abs=0.01)


def test_a_pole_has_meridians_all_around_it():
    parallels, meridians = graticule(Projection(-89, 30), (-800, 800, -800, 800))
    assert sorted(degrees(line.label) for line in meridians) == [-120, -60, 0, 60, 120, 180]
    assert all(-90 < degrees(line.label) < -75 for line in parallels)


def test_slow_ground_in_the_north_is_red_at_the_top_and_pale_where_no_path_runs():
    grid = grid_at(PLACES["equator"])
    latitude, longitude = (angle[..., None] for angle in grid.cell_degrees)
    (image,) = drawn(grid, np.where(latitude > 0, 2.0, 4.0), covered=longitude <= 0).images
    assert image.origin == "upper" and image.get_extent()[3] > image.get_extent()[2]
    north_west, south_west, north_east = image.get_array()[[0, -1, 0], [0, 0, -1], :3] / 255
    assert (north_west.argmax(), south_west.argmax()) == (0, 2)
    assert north_east.min() > 0.75 > north_west.max()


def test_shorelines_pass_a_known_cape():
    cape_leeuwin = unit_vectors(-34.37, 115.14)
    points = np.concatenate(list(shorelines(unit_vectors(-33, 117), 400)))
    assert EARTH_RADIUS_KM * angle_between(points, cape_leeuwin).min() < 5


def test_no_shoreline_follows_the_cuts_through_antarctica():
    latitude, _ = degrees_of(np.concatenate(list(shorelines(unit_vectors(-90, 0), 3000))))
    assert -80 < latitude.min() < -77
