"""Forms of pyGIMLi's format that its loader takes, or that other programs write."""

import re

import pytest
from numpy.testing import assert_allclose
from shared_files import shared
from table_reading import read_picks

POINTS = "0 0.5\n1.5 -1\n3 0\n"
ROWS = "1 2 .005\n1 3 .01\n3 2 .004\n"


def each(rows, more):
    return rows.replace("\n", f" {more}\n")


@pytest.fixture
def read(tmp_path):
    def read(sensors="3", axes="#x y", points=POINTS, data="3", names="#s g t", rows=ROWS, end=""):
        (tmp_path / "a.sgt").write_text("\n".join([sensors, axes, points, data, names, rows, end]))
        return read_picks(tmp_path / "a.sgt")

    return read


@pytest.mark.parametrize(
    "form",
    [
        {"sensors": "# title\n3# sensors", "data": "3\t# data", "end": "0"},
        {"sensors": "3.000000000000000000e+00", "data": "3.0;"},
        {"axes": "", "names": ""},
        {"axes": "x y", "names": "s g t"},
        {"axes": r"#x\sy", "names": r"#s\sg\st\serr", "rows": each(ROWS, ".001")},
        {"axes": "# X/m Z/m", "names": "# s g T/s"},
        {"axes": "# x y z"},
        {"axes": "# x and z in metres\n# x z", "names": "# s g t\n# s and g are numbers"},
        {"axes": "#x/mm z", "points": "0 0.5\n1500 -1\n3000 0\n"},
        {"axes": "# n x z", "points": "1 0 0.5\n2 1.5 -1\n3 3 0\n"},
        {"axes": "# x y z", "points": "0 0.5 0.5\n1.5 -1 -1\n3 0 0\n"},
        {"points": each(POINTS, "7 # geophone"), "rows": each(ROWS, "9 9")},
        {"points": POINTS.replace(" ", ", "), "rows": ROWS.replace(" ", ", ")},
        {"rows": "1.0 2.0 .005\n1e0 3e0 1e-2\n3 2 .004\n"},
        {"names": "# s g t valid", "rows": each(ROWS, "0")},
        {"names": "# s g t tt sx err sd", "rows": each(ROWS, "1 2 .001 3")},
        {"end": "END"},
    ],
    ids=str,
)
def test_a_form_gives_the_plain_result(read, form):
    picks = read(**form)
    assert picks.source.tolist() == [[0, 0, 0.5], [0, 0, 0.5], [3, 0, 0]]
    assert picks.receiver.tolist() == [[1.5, 0, -1], [3, 0, 0], [1.5, 0, -1]]
    assert (picks.time.tolist(), picks.total, picks.left_out) == ([0.005, 0.01, 0.004], 3, ())
    assert picks.planar and picks.elevation and (picks.length_unit, picks.time_unit) == ("m", "s")


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("2 2 .001 .001", "zero offset"),
        ("2 1 0 0", "a time of zero or less"),
        ("2 1 nan .001", "a time that is not a number"),
        ("2 1", "a time that is not a number"),
        ("2 1 .005 0", "an error that is not a positive number"),
        *((f"{number} 1 .005 .001", "a sensor number outside 1 to 3") for number in (0, -1, 4, "nan")),
    ],
)
def test_an_unusable_row_is_left_out(read, row, reason):
    picks = read(data="4", names="# s g t err", rows=f"{row}\n{each(ROWS, '.001')}")
    assert (picks.row.tolist(), picks.error.tolist()) == ([1, 2, 3], [0.001] * 3)
    assert re.search(rf"1 of 4 rows is left out: 1 for {reason}.*\(line 9\)", *picks.left_out)


def test_rows_past_the_count_are_left_out(read):
    picks = read(data="2")
    assert picks.time.tolist() == [0.005, 0.01] and "after the 2 that the file announces" in picks.left_out[0]


@pytest.mark.parametrize("unset", ["0", "-1", "nan"])
def test_errors_that_were_never_set(read, unset):
    picks = read(names="# s g t err", rows=each(ROWS, unset))
    assert picks.error is None and len(picks.time) == 3 and "is ignored" in picks.warnings[0]


def test_errors_come_in_the_unit_of_the_times(read):
    assert_allclose(read(names="# s g t err/%", rows=each(ROWS, 10)).error, [5e-4, 1e-3, 4e-4])
    picks = read(names="# s g t/ms err", rows=each("1 2 5\n1 3 10\n3 2 4\n", 0.001))
    assert (picks.time.tolist(), picks.error.tolist(), picks.time_unit) == ([5, 10, 4], [1, 1, 1], "ms")


def test_topography_follows_the_data(read):
    assert read(end="2\n# x z\n-1 0.5\n9 1").topography.tolist() == [[-1, 0, 0.5], [9, 0, 1]]


@pytest.mark.parametrize(
    ("name", "total", "used"),
    [
        ("refrapy_01", 120, 120),
        ("refrapy_02", 207, 207),
        ("schilthorn", 620, 595),
        ("synthetic_crosshole", 361, 361),
    ],
)
def test_real_files(name, total, used):
    picks = read_picks(shared(f"data/{name}.sgt"))
    assert (picks.total, len(picks.time), picks.planar, picks.warnings) == (total, used, True, ())
