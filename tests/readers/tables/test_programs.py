"""The files of other programs, and tables whose columns have to be worked out from their numbers."""

import re

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose
from table_reading import read_picks

from tomoreg.errors import InputError
from tomoreg.readers.tables.survey import position_tables_beside, table_kind

VS = "1996 0 3.0\n0 2 3.0\n-7.5 2 0.0\n0.0 17.2 1 \n3.0 23.5 1 \n16.5 2 0.0\n0.0 30.4 2\n3.0 28.6 1\n"
VS += "0 0 \n 0 \n 0 0 \n"
TX = [(0, 1, 0, 0), (1, 0.25, 0.03, 1), (3, 0.75, 0.04, 1), (20, -1, 0, 0), (3, 4, 0.03, 1), (0, 0, 0, -1)]
TOP, BOTTOM = (z.ravel() for z in np.meshgrid(*[np.arange(2.0, 21, 2)] * 2, indexing="ij"))
TIME = np.round(np.hypot(12, TOP - BOTTOM) / 2 + np.random.default_rng(0).normal(0, 0.03, 100), 3)
COUNT = np.arange(1, 101)


def fixed(rows):
    return "".join(f"{x:10.3f}{time:10.3f}{error:10.3f}{phase:10d}\n" for x, time, error, phase in rows)


def spaced(*columns):
    return "".join(
        " ".join(f"{cell:g}" for cell in row) + "\n"
        for row in zip(*np.broadcast_arrays(*columns), strict=True)
    )


@pytest.fixture
def read(tmp_path):
    def read(text, name="picks.txt", **options):
        (tmp_path / name).write_text(text)
        return read_picks(tmp_path / name, **options)

    return read


def assert_boreholes(picks):
    assert picks.source.tolist() == [[0, 0, z] for z in TOP] and not picks.elevation
    assert picks.receiver.tolist() == [[12, 0, z] for z in BOTTOM] and picks.time.tolist() == TIME.tolist()


@pytest.mark.parametrize("text", [VS, VS[: VS.index("0 0 \n")], VS.replace(" ", "\t")])
def test_seisimager(read, text):
    picks = read(text)
    assert (picks.source[:, 0].tolist(), picks.receiver[:, 0].tolist()) == (
        [-7.5, -7.5, 16.5, 16.5],
        [0, 3] * 2,
    )
    assert (picks.time.tolist(), picks.lines.tolist()) == ([17.2, 23.5, 30.4, 28.6], [4, 5, 7, 8])
    assert (picks.length_unit, picks.time_unit, picks.names["source"].tolist()) == ("m", "ms", list("1122"))
    assert read(text, length_unit="ft").length_unit is None  # so that the key's holds


def test_seisimager_with_picks_missing(read):
    picks = read(VS.replace("3.0 23.5 1 \n", ""))
    assert (
        picks.source[:, 0].tolist() == [-7.5, 16.5, 16.5] and "line 3: a shot announces" in picks.warnings[0]
    )
    picks = read(VS.replace("3.0 23.5 1", "3.0 0 0"))
    assert picks.time.tolist() == [17.2, 30.4, 28.6] and "a time of zero" in picks.left_out[0]
    with pytest.raises(InputError, match="line 5: is not three numbers"):
        read(VS.replace("3.0 23.5 1", "3.0 23.5"))


def test_rayinvr(read):
    picks = read(fixed(TX))
    assert (picks.source[:, 0].tolist(), picks.receiver[:, 0].tolist()) == ([0, 0, 20], [1, 3, 3])
    assert (picks.time.tolist(), picks.error.tolist()) == ([0.25, 0.75, 4], [0.03, 0.04, 0.03])
    assert (picks.length_unit, picks.time_unit) == ("km", "s")
    assert read(fixed([TX[0], (100000, 100000, 1, 1)])).time.tolist() == [100000]  # its fields touch
    assert "Check that the file is whole" in read(fixed(TX[:-1])).warnings[0]
    with pytest.raises(InputError, match="line 7: is not a row of rayinvr's"):
        read(fixed(TX[:-1]) + "\n1 2 3\n")


def test_of_numbered_phases_the_earliest_is_the_first_arrival(read):
    text = fixed([TX[0], (3, 1.5, 0.03, 2), *TX[1:]])
    picks = read(text)
    assert picks.time.tolist() == [0.25, 0.75, 4] and "`phase: [1]`" in " ".join(picks.warnings)
    assert read(text, phase=["2"]).time.tolist() == [1.5]


@pytest.mark.parametrize("columns", [(0, TOP, 12, BOTTOM), (0, 0, TOP, 12, 0, BOTTOM)], ids=["2D", "3D"])
def test_reflexw(read, tmp_path, columns):
    assert_boreholes(read(spaced(TIME, 1, *columns), "holes.TOM"))
    assert table_kind({"path": tmp_path / "holes.TOM"}) == "picks"
    assert_boreholes(read(spaced(TIME, 1, *columns), format="reflexw"))


