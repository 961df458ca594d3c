"""Shots and receivers keep the numbers or names that their file gives them."""

import numpy as np
import pytest
import xarray as xr
from table_reading import read_picks

from tomoreg.physics.sensors import Sensors, with_sensor_names

SGT = "3\n# x z\n0 0\n2 0\n4 0\n3\n# s g t\n3 1 0.004\n3 3 0\n1 2 0.002\n"


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (SGT, {"source": ["3", "1"], "receiver": ["1", "2"]}),
        ("shot,sx,rx,t\n07,0,2,1\n8.0,4,2,1\n", {"source": ["7", "8"]}),
        (
            "Shot ID;geophone;sx;rx;t\nA1;12,5;0;2;1,5\nb;13;4;2;1\n",
            {"source": ["A1", "b"], "receiver": ["12.5", "13"]},
        ),
        ("shot,sx,rx,t\n7,0,2,1\n,4,2,1\n", {}),
        ("sx,rx,t\n0,2,1\n4,2,1\n", {}),
    ],
)
def test_the_kept_rows_have_the_files_names(tmp_path, text, names):
    (tmp_path / "picks").write_text(text)
    assert {end: cells.tolist() for end, cells in read_picks(tmp_path / "picks").names.items()} == names


@pytest.mark.parametrize(
    ("kind", "given", "names"),
    [
        ("source", "aaaaabbbbb", ["b", "a"]),
        ("source", "aaaccbbbbb", ["b", "a", "c"]),  # a second shot at one place
        ("source", "abcdefghij", ["1", "2"]),  # these number the picks
        ("receiver", "aaaccbbbbb", ["1", "2"]),  # these are channels
    ],
)
def test_only_shots_share_a_place_under_two_names(kind, given, names):
    place = np.repeat([1, 0], 5)
    store = xr.Dataset({kind: (("datum", "axis"), np.outer(place, [1, 0, 0]))})
    store = with_sensor_names(store, {kind: np.array(list(given))})
    assert Sensors.of(store, np.array([place, place]), kind).names == names
