"""The keys `uncertainty`, `point_spread` and `depth_to_velocity`, checked before any job."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from picks import crosshole_picks, refraction_picks, station_paths, study_of

import tomoreg
from tomoreg.analysis.metric_names import OF_UNCERTAINTY, ideal, metrics_of
from tomoreg.config.load import validated
from tomoreg.study.study import Study

LINE, HOLES, MAP = refraction_picks(), crosshole_picks(4), station_paths(np.zeros(8))[0]
PERIODS = pd.concat([MAP.assign(**{"T (s)": period}) for period in (5, 10)])
SYNTHETIC = {"experiments": [{"model": "salt", "methods": ["l2"]}]}


def turned(east, north):
    """The line in another direction, from (1000, 5000)."""
    table = LINE.copy()
    for end in ("source", "receiver"):
        along = LINE[f"{end}_x [m]"]
        table[f"{end}_x [m]"], table[f"{end}_y [m]"] = 1000 + east * along, 5000 + north * along
    return table


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [True, False]),
        ({"uncertainty": True}, [True, True]),
        ({"uncertainty": False}, [False, False]),
        ({"statistics": {"metric": "interval_width"}}, [True, True]),
    ],
)
def test_which_data_have_an_ensemble(tmp_path, keys, expected):
    both = [{"model": model, "methods": ["l2"]} for model in ("site", "salt")]
    study = study_of(tmp_path, HOLES, {"wavelengths": [2]}, experiments=both, seeds=2, **keys)
    assert [cell["uncertainty"] for cell in study.described["cells"]] == expected
    assert [len(study.ensembles(cell)) for cell in study.cells] == [expected[0], 2 * expected[1]]
    config = study.described["config"]
    assert [name in metrics_of(config) for name in OF_UNCERTAINTY] == [expected[1]] * 2
    assert [ideal(name, config) for name in OF_UNCERTAINTY] == [95, -np.inf]


@pytest.mark.parametrize(
    ("table", "point", "label"),
    [
        (LINE, [20, 97], "x = 20, z = 97"),
        (turned(0.6, 0.8), [1012, 97], "x = 1012, z = 97"),
        (turned(0, 1), [5020, 97], "y = 5020, z = 97"),
    ],
)
def test_a_point_of_a_section_has_the_coordinates_of_the_velocity_file(tmp_path, table, point, label):
    (placed,) = study_of(tmp_path, table, point_spread=point).points
    assert placed.label == label
    assert placed.position[::2] == pytest.approx([5020 if "y" in label else 20, 97])


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (LINE, {"point_spread": [[20, 97], [20, 0, 97]]}, r"point_spread\[1\]: .* has 3. Give \[x, z\]"),
        (LINE, {"point_spread": [[20, -3]]}, r"\[20, -3\] .* outside the grid. .* z from 8\d"),
        (LINE, {"point_spread": [[0, 102]]}, "in the air, since z is an elevation .* at z = 100"),
        (LINE, {"point_spread": "middle"}, "point_spread: 'middle' is no list of points"),
        (MAP, {"point_spread": [[100, 0]]}, "outside the grid. Give a point with longitude from"),
        (MAP, {"point_spread": [[180, 180]]}, "outside the grid"),
        (PERIODS, {"survey": {"period": "all"}, "point_spread": [[0, 0]]}, "paths of one period"),
        (None, {"point_spread": [[0, 0]]}, r"Give \[x, y, z\]"),
        (None, {"point_spread": [[0, 0, 1.1]]}, "z from -1 to 1"),
        (LINE, {"depth_to_velocity": 2}, "depth_to_velocity: 2 cannot fit the picks, .* in m/s"),
        (LINE, {"depth_to_velocity": 2000, "survey": {"velocity": 900}} | SYNTHETIC, "for measured data"),
        *((table, {"depth_to_velocity": 2}, "has no ground") for table in (HOLES, MAP, None)),
        (None, {"uncertainty": False, "statistics": {"metric": "interval_width"}}, "turns off"),
    ],
)
def test_what_cannot_be_appraised_is_refused_in_one_line(tmp_path, table, keys, message):
    with pytest.raises(tomoreg.InputError, match=message) as refusal:
        Study(validated([keys])) if table is None else study_of(tmp_path, table, **keys)
    assert "\n" not in str(refusal.value)


def test_a_method_that_follows_the_ground_is_refused_where_there_is_none(tmp_path):
    class Hanging(tomoreg.SelfTuningMethod):
        needs_ground: ClassVar[bool] = True

        def choose(self, problem, iterations):
            return tomoreg.Choice(problem.zeros())

    with pytest.raises(tomoreg.InputError, match=r"^method: 'Hanging' follows the ground, but"):
        tomoreg.invert_picks(HOLES, Hanging())
    layers = {"experiments": [{"model": "site", "methods": ["layers"], "iterations": "converged"}]}
    assert study_of(tmp_path, LINE, **layers).cells[0].name == "layers"
    with pytest.raises(tomoreg.InputError, match=r"^experiments\[0\].methods: 'layers' follows the ground"):
        study_of(tmp_path, HOLES, **layers)