@pytest.mark.parametrize(
    "columns",
    [
        (COUNT, 0, TOP, 12, BOTTOM, TIME),
        (COUNT, 0, TOP, 12, BOTTOM, TIME, TIME / 50),
        (TIME, 1, 0, TOP, 12, BOTTOM),
        (TIME, 1, 0, 0, TOP, 12, 0, BOTTOM),
        (0, TOP, 12, BOTTOM, np.hypot(12, TOP - BOTTOM), TIME),
        (TOP / 2, BOTTOM / 2, 0, TOP, 12, BOTTOM, TIME),
    ],
    ids=[
        "numbered",
        "with errors",
        "time first",
        "time first in 3D",
        "with offsets",
        "with sensors' numbers",
    ],
)
def test_the_advised_columns_are_those_whose_times_follow_the_offsets(read, tmp_path, columns):
    with pytest.raises(InputError) as refusal:
        read(spaced(*columns))
    advice = yaml.safe_load(re.search("`(columns: .*)`", str(refusal.value))[1])
    assert_boreholes(read(spaced(*columns), **advice))
    assert table_kind({"path": tmp_path / "picks.txt"}) == "picks"


def test_no_columns_are_advised_that_the_data_contradict(read):
    with pytest.raises(InputError, match="In no usual order") as refusal:
        read(spaced(0, TOP, 12, BOTTOM, np.random.default_rng(0).permutation(TIME)))
    assert "source_x: " not in str(refusal.value)


@pytest.mark.parametrize("quote", ['"', ""])
def test_r_writes_row_names_under_no_header(read, quote):
    rows = spaced(0, TOP, 12, BOTTOM, TIME).splitlines()
    assert_boreholes(
        read(
            '"sx" "sz" "gx" "gz" "t"\n'
            + "".join(f"{quote}{k}{quote} {row}\n" for k, row in enumerate(rows, 1))
        )
    )
    with pytest.raises(InputError, match="has 5 cells"):
        read("sx sz gx t\n" + "\n".join(rows))


def test_picks_may_give_station_numbers(read, tmp_path):
    (tmp_path / "stations.csv").write_text("station,x,elevation\n101,0,50\n102,3,51\n")
    with pytest.raises(InputError, match="`sensors`"):
        read("from,to,time\n101,102,0.1\n")
    picks = read("shot_station,receiver_station,time\n101,102,0.1\n", sensors=tmp_path / "stations.csv")
    assert (picks.source.tolist(), picks.receiver.tolist()) == ([[0, 0, 50]], [[3, 0, 51]])
    assert position_tables_beside(tmp_path / "picks.txt") == {"sensors": str(tmp_path / "stations.csv")}


def sgt(header, points):
    return f"{len(points)}\n# {header}\n{spaced(*np.transpose(points))}1\n# s g t\n{len(points)} 1 0.01\n"


def test_an_sgt_may_hold_the_depths_of_shots_below_its_elevations(read):
    text = sgt("x y z", [(0, 200, 0), (4, 201, 0), (8, 203, 0), (6, 202, 0.5)])
    picks = read(text)
    assert (picks.source.tolist(), picks.receiver.tolist()) == ([[6, 0, 201.5]], [[0, 0, 200]])
    assert picks.elevation and "y is taken as the topography" in picks.warnings[0]
    in_3d = read(text, columns={"source_y": "source_y", "source_z": "source_z"})
    assert in_3d.source.tolist() == [[6, 202, 0.5]]
    net = sgt("x y z", [(0, 0, 0), (0, 5, 0), (5, 0, 0), (5, 5, 0.5)])
    assert read(net).source.tolist() == [[5, 5, 0.5]]


@pytest.mark.parametrize(
    ("name", "z", "keys", "is_up", "is_doubted"),
    [
        ("depth", (-14, 19), {}, True, True),
        ("depth", (2, 19), {}, False, True),
        ("depth", (2, 19), {"vertical": "elevation"}, True, False),
        ("depth", (-14, -1), {}, True, False),
        ("elevation", (2, 19), {}, True, False),
        ("hoehe", (2, 19), {}, True, False),
    ],
)
def test_the_second_column_of_an_sgt_is_vertical_whatever_its_name(read, name, z, keys, is_up, is_doubted):
    picks = read(sgt(f"x {name}", [(0, z[0]), (5, z[1])]), **keys)
    assert_allclose([picks.receiver[0, 2], picks.source[0, 2]], z)
    assert (picks.elevation, "`vertical: depth`" in " ".join(picks.warnings)) == (is_up, is_doubted)
