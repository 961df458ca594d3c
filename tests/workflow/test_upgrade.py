"""Results that other code made: they open, a run says so, and --touch adopts those that match."""

import shutil
import subprocess
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from harness import RUN, TINY, Folder, copy_source, planned, table, write_config
from problems import distance
from shared_files import shared

import tomoreg
from tomoreg.stores.store import read_store

RESTATING = ("summary", "velocity", "residuals", "tables", "figures", "report")


@pytest.fixture
def released(tmp_path, source):
    for release in ("3515454", "d1c0648"):
        subprocess.run(["tar", "-xf", shared(f"released/{release}.tar.gz"), "-C", tmp_path], check=True)
    return lambda name: Folder(next(tmp_path.rglob(f"{name}/config.yaml")).parent, source)


def computed(folder, *options):
    return Counter(rule for rule, _ in planned(folder.run("-n", *options)) if rule not in RESTATING)


@pytest.mark.parametrize("name", ["synthetic", "measured", "line", "map", "varied"])
def test_released_results_open_and_are_adopted_with_their_numbers(released, name):
    folder = released(name)
    stores = list((folder / "results").rglob("*.zarr"))
    assert {read_store(path).attrs["format_version"] for path in stores} == {1}
    assert name in ("line", "map") or tomoreg.open_operator(folder / "results", seed=0).shape[0] > 0
    before = folder.table()
    runs = {path: (path / ".zattrs").read_bytes() for path in stores if "reconstructions" in path.parts}

    assert "Other code made" in folder.run("-n")
    assert "cannot be adopted" not in folder.run("--touch")
    # The releases drew no ensemble, which measured data now have.
    assert computed(folder) == ({} if name in ("synthetic", "varied") else {"ensemble": 1})
    folder.run()
    assert runs == {path: (path / ".zattrs").read_bytes() for path in runs}
    after = table(folder / "results/errors.csv")
    assert [{key: row[key] for key in before[0]} for row in after] == before


@pytest.mark.parametrize("name", ["synthetic", "measured", "line", "map", "varied"])
def test_released_configs_run_and_give_their_numbers_again(released, name):
    folder = released(name)
    before = pd.read_csv(folder / "results/errors.csv")
    # The line has a late trigger, which its release fitted with false ground.
    as_then = ["models={site: {statics: none}}"] if name == "line" else []
    folder.run("again/errors.csv", "--config", "output=again", *as_then)
    after = pd.read_csv(folder / "again/errors.csv")
    assert after["method"].tolist() == before["method"].tolist()
    convex = ~before["method"].isin(["l0-haar", "level-set"])
    metric = "cv_misfit" if before["error_percent"].isna().all() else "error_percent"
    # Release 0.1 fitted each fold's background to all the data, and dealt the folds otherwise.
    np.testing.assert_allclose(
        after[metric][convex], before[metric][convex], rtol=0.1 if name == "measured" else 0.02
    )
    np.testing.assert_allclose(after[metric], before[metric], rtol=0.25)


def test_each_seed_of_a_varied_geometry_has_its_own_operator(released):
    results = released("varied") / "results"
    for seed in (0, 1):
        truth = read_store(results / f"models/salt/seed{seed}.zarr")["model"].values.ravel()
        clean = read_store(results / f"noise/0.1/data/salt/full/seed{seed}.zarr")["clean"].values
        assert distance(tomoreg.open_operator(results, seed=seed) @ truth, clean) < 1e-6
    with pytest.warns(UserWarning, match="this operator is seed 0's. Pass `seed`"):
        tomoreg.open_operator(results)
    with pytest.raises(tomoreg.InputError, match="no survey of seed 2"):
        tomoreg.open_operator(results, seed=2)


@pytest.mark.filterwarnings("error")
def test_all_seeds_share_the_operator_of_a_fixed_geometry(copied):
    (copied / "results/geometries/seed3").mkdir(parents=True)  # left by an earlier config
    ones = np.ones(16**3)
    assert np.array_equal(
        *(tomoreg.open_operator(copied / "results", seed=seed) @ ones for seed in (None, 3))
    )


def test_a_store_of_the_last_release_is_not_adopted_for_other_settings(released):
    folder = released("line")
    assert "cannot be adopted" in folder.run("--touch", "--config", "inversion={bounds: [300, 6000]}")
    assert computed(folder) == {"invert": 2, "ensemble": 1}


def test_more_seeds_after_an_adoption_run_only_the_new_jobs(released):
    folder = released("synthetic")
    folder.run("--touch")
    jobs = planned(folder.run("-n", "--config", "seeds=3"))
    new = [path for rule, path in jobs if rule not in RESTATING]
    assert len(new) > 2 and all(path.endswith("seed2.zarr") for path in new)


def test_a_released_store_that_is_damaged_or_of_other_settings_is_not_adopted(released):
    folder = released("synthetic")
    damaged, *others = sorted((folder / "results/reconstructions").rglob("*.zarr"))
    next((damaged / "model").glob("0*")).unlink()
    assert "cannot be adopted" in folder.run("--touch", "--config", "tolerance=0.002")
    assert computed(folder) == {"invert": 1 + len(others)}
    folder.run("--touch")
    assert computed(folder) == {"invert": 1}


def test_touch_adopts_after_an_edit_of_the_source(copied, source, tmp_path_factory):
    edited = Folder(copied.path, copy_source(source, tmp_path_factory.mktemp("edited")))
    with (edited.source / "src/tomoreg/discrepancy.py").open("a") as file:
        file.write("EDITED = True\n")
    assert "Other code made 2 stores" in edited.run("-n")
    edited.run("--touch")
    assert computed(edited) == {}


def test_touch_makes_no_result_pass_for_one_of_other_settings(copied):
    write_config(copied.path, TINY | {"noise": 0.2})
    assert "cannot be adopted" in copied.run("--touch", fails=True)
    assert computed(copied) == {"data": 1, "invert": 2}


def test_touch_adopts_no_summary_that_now_has_a_hole_to_split_its_error(copied):
    holed = {"model": "checkerboard", "coverage": "hole", "methods": ["l2"], "iterations": 20}
    changes = {"coverages": {"hole": {"remove_pairs": 20}}, "experiments": [*TINY["experiments"], holed]}
    write_config(copied.path, TINY | changes)
    copied.run("results/coverages/hole.zarr")
    assert "summaries/checkerboard/full" in copied.run("--touch", fails=True)


def test_touch_mends_the_dates_of_a_careless_copy(empty, finished):
    shutil.copytree(finished / "results", empty / "results", copy_function=shutil.copy)
    (empty / "results/operator.zarr/.snakemake_timestamp").touch()
    empty.run("--touch")
    assert "Nothing to be done" in empty.run("-n")
    assert (empty / RUN / ".seal").read_bytes() == (finished / RUN / ".seal").read_bytes()
