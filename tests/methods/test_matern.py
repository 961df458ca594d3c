"""`matern` is told nothing, and its ensemble holds the truth."""

import numpy as np
import pandas as pd
import pytest
from networks import checkers
from picks import crosshole_picks, dipping_layer_picks, inverted, station_paths
from problems import distance
from scipy import sparse

import tomoreg
from tomoreg.gaussian import regression
from tomoreg.gaussian.field import Field


@pytest.mark.parametrize(("rows", "most_exact"), [(300, 2000), (600, 2000), (600, 10)])
def test_it_finds_the_noise_and_the_prior_of_arrays_in_any_unit(rows, most_exact, monkeypatch):
    monkeypatch.setattr(regression, "_MOST_EXACT", most_exact)
    field, rng = Field((20, 1, 20), (1, 1, 1), length=2.5, aspect=0.5, power=3), np.random.default_rng(0)
    truth, matrix = (
        1e-3 * field.sample(rng)[:, 0],
        50 * sparse.random_array((rows, 400), density=0.02, rng=rng),
    )
    data = rng.normal(matrix @ truth.ravel(), 0.01)
    fit = tomoreg.invert(matrix.tocsr(), data, "matern", shape=(20, 20), spacing=(10, 10))
    precision = 1e6 * np.array(list(map(field.precision_times, np.eye(400))))
    told_all = np.linalg.solve(matrix.T @ matrix + 0.01**2 * precision, matrix.T @ data)
    assert fit.reached and distance(fit.model, truth) < 1.1 * distance(told_all, truth.ravel())
    assert fit.estimates["noise"] == pytest.approx(0.01, rel=0.15)
    found = [fit.estimates[name] for name in ("strength", "horizontal_length", "vertical_length")]
    assert found == pytest.approx([1e-3, 50, 25], rel=0.4)


def assert_is_calibrated(found, truth, seen):
    errors, uncertainty = np.log(found["velocity"] / truth).values[seen], found["uncertainty"].values[seen]
    assert np.mean(np.abs(errors) < 2 * uncertainty) > 0.85
    assert np.median(uncertainty) < 1.5 * np.sqrt(np.mean(errors**2))


def test_an_unsettled_fit_is_not_told_to_change_a_penalty_that_it_lacks():
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal((40, 16))
    fit = tomoreg.invert(matrix, matrix @ rng.standard_normal(16), "matern", shape=(4, 4), iterations=1)
    assert fit.status == "unsettled" and "still changing" in fit.message and "penalty" not in fit.message


def test_a_map_holds_the_truth_though_the_clocks_are_wrong():
    table, _ = station_paths(np.random.default_rng(0).normal(0, 1, 25))
    found = tomoreg.invert_picks(table, "matern", folds=2, cell_km=60)
    truth = checkers(np.stack([found["latitude"], found["longitude"]], axis=-1))
    assert_is_calibrated(found, truth, found["coverage"].values > 0)
    assert found["resolution"].values[9, 9] > 0.9
    assert found["uncertainty"].values[0, 0] > 3 * found["uncertainty"].values[9, 9]  # a corner has no paths


def test_the_uncertainty_of_a_smooth_section_allows_for_a_sharp_interface():
    table = dipping_layer_picks(delays=np.random.default_rng(0).normal(0, 1e-3, 7))
    found = tomoreg.invert_picks(table, "matern", folds=2, shape=[24, 24])
    depth = np.broadcast_to(100 - found["z"], found["velocity"].shape)
    assert_is_calibrated(found, np.where(depth < 5, 600, 2400), (depth > 0) & (depth < 8))
    assert (
        np.nanmean(found["resolution"].values[depth < 3])
        > 0.5
        > np.nanmean(found["resolution"].values[depth > 12])
    )


def test_picks_that_are_listed_twice_give_the_model_of_those_listed_once(tmp_path):
    picks = crosshole_picks(4.0, 2.05)
    once, twice = (
        inverted(tmp_path, table, "matern", {"wavelengths": [2]}, {"folds": 2}, grid={"shape": [12, 16]})[1]
        for table in (picks, pd.concat([picks, picks]))
    )
    assert distance(twice["model"].values, once["model"].values) < 0.1
