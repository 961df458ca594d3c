"""Measured data whose shots, receivers or stations have delays, from a table to the run's store."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from picks import crosshole_picks, gradient_picks, inverted, station_paths

import tomoreg
from tomoreg.physics.covered import covered
from tomoreg.stages.export import residual_table, statics_table

DELAYS = 1e-3 * np.array([1.4, -1.1, 1.9, -1.5, 1.0, 1.7, -1.2])


def ratios_to_the_gradient(physics, run):
    return (run["velocity"].values / (600 + 80 * physics.depth))[covered(run["coverage"].values)]


def test_a_late_trigger_is_named_and_leaves_the_ground_alone(tmp_path):
    picks = gradient_picks(4e-3 * (np.arange(7) == 3))
    physics, run = inverted(tmp_path, picks.assign(shot=101 + picks.index // 24), model={"folds": 2})
    table = statics_table(physics, run).set_index(["kind", "name"])
    np.testing.assert_allclose(table.loc["source", "delay"], 4e-3 * (np.arange(7) == 3), atol=3e-4)
    assert table.loc[("source", "104"), ["x", "z", "picks"]].tolist() == [23, 100, 24]
    assert len(table.loc["receiver"]) == 24 and not table.loc["receiver", "delay"].any()
    assert "Unusually large delays: shot 104 (x = 23, z = 100) is " in run.outstanding
    assert "ms late." in run.outstanding and run.no_verdict == ""
    np.testing.assert_allclose(ratios_to_the_gradient(physics, run), 1, atol=0.1)

    residuals = residual_table(physics, run, xr.Dataset()).query("source == '104'")
    assert residuals["receiver"].tolist() == [str(number) for number in range(1, 25)]
    np.testing.assert_allclose(residuals["offset"], abs(np.arange(0, 48, 2) - 23))
    for column in ("predicted", "held_out"):
        assert (residuals["observed"] - residuals[column]).mean() == pytest.approx(0, abs=3e-4)


@pytest.mark.parametrize("method", ["laplacian", "tv", "l1-haar"])
def test_delays_of_all_shots_and_the_noise_are_found_without_errors(tmp_path, method):
    picks = gradient_picks(DELAYS).drop(columns="error [s]")
    physics, run = inverted(tmp_path, picks, method, model={"folds": 3})
    assert np.sqrt(np.mean((run["source_delay"] - DELAYS) ** 2)) < 2e-4
    drawn = picks["time [s]"] - gradient_picks(DELAYS, noise=0)["time [s]"]
    assert run.time_noise == pytest.approx(drawn.std(), rel=0.15)
    assert (run.status, run.no_verdict, run.outstanding) == ("cross-validated", "", "")
    assert np.std(np.log(ratios_to_the_gradient(physics, run))) < 0.05


def test_without_statics_the_delays_become_false_ground(tmp_path):
    physics, run = inverted(tmp_path, gradient_picks(DELAYS), model={"folds": 2, "statics": "none"})
    assert not statics_table(physics, run)["delay"].any()
    assert np.std(np.log(ratios_to_the_gradient(physics, run))) > 0.1


def test_data_that_show_no_statics_give_the_same_model_as_with_none(tmp_path):
    auto, none = (
        inverted(tmp_path, crosshole_picks(block=2.1), survey={"cell": 2}, model={"statics": setting})[1]
        for setting in ("auto", "none")
    )
    assert auto.statics == [] and auto.status == "ok"
    xr.testing.assert_equal(auto[["velocity", "held_out"]], none[["velocity", "held_out"]])


def test_straight_rays_find_the_receivers_delays(tmp_path):
    picks, delays = crosshole_picks(block=2.05), 0.1 * np.random.default_rng(1).standard_normal(15)
    picks["time"] += np.tile(delays, 15)
    physics, run = inverted(tmp_path, picks, survey={"wavelengths": [2]}, grid={"shape": [24, 32]})
    table = statics_table(physics, run).query("kind == 'receiver'")
    assert table["z"].tolist() == list(range(2, 31, 2)) and run.statics == ["receiver"]
    assert np.std(table["delay"] - delays) < 0.5 * np.std(delays)


def test_a_folds_statics_owe_nothing_to_the_picks_that_it_holds_out(tmp_path):
    picks = gradient_picks(abs(DELAYS)).assign(fold=lambda table: table.index % 2)
    held = picks["fold"].to_numpy() == 1
    late = picks.assign(**{"time [s]": picks["time [s]"] + 3e-4 * held * (picks.index < 24)})
    before, after = (
        inverted(tmp_path, table, model={"tuning": {"parameter": 100}})[1] for table in (picks, late)
    )
    np.testing.assert_array_equal(after["held_out"][held], before["held_out"][held])
    assert (after["held_out"] - before["held_out"])[~held][:12].mean() == pytest.approx(3e-4, rel=0.2)


def test_two_shots_at_one_place_have_a_delay_each(tmp_path):
    picks = gradient_picks().assign(shot=lambda table: 1 + table.index // 24)
    again = picks.query("shot == 3").assign(shot=8)
    again["time [s]"] += 3e-3
    table = statics_table(*inverted(tmp_path, pd.concat([picks, again]), model={"folds": 2}))
    delays = table.query("kind == 'source' and x == 15").set_index("name")["delay"]
    assert delays.to_dict() == pytest.approx({"3": 0, "8": 3e-3}, abs=2e-4)


def test_clock_errors_on_a_map_come_back_in_seconds(tmp_path):
    delays = 1.3 * np.random.default_rng(2).standard_normal(20)
    paths, stations = station_paths(delays)
    physics, run = inverted(tmp_path, paths, model={"folds": 3})
    table = statics_table(physics, run).sort_values("latitude")
    np.testing.assert_allclose(table[["latitude", "longitude"]], stations[np.argsort(stations[:, 0])])
    assert np.std(table["delay"] - delays[np.argsort(stations[:, 0])]) < 0.3 * np.std(delays)
    np.testing.assert_allclose(run["velocity"], 3, rtol=0.1)
    assert run.predicts == "more paths of these stations" and run.sizes["station"] == 20


def test_delays_of_the_long_paths_alone_are_no_statics(tmp_path):
    paths, _ = station_paths(np.zeros(40), relative_noise=0)
    length = np.hypot(paths["lat1"] - paths["lat2"], paths["lon1"] - paths["lon2"]) * 111.2
    skipped = (length > 150) * 3.0 * paths["lat1"].isin(paths["lat1"].unique()[:10])
    noise = np.random.default_rng(0).normal(0, 0.2, len(paths))
    paths["velocity [km/s]"] = length / (length / paths["velocity [km/s]"] + skipped + noise)
    assert inverted(tmp_path, paths, model={"folds": 2})[1].statics == []


@pytest.mark.parametrize(
    ("given", "kinds"), [(["receiver"], ["receiver"]), ("station", ["station"]), ([], [])]
)
def test_the_key_names_the_kinds(tmp_path, given, kinds):
    run = inverted(tmp_path, gradient_picks(), model={"folds": 2, "statics": given})[1]
    assert run.statics == kinds


@pytest.mark.parametrize("given", ["shots", ["source", "auto"], True, {"source": 1}])
def test_any_other_value_is_refused(given):
    with pytest.raises(
        tomoreg.InputError, match=r"statics: .* Give auto, none, or a list of source, receiver"
    ):
        tomoreg.read_picks(gradient_picks(), statics=given)
