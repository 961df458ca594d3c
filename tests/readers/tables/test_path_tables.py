"""Tables of paths as people have them: with periods, waves and hemispheres, and in DSurfTomo's layout."""

import numpy as np
import pandas as pd
import pytest
from networks import lengths_km, moved, network
from shared_files import shared

from tomoreg.errors import InputError
from tomoreg.physics.sphere.network import stray_stations
from tomoreg.readers.tables.stations import read_stations
from tomoreg.readers.tables.survey import table_kind

START, END = (moved(ends, (-30, -70, 0)).round(4) for ends in network(stations=8))
ENDS = pd.DataFrame(np.hstack([START, END]), columns=["lat1", "lon1", "lat2", "lon2"])
SLOW = (3 + 0.05 * np.random.default_rng(0).standard_normal(len(ENDS))).round(4)
FAST, BOTH = SLOW + 0.5, [*SLOW, *(SLOW + 0.5)]


def twice(name, first, second):
    """Every path, and again half a km/s faster."""
    parts = (ENDS.assign(**{"v (km/s)": v, name: label}) for v, label in ((SLOW, first), (FAST, second)))
    return pd.concat(parts)


@pytest.fixture
def read(tmp_path):
    def read(table, header=True, **keys):
        text = table if isinstance(table, str) else table.to_csv(index=False, header=header)
        (path := tmp_path / "paths.csv").write_text(text)
        survey = {"path": path, **keys}
        assert table_kind(survey) == "stations"
        return read_stations(survey, {})

    return read


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        *((name, 5, 20) for name in ("period", "T (s)", "T", "centre period [s]")),
        *((name, 0.2, 0.05) for name in ("f (Hz)", "frequency", "freq_hz")),
        ("period (ms)", 5000, 20_000),
        ("frequency (mHz)", 200, 50),
    ],
)
def test_periods_come_out_in_seconds(read, name, first, second):
    table = twice(name, first, second)
    with pytest.raises(InputError, match=r"holds 5, 20 s.*`period: all`"):
        read(table)
    paths = read(table, period="all")
    assert paths.period.tolist() == [5] * 28 + [20] * 28 and not paths.warnings
    for period in (20, [20], second):
        paths = read(table, period=period)
        assert set(paths.period) == {20} and paths.value == pytest.approx(FAST)
    with pytest.raises(InputError, match="and not 7"):
        read(table, period=[5, 7])


def test_one_number_names_a_frequency_before_a_period_and_a_list_never_does(read):
    table = twice("frequency", 2, 0.5)
    paths = read(table, period=2)
    assert set(paths.period) == {0.5} and "means 0.5 s" in paths.warnings[0]
    assert set(read(table, period=[2]).period) == {2}


@pytest.mark.parametrize("step", [0.001, 50])
@pytest.mark.parametrize("beside", [{}, {"velocity": SLOW}])
def test_a_travel_time_is_no_period_however_it_is_rounded(read, step, beside):
    times = step * np.ceil(lengths_km(START, END) / SLOW / step)
    paths = read(ENDS.assign(**beside, **{"t (s)": times}))
    assert paths.period is None and paths.value == pytest.approx(beside.get("velocity", times))


@pytest.mark.parametrize(
    ("name", "labels", "key", "values"),
    [
        ("wave", ("Rayleigh", "Love"), "wave", ("rayleigh", "love")),
        ("component", ("ZZ", "TT"), "wave", ("rayleigh", "love")),
        ("what", ("Love phase", "Love group"), "velocity_type", ("phase", "group")),
    ],
)
def test_waves_and_types_of_velocity_are_never_mixed(read, name, labels, key, values):
    by_columns = ENDS.assign(**{f"{values[0]}_velocity": SLOW, f"{values[0]}_err": 0.1})
    by_columns = by_columns.assign(**{f"{values[1]}_velocity": FAST, f"{values[1]}_err": 0.2})
    for table in (twice(name, *labels), by_columns):
        with pytest.raises(InputError, match=f"`{key}: {values[0]}` or `{key}: {values[1]}`"):
            read(table)
        for value, velocities in zip(values, (SLOW, FAST), strict=True):
            paths = read(table, **{key: value})
            assert paths.about[key] == value and paths.value == pytest.approx(velocities)
    assert set(paths.error) == {0.2}
    with pytest.raises(InputError, match=f"only {values[0]}, but `{key}` is {values[1]}"):
        read(twice(name, labels[0], labels[0]), **{key: values[1]})


def test_an_unused_column_is_named_if_it_parts_slow_from_fast_repeats(read):
    table = twice("mode", 0, 1).assign(year=np.arange(56) % 3, place="Cloverdale")
    paths = read(table)
    (warning,) = paths.warnings
    assert "column 6 ('mode') splits repeated paths" in warning and "17%" in warning and not paths.about
    assert not read(twice("period", 5, 20).assign(band=["a"] * 28 + ["b"] * 28), period="all").warnings


@pytest.mark.parametrize("order", [["p", "v (km/s)"], ["v (km/s)", "p"]])
@pytest.mark.parametrize("periods", [(5, 5), (2, 3), (50, 80)])
def test_with_no_header_a_column_of_a_few_values_is_the_period(read, order, periods):
    paths = read(twice("p", *periods)[[*ENDS, *order]], header=False, period="all")
    assert paths.value == pytest.approx(BOTH) and set(paths.period) == set(periods) and paths.error is None


