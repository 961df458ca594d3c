"""Results that get no verdict or a warning, and those that must not."""

import numpy as np
import pytest
from picks import gradient_picks, inverted, station_paths

import tomoreg
from tomoreg.physics.covered import covered
from tomoreg.stages.judge import judged

QUICK = {"folds": 2}


def test_one_velocity_for_all_paths_is_nothing_to_invert(tmp_path):
    run = inverted(tmp_path, station_paths(np.zeros(14))[0].assign(**{"velocity [km/s]": 3.0}))[1]
    assert "nothing to invert" in run.no_verdict and "recovery" not in run
    assert run.iterations == 0


def test_data_that_do_not_belong_to_their_positions_get_no_verdict(tmp_path):
    paths = station_paths(np.zeros(20))[0]
    paths["velocity [km/s]"] = np.random.default_rng(0).permutation(paths["velocity [km/s]"])
    assert "hardly better than a constant" in inverted(tmp_path, paths)[1].no_verdict


def test_velocities_far_beyond_the_apparent_ones_get_no_verdict(tmp_path):
    physics, run = inverted(tmp_path, gradient_picks(), model=QUICK)
    for velocity, is_refused in ((23_500, True), (3000, False), (300, False), (50, True)):
        run["velocity"][12, 0, 0] = velocity
        reason = judged(physics, run).no_verdict
        assert (
            reason.startswith(f"The model reaches {velocity} m/s, but")
            == is_refused
            == ("`statics`" in reason)
        )
    run["velocity"][:] = 1000
    assert "hardly better than a constant" in judged(physics, run).no_verdict


def test_rays_along_the_floor_bring_a_warning(tmp_path):
    grid = {"shape": [26, 8], "box": [[-2, 50], [96, 100]]}
    run = inverted(tmp_path, gradient_picks(), survey={"cell": None}, model=QUICK, grid=grid)[1]
    assert any("run along the grid's floor. Give a deeper grid.box" in said for said in run.warnings)


@pytest.mark.parametrize(
    ("error", "status", "said"),
    [
        (0.005, "ok", "times their errors, so a fit to those is smoother"),
        (0.03, "cross-validated", "times as large as the data's scatter"),
    ],
)
def test_oversized_errors_keep_their_verdict(tmp_path, error, status, said):
    run = inverted(tmp_path, station_paths(np.zeros(30))[0], model={"relative_error": error, "folds": 3})[1]
    assert (run.status, run.no_verdict) == (status, "")
    assert said in " ".join([run.message, *run.attrs.get("warnings", [])])
    assert error * run.scatter == pytest.approx(0.003, rel=0.15)


def test_noisy_paths_get_larger_squares_or_hear_that_nothing_is_resolved(tmp_path):
    clean, noisy, hopeless = (
        inverted(
            tmp_path, station_paths(np.zeros(20), noise)[0], "tv", model=QUICK | {"relative_error": noise}
        )[1]
        for noise in (0.003, 0.12, 0.3)
    )
    assert clean.recovery_block < noisy.recovery_block
    assert min(clean.recovery_correlation, noisy.recovery_correlation) > 0.3
    assert any("Nothing is resolved" in said for said in hopeless.warnings)


def test_a_map_keeps_within_its_bounds(tmp_path):
    paths, model = station_paths(np.zeros(20))[0], QUICK | {"relative_error": 0.004}
    free, bounded = (
        inverted(tmp_path, paths, model=model, inversion={"bounds": bounds})[1]
        for bounds in ([None, None], [2.88, 3.12])
    )
    assert free["velocity"].min() < 2.88 < bounded["velocity"].min()
    assert bounded["velocity"].max() < 3.12 < free["velocity"].max()
    assert bounded.chi2 == pytest.approx(1, abs=0.02)
    with pytest.raises(tomoreg.InputError, match=r"inversion\.bounds: .* typical velocity is 3.* in km/s"):
        tomoreg.read_picks(paths, bounds=[2000, 4000])


def test_the_start_stops_at_the_bedrocks_velocity(tmp_path):
    picks = gradient_picks()
    offset = abs(picks["source_x [m]"] - picks["receiver_x [m]"])
    delays = 2 * np.array([0, 1.5 * 1.9e-3, 1.5 * 2e-3 + 3 * 0.58e-3])  # under 500 and 1600 m/s
    times = np.min(np.outer(offset, 1 / np.array([500, 1600, 4500])) + delays, axis=1)
    picks["time [s]"] = np.random.default_rng(0).normal(times, 3e-4)
    run = inverted(tmp_path, picks, model=QUICK)[1]
    assert run["start_velocity"].max() == pytest.approx(4500, rel=0.15)
    assert run["velocity"].values[covered(run["coverage"].values)].max() < 1.25 * 4500
