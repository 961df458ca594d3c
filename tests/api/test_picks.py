"""`read_picks` and `invert_picks` give what the workflow gives."""

import doctest
import importlib
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from harness import Folder, write_config
from networks import checkers, mean_slowness, network
from picks import crosshole_picks, refraction_picks

import tomoreg

START, END = network(stations=12)
PATHS = pd.DataFrame(np.hstack([START, END]), columns=["lat1", "lon1", "lat2", "lon2"])
PATHS["velocity [km/s]"] = 1 / mean_slowness(START, END, checkers)
CASES = {
    "bent": (
        refraction_picks(),
        {"cell": 2},
        {"robust": True, "folds": 3},
        {"inversion": {"bounds": [200, 5000]}, "depth_to_velocity": 1200},
    ),
    "straight": (crosshole_picks(4.0), {"wavelengths": [2]}, {"error": 0.04}, {"grid": {"shape": [12, 16]}}),
    "map": (PATHS, {"cell_km": 60}, {"relative_error": 0.002}, {"uncertainty": False}),
}


@pytest.mark.parametrize("name", CASES)
def test_a_file_and_a_dataframe_give_the_workflows_dataset(name, source, tmp_path):
    table, survey, model, sections = CASES[name]
    table.to_csv(tmp_path / "picks.csv", index=False)
    config = {
        "survey": {"kind": "table", "path": "picks.csv"} | survey,
        "models": {"site": {"kind": "measured"} | model},
        "experiments": [{"model": "site", "methods": ["laplacian"], "iterations": "converged"}],
    }
    write_config(tmp_path, config | sections)
    Folder(tmp_path, source).run("results/velocity/site/full/laplacian.nc")
    expected = xr.load_dataset(tmp_path / "results/velocity/site/full/laplacian.nc")
    del expected.attrs["format_version"]

    assert ("uncertainty" in expected, "interface_depth" in expected) == (name != "map", name == "bent")

    keys = dict(model)
    for title, section in sections.items():
        keys |= section if isinstance(section, dict) else {title: section}
    for given in (tmp_path / "picks.csv", table):
        found = tomoreg.invert_picks(tomoreg.read_picks(given, **survey), "laplacian", **keys)
        found.to_netcdf(tmp_path / "found.nc", engine="h5netcdf")
        xr.testing.assert_identical(xr.load_dataset(tmp_path / "found.nc"), expected)


def test_a_dataframe_is_copied_and_its_faults_are_named():
    table = refraction_picks()
    picks = tomoreg.read_picks(table)
    table["time [s]"] = "late"
    assert len(picks) == 168 and "the DataFrame: 7 of 175 rows are left out" in " ".join(picks.notes)
    assert tomoreg.invert_picks(picks, "l2", cell=4, folds=2, uncertainty=False).attrs["method"] == "l2"
    with pytest.raises(tomoreg.InputError, match=r"^the DataFrame, line \d+, column 5"):
        tomoreg.read_picks(table)


def test_tables_of_positions_are_found_beside_numbered_picks(tmp_path):
    shot, geophone = (n.ravel() for n in np.meshgrid([1, 2], np.arange(1, 13)))
    pd.DataFrame({"shot": [1, 2], "x": [-1, 25]}).to_csv(tmp_path / "sources.csv", index=False)
    pd.DataFrame({"receiver": range(1, 13), "x": range(1, 25, 2)}).to_csv(
        tmp_path / "receivers.csv", index=False
    )
    time = abs(np.where(shot == 1, -1, 25) - (2 * geophone - 1)) / 500
    pd.DataFrame({"shot": shot, "receiver": geophone, "time": time}).to_csv(
        tmp_path / "picks.csv", index=False
    )
    assert len(tomoreg.read_picks(tmp_path / "picks.csv")) == 24


def test_numbered_columns_are_no_row_and_a_named_index_is_columns():
    table = crosshole_picks(4.0)
    columns = {name: number for number, name in enumerate(table, start=1)}
    assert len(tomoreg.read_picks(pd.DataFrame(table.to_numpy()), columns=columns)) == len(table)
    assert len(tomoreg.read_picks(table.set_index(["source_x", "source_z"]))) == len(table)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "tv", "robsut": True}, "robsut: unknown key.*'robust'"),
        ({"method": "tv", "folds": 1}, "folds"),
        ({"method": "tv", "bounds": (0.3, 5)}, "inversion.bounds: .* in m/s"),
        ({"method": "laplace"}, "unknown method 'laplace'"),
        ({"method": "tv", "depth_to_velocity": (1.5, 2)}, "depth_to_velocity: 1.5 cannot fit .* in m/s"),
        ({"method": "tv", "uncertainty": "some"}, "uncertainty: 'some' is not valid. Give auto, true or"),
        ({"method": "tv", "iterations": 0}, "iterations"),
    ],
)
def test_a_bad_argument_gets_one_message(arguments, message):
    with pytest.raises(tomoreg.InputError, match=message):
        tomoreg.invert_picks(refraction_picks(), **arguments)


@pytest.mark.parametrize("name", sorted(set(dir(tomoreg)) - {"InputError"}))
def test_the_example_in_each_public_docstring_runs(name, finished, tmp_path, monkeypatch):
    shutil.copytree(finished / "results", tmp_path / "results")
    monkeypatch.chdir(tmp_path)
    public = getattr(tomoreg, name)
    finder, runner = doctest.DocTestFinder(recurse=False), doctest.DocTestRunner()
    (examples,) = finder.find(public, name, importlib.import_module(public.__module__), globs={})
    failed, attempted = runner.run(examples)
    assert (failed, attempted > 1) == (0, True)
