import io
import sys
from pathlib import Path

import eikonalfm
import numpy as np
import pandas as pd
import pytest

from tomoreg import cli
from tomoreg.config.load import read_settings, validated
from tomoreg.study import example
from tomoreg.study.study import Study


@pytest.fixture(scope="module")
def made():
    return example.example_files()


@pytest.fixture
def init(made, tmp_path, monkeypatch):
    """`tomoreg init --example` in this process and in an empty folder, with the line computed only once."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(example, "example_files", lambda: made)
    monkeypatch.setattr(cli.signals, "listen", lambda: None)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["tomoreg", "init", "--example", *arguments])
        cli.main()

    return run


def test_the_times_are_those_of_another_solver_with_the_stated_noise(made):
    table = pd.read_csv(io.StringIO(made[0][example.LINE_FILE]))
    shot, shot_z, geophone, geophone_z, time, error = table.to_numpy().T
    step = 0.125
    x, z = np.arange(-2, 97, step)[:, None], np.arange(75, 106, step)
    depth = np.maximum(np.interp(x, geophone[:48], geophone_z[:48]) - z, 0)
    in_rock = depth - example.bedrock_depth(x)
    velocity = np.where(in_rock < 0, 500 + 30 * depth, 2200 + 20 * in_rock)

    def node(at_x, at_z):
        return tuple(np.round([(at_x + 2) / step, (at_z - 75) / step]).astype(int))

    residuals = []
    for rows in np.arange(len(table)).reshape(9, 48)[1::3]:
        times = eikonalfm.fast_marching(velocity, node(shot[rows[0]], shot_z[rows[0]]), (step, step), 2)
        residuals += list((time[rows] - times[node(geophone[rows], geophone_z[rows])]) / error[rows])
    assert abs(np.mean(residuals)) < 0.5 and 0.9 < np.std(residuals) < 1.1


def test_it_writes_a_study_and_says_what_is_true(init, capsys, monkeypatch):
    init("demo")
    init("demo")  # its own files are no obstacle
    assert "bedrock is 4 m deep at x = 25 m and 8 m deep at x = 60 m" in capsys.readouterr().out
    assert example.bedrock_depth(np.array([25, 60])) == pytest.approx([4, 8])
    monkeypatch.chdir("demo")
    study = Study(validated([read_settings("config.yaml")]))
    assert (len(study.tables["site"].values), study.config.models["site"].tuning) == (9 * 48, "discrepancy")
    assert min(study.setup.grid.spacing[::2]) >= 2 * example._CELL


@pytest.mark.parametrize("name", ["line.csv", "config.yaml"])
def test_a_users_file_stops_it_before_it_writes_anything(init, name):
    Path(name).write_text("mine")
    with pytest.raises(SystemExit, match=f"{name}: it is already there.*init --example my-example"):
        init()
    assert {path.name: path.read_text() for path in Path().iterdir()} == {name: "mine"}


def test_it_takes_no_picks(init):
    with pytest.raises(SystemExit, match="takes no --picks"):
        init("--picks", "line.csv")
    assert not any(Path().iterdir())
