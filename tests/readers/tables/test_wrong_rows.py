"""Rows that are no picks, that belong to other paths, or whose times and offsets disagree."""

import logging
import re

import numpy as np
import pandas as pd
import pytest
from picks import crosshole_picks, gradient_picks, refraction_picks, station_paths, study_of
from table_reading import read_picks

from tomoreg.errors import InputError
from tomoreg.readers.tables import size
from tomoreg.readers.tables.picks import read_measured
from tomoreg.readers.tables.stations import read_stations

LINE = gradient_picks()
TIME, RECEIVER = "time [s]", "receiver_x [m]"


@pytest.fixture
def saved(tmp_path):
    def saved(table, name="picks.csv"):
        table.to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return saved


def with_cell(row, column, value):
    table = LINE.copy()
    table.loc[row, column] = value
    return table


@pytest.mark.parametrize(
    "table", [LINE, crosshole_picks(block=4), refraction_picks(), gradient_picks(noise=2e-3)]
)
def test_sound_picks_get_no_warning(saved, table):
    assert not [warning for warning in read_picks(saved(table)).warnings if "offset" in warning]


@pytest.mark.parametrize("mark", [9999, 999.25, 1e30])
def test_a_mark_for_no_pick_is_left_out(saved, mark):
    picks = read_picks(saved(with_cell(44, TIME, mark)))
    assert len(picks.time) == len(LINE) - 1 and re.search(r"a placeholder \(line 46\)", picks.left_out[0])


def test_a_time_that_happens_to_be_999_is_kept(saved):
    table = LINE.assign(**{TIME: np.round(LINE[TIME] * 999 / LINE[TIME].max(), 3)})
    assert read_picks(saved(table)).time.max() == 999


@pytest.mark.parametrize(
    ("name", "yes", "no"), [("valid", 1, 0), ("Use", True, False), ("active", "yes", "no")]
)
def test_rows_that_are_switched_off_are_left_out(saved, name, yes, no):
    picks = read_picks(saved(LINE.assign(**{name: np.where(LINE.index == 3, no, yes)})))
    assert 3 not in picks.row and "1 for valid = 0 (line 5)" in picks.left_out[0]


def test_phases_are_not_mixed(saved):
    later = LINE.assign(**{TIME: 1.8 * LINE[TIME]})
    p_waves = LINE.assign(phase=np.where(LINE.index % 2, "Pg", "Pn"))
    path = saved(pd.concat([later.assign(phase="S"), p_waves, later.assign(phase="PmP")]))
    picks = read_picks(path)
    np.testing.assert_allclose(picks.time, LINE[TIME])
    assert "only Pg, Pn is inverted" in picks.warnings[0]
    np.testing.assert_allclose(read_picks(path, phase=["s"]).time, later[TIME])
    with pytest.raises(InputError, match=r"survey\.phase: .* has no 'Sn'\. Choose among Pg, PmP, Pn, S"):
        read_picks(path, phase=["Sn"])


def test_rows_that_a_label_turns_into_comments_are_counted(saved):
    table = LINE.copy()
    table.insert(0, "shot", np.repeat(["A", "#3", *"BCDEF"], 24))
    assert "24 of its comments look like rows (lines 26, 27," in read_picks(saved(table)).warnings[0]


def test_a_mistyped_position_or_time_is_named(saved):
    with pytest.raises(InputError, match=r"line 6: an offset of 1e\+07"):
        read_picks(saved(with_cell(4, RECEIVER, 1e7)))
    assert "line 6: an offset of 281" in read_picks(saved(with_cell(4, RECEIVER, 280))).warnings[0]
    assert (
        "line 22: an offset of 41 in a time of 43" in read_picks(saved(with_cell(20, TIME, 43))).warnings[0]
    )


def test_a_shot_whose_spread_is_reversed_is_named(saved):
    table = with_cell(slice(0, 23), TIME, LINE[TIME][23::-1].to_numpy())
    assert "the times of the shot on lines 2, 3," in read_picks(saved(table)).warnings[0]


def test_times_that_do_not_follow_the_offsets_get_a_warning_and_no_verdict(tmp_path):
    table = LINE.assign(**{"source_x [m]": np.repeat([15.0, 39, 47, 7, -1, 31, 23], 24)})
    study = study_of(tmp_path, table)
    data = study.setup.geometry.dataset().assign(observed=("datum", study.tables["site"].values))
    assert "do not follow the offsets" in study.notices[-1]
    assert "do not follow the offsets" in study.physics(data, study.setup.grid).objection(run=None)


@pytest.mark.parametrize("rows", [np.arange(168)[::-1], np.random.default_rng(0).permutation(168)[:100]])
def test_a_repeated_survey_is_matched_by_its_positions(saved, rows):
    picks = read_measured({"path": saved(LINE.iloc[rows], "repeat.csv")}, {"path": saved(LINE)})
    assert picks.datum.tolist() == rows.tolist()
    assert picks.receiver[:, 0].tolist() == LINE[RECEIVER].iloc[rows].tolist()


def test_a_repeated_survey_is_matched_by_its_numbers(saved):
    numbers = pd.DataFrame({"shot": [1, 1, 2], "receiver": [2, 3, 3], "time": [1.0, 2, 1]})
    survey = {
        "path": saved(numbers),
        "sensors": saved(pd.DataFrame({"id": [1, 2, 3], "x": [0, 5, 9]}), "at.csv"),
    }
    assert read_measured({"path": saved(numbers[::-1], "repeat.csv")}, survey).datum.tolist() == [2, 1, 0]


def test_repeated_paths_between_stations_are_matched_too(saved):
    paths, _ = station_paths(np.zeros(6))
    found = read_stations({"path": saved(paths)}, {"path": saved(paths[::-1], "repeat.csv")})
    assert found.datum.tolist() == list(range(15))[::-1]


def test_a_repeat_of_other_paths_is_refused_by_its_first_line(saved):
    with pytest.raises(InputError, match=r"repeat\.csv, line 9: its source and receiver differ"):
        read_measured({"path": saved(with_cell(7, RECEIVER, 15), "repeat.csv")}, {"path": saved(LINE)})
    twice = pd.concat([LINE, LINE])  # its positions cannot say which row is which
    with pytest.raises(InputError, match="line 2: its source and receiver differ"):
        read_measured({"path": saved(twice[::-1], "repeat.csv")}, {"path": saved(twice)})


def test_a_repeat_with_another_datum_is_matched_by_order(saved):
    moved = LINE.assign(**{name: LINE[name] + 500 for name in LINE if "[m]" in name})
    picks = read_measured({"path": saved(moved, "repeat.csv")}, {"path": saved(LINE)})
    assert picks.datum.tolist() == list(range(168)) and "coordinates are not used" in picks.warnings[0]


def test_a_large_table_gets_an_estimate_or_a_refusal_before_it_is_read(tmp_path, monkeypatch, caplog):
    with (path := tmp_path / "large.csv").open("wb") as file:
        file.truncate(200 * 10**6)  # zeros, which reading would refuse as binary
    monkeypatch.setattr(size, "process_mb", lambda: 4000)
    with pytest.raises(InputError, match=r"200 MB take about 6\.4 GB of memory to read, and there are 4 GB"):
        read_picks(path)
    monkeypatch.setattr(size, "process_mb", lambda: 16000)
    with caplog.at_level(logging.WARNING, "tomoreg"):
        size.check_size(path)
        size.check_size(path)
    assert len(caplog.messages) == 1 and "min before the first job" in caplog.messages[0]
