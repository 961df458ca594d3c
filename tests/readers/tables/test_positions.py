"""Picks that give shot and receiver numbers."""

import pytest
from numpy.testing import assert_allclose
from table_reading import read_picks

from tomoreg.errors import InputError
from tomoreg.readers.tables.survey import position_tables_beside

PICKS = "shot,receiver,time,error\n1,2,10,1\n2,1,20,2\n"
SHOTS, RECEIVERS = "id,x,elevation\n2,-5,101\n1,0,100\n", "id,x,elevation\n1,10,102\n2,20,103\n"


@pytest.fixture
def read(tmp_path):
    def read(picks=PICKS, **tables):
        for name, text in (tables | {"picks": picks}).items():
            (tmp_path / f"{name}.txt").write_text(text)
        return read_picks(
            tmp_path / "picks.txt", **{key: {"path": tmp_path / f"{key}.txt"} for key in tables}
        )

    return read


@pytest.mark.parametrize(
    "text",
    [
        PICKS,
        "1 2 10 1\n2 1 20 2\n",
        "1 2 10 9 11\n2 1 20 17 21\n",
        "Shot no.;Geophone;t (ms);t_min (ms);t_max (ms)\n01;2;10;9,5;11,5\n2,0;1;20;18;22\n",
        "s,g,t (min),t (max)\n1,2,9,11\n2,1,18,22\n",
        "sp,channel,earliest,latest\n1,2,9,11\n2,1,18,22\n",
    ],
)
def test_two_tables_number_their_points_apart(read, text):
    picks = read(text, sources=SHOTS, receivers=RECEIVERS)
    assert (picks.source.tolist(), picks.receiver.tolist()) == (
        [[0, 0, 100], [-5, 0, 101]],
        [[20, 0, 103], [10, 0, 102]],
    )
    assert_allclose([picks.time, picks.error], [[10, 20], [1, 2]])
    assert picks.planar and picks.elevation and len(picks.sensors) == 4


@pytest.mark.parametrize(
    "sensors", ["x z\n0 1\n5.5 2\n", "2 5.5 2\n1 0 1\n", "1\t0.00\t0\t1.\n2\t5.5\t0\t2\n", "0 1\n5.5 2\n"]
)
def test_one_table_for_both_ends(read, sensors):
    picks = read(sensors=sensors)
    assert picks.source.tolist() == picks.receiver[::-1].tolist() == [[0, 0, 1], [5.5, 0, 2]]
    assert picks.planar and not picks.elevation


def test_points_may_have_names(read):
    picks = read("shot,station,t\nS1,g7,5\n", sensors="name,x,y,z\nG7,1,2,3\ns1,4,5,6\n")
    assert (picks.source.tolist(), picks.receiver.tolist(), picks.planar) == ([[4, 5, 6]], [[1, 2, 3]], False)


@pytest.mark.parametrize(
    ("picks", "tables", "message"),
    [
        (PICKS, {}, "no positions.*`sensors: FILE`"),
        (PICKS + "7,1,5,1\n8,1,5,1\n", {"sensors": SHOTS}, "line 4.*no source 7 in .*sensors.txt.*2 rows"),
        (PICKS, {"sensors": SHOTS + "1,3,3\n"}, "line 4.*another position"),
        (PICKS, {"sources": SHOTS, "receivers": RECEIVERS.replace("elevation", "depth")}, "one is a depth"),
        (PICKS, {"sources": "x (m)\n1\n2\n", "receivers": "x (ft)\n3\n4\n"}, "in m,.*in ft"),
        ("s,g,t,tmin,tmax\n1,2,10,11,9\n", {"sensors": SHOTS}, "not after the earliest"),
        ("s,g,t,tmin,tmax\n1,2,10,-1,1\n", {"sensors": SHOTS}, "not as differences"),
    ],
)
def test_a_fault_is_refused_with_its_cause(read, picks, tables, message):
    with pytest.raises(InputError, match=message):
        read(picks, **tables)


def test_tables_with_customary_names_are_found(tmp_path):
    for name, text in {"picks.dat": "1 2 10 9 11\n", "shots.geo": SHOTS, "receivers.geo": RECEIVERS}.items():
        (tmp_path / name).write_text(text)
    assert position_tables_beside(tmp_path / "picks.dat") == {
        "sources": str(tmp_path / "shots.geo"),
        "receivers": str(tmp_path / "receivers.geo"),
    }
