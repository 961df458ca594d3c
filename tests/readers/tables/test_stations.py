"""Paths between stations, and the small tables of a profile or the ground."""

import pytest
from shared_files import shared

from tomoreg.errors import InputError
from tomoreg.readers.tables.profiles import read_ground, read_profile
from tomoreg.readers.tables.stations import read_stations
from tomoreg.readers.tables.survey import table_kind

ROWS = "-30,140,-31,141,3.1\n-30,140,-35,150,3.2\n-20,120,-20.2,120,3.0\n"


@pytest.fixture
def saved(tmp_path):
    def saved(text, name="a.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return saved


@pytest.mark.parametrize(
    ("header", "quantity", "unit", "scale"),
    [
        ("lat1,lon1,lat2,lon2,velocity (km/s)\n", "velocity", "km/s", 1),
        ("evla,evlo,stla,stlo,phase_velocity_m_s\n", "velocity", "m/s", 1e-3),
        ("lat_a,lon_a,lat_b,lon_b,slowness [ms/km]\n", "slowness", "ms/km", 1e-3),
        ("source_lat,source_lon,receiver_lat,receiver_lon,time (min)\n", "time", "min", 60),
        ("", "velocity", "km/s", 1),
    ],
)
def test_a_table_of_paths(saved, header, quantity, unit, scale):
    survey = {"path": saved(header + ROWS + "10,180,10,-180,3\n")}
    paths = read_stations(survey, {})
    assert table_kind(survey) == "stations" and "1 for a path of no length" in paths.left_out[0]
    assert (paths.first[1].tolist(), paths.second[1].tolist()) == ([-30, 140], [-35, 150])
    assert (paths.value.tolist(), paths.quantity, paths.unit) == ([3.1, 3.2, 3], quantity, unit)
    assert paths.scale == pytest.approx(scale) and bool(paths.warnings) == (not header)


def test_one_period_is_chosen_and_stations_may_be_named(saved):
    survey = {
        "path": saved("sta1,sta2,period,c\nAB,CD,5,3.1\nAB,CD,10,3.4\n"),
        "sensors": saved("station,lat,lon\nCD,1,2\nAB,3,4\n", "stations.csv"),
    }
    with pytest.raises(InputError, match=r"holds 5, 10.*`period: 5`"):
        read_stations(survey, {})
    paths = read_stations(survey | {"period": 10, "vertical": "depth"}, {})
    assert (paths.first.tolist(), paths.value.tolist(), paths.row.tolist()) == ([[3, 4]], [3.4], [1])
    assert "`vertical` has no effect" in paths.warnings[0]


def test_the_australian_paths():
    paths = read_stations({"path": shared("data/australia_rayleigh_5s.csv")}, {})
    assert (len(paths.value), paths.quantity) == (15_661, "velocity")
    assert 2.5 < paths.value.mean() * paths.scale < 3.5


@pytest.mark.parametrize("text", ["0 500\n4 500\n4 2000\n", "z,vp\n-4,2000\n-4,500\n0,500\n"])
def test_a_profile_runs_from_the_top_down(saved, text):
    profile = read_profile(saved(text))
    assert (profile.z.tolist(), profile.velocity.tolist()) == ([0, 4, 4], [500, 500, 2000])


def test_the_ground_has_one_height_at_each_place(saved):
    ground = read_ground(saved("distance (m),topo (m)\n5,101\n0,100\n"))
    assert (ground.points.tolist(), ground.elevation) == ([[0, 0, 100], [5, 0, 101]], True)
    with pytest.raises(InputError, match="more than one height at x = 5"):
        read_ground(saved("5 101\n5 100\n"))


@pytest.mark.parametrize(
    ("name", "is_error"), [("velerr", True), ("errvel", True), ("terrane", False), ("Terrain", False)]
)
def test_only_a_column_named_like_an_error_is_taken_or_suggested_as_one(saved, name, is_error):
    table = f"lat1,lon1,lat2,lon2,velocity (km/s),{name}\n" + ROWS.replace("\n", ",1\n")
    paths = read_stations({"path": saved(table)}, {})
    assert (paths.error is not None) == is_error and not paths.warnings