def test_rounded_velocities_beside_their_errors_stay_velocities(read):
    paths = read(ENDS.assign(v=SLOW.round(1), error=np.linspace(0.02, 0.1, 28)), header=False)
    assert paths.period is None and paths.value == pytest.approx(SLOW.round(1))


@pytest.mark.parametrize(
    ("latitude", "longitude", "south", "west"),
    [
        ("lat", "lon", "-29.5°", "-70.25°"),
        ("lat", "lon", "29.5S", "70.25 W"),
        ("lat", "lon", "S29.5", "70.25°W"),
        ("lat", "lon", "29°30'S", "70°15′00″W"),
        ("lat;ns", "lon;ew", "29.5;S", "70.25;W"),
        ("lat (°S)", "lon (deg W)", "29.5", "70.25"),
        ("lat_south", "lon [degrees_west]", "29,5", "70,25"),
        ("lat (S)", "west lon", "29.5", "70.25W"),
        ("lat (degrees)", "lon (degs)", "-29.5", "-70.25"),
        ("lat (south negative)", "lon (°E/W)", "-29.5", "-70.25"),
    ],
)
def test_hemispheres_and_degree_signs(read, tmp_path, latitude, longitude, south, west):
    names = [
        name.replace("lat", f"lat{k}").replace("lon", f"lon{k}")
        for k in "12"
        for name in (latitude, longitude)
    ]
    cells = [south, west, south.replace("29", "28"), west]
    paths = read(f"{';'.join(names)};v\n{';'.join(cells)};3\n")
    assert (paths.first.tolist(), paths.second.tolist()) == ([[-29.5, -70.25]], [[-28.5, -70.25]])
    stations = tmp_path / "stations.csv"
    stations.write_text(f"station;{latitude};{longitude}\nS1;{south};{west}\nW2;{cells[2]};{west}\n")
    assert read("sta1,sta2,v\nW2,S1,3\n", sensors=stations).second.tolist() == [[-29.5, -70.25]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("lat1,lon1 (°W),lat2,lon2,v\n1,-70,2,3,3\n", r"line 2, column 2.*negative and also marked as west"),
        ("70.5W,29.5S,71.5W,28.5S,3\n", "line 1, column 1: a latitude cannot lie west"),
        ("lat1,lon1,lat2,lon2,v\n1,2,3,4,3.0S\n", "'3.0S' is not a finite number"),
    ],
)
def test_a_doubtful_hemisphere_is_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_station_far_from_all_others_is_named_with_its_lines():
    lines, start = np.arange(28) + 2, START.copy()
    assert stray_stations(START, END, lines) == ""
    start[[1, 3], 0] *= -1
    assert f"at {start[1, 0]:.7g}, {start[1, 1]:.7g}" in (said := stray_stations(start, END, lines))
    assert "2 paths (lines 3, 5)" in said


DSURFTOMO = """\
# Measured in spring
#  25.1 121.5 1 2 0
 25.2 121.4 0.80
 25.0 121.3 1.04
#  25.1 121.5 3 2 0
 25.2 121.4 0.95
#  25.2 121.4 1 1 0
 25.0 121.3 1.20
#  25.2 121.4 1 2 1
 25.0 121.3 0.60
"""


def test_dsurftomo_numbers_its_periods_until_a_key_gives_their_seconds(read):
    keys = {"wave": "rayleigh", "velocity_type": "phase", "period": "all"}
    paths = read(DSURFTOMO, **keys)
    assert (paths.first[1].tolist(), paths.second[1].tolist()) == ([25.1, 121.5], [25.0, 121.3])
    assert (paths.value.tolist(), paths.unit, paths.lines.tolist()) == ([0.8, 1.04, 0.95], "km/s", [3, 4, 6])
    assert (paths.period.tolist(), paths.about["period_unit"]) == ([1, 1, 3], "number")
    assert "`period_seconds`" in paths.warnings[0]
    paths = read(DSURFTOMO, **keys | {"period": 1, "period_seconds": [0.5, 0.75, 1], "format": "dsurftomo"})
    assert (paths.value.tolist(), paths.about["period_unit"], paths.warnings) == ([0.95], "s", ())
    assert read(DSURFTOMO, wave="love").value.tolist() == [1.2]
    assert read(DSURFTOMO, wave="rayleigh", velocity_type="group").value.tolist() == [0.6]
    with pytest.raises(InputError, match="List all 3 periods"):
        read(DSURFTOMO, **keys, period_seconds=[0.5, 0.6])


@pytest.mark.parametrize("line", ["#  25.1 121.5 3 2", "#  25.1 121.5 3 4 0", "25.1 121.5 3 2 0"])
def test_a_damaged_source_does_not_hand_its_rows_to_the_one_before(read, line):
    with pytest.raises(InputError, match=r"line 5: .* does not fit DSurfTomo's layout"):
        read(DSURFTOMO.replace("#  25.1 121.5 3 2 0", line))


@pytest.mark.parametrize(
    ("name", "rows", "periods"),
    [("taipei_surfdataTB.dat", 2061, 26), ("australia_rayleigh_5s.csv", 15_661, 1)],
)
def test_real_networks_raise_no_false_alarm(name, rows, periods):
    paths = read_stations({"path": shared(f"data/{name}"), "period": "all"}, {})
    assert (len(paths.value), len(np.unique(paths.period))) == (rows, periods)
    assert not stray_stations(paths.first, paths.second, paths.lines)
    assert not any("splits repeated" in warning for warning in paths.warnings)
