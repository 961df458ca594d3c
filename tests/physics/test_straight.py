from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from picks import crosshole_picks, refraction_picks, study_of
from problems import WITH_A_PARAMETER
from scipy import sparse
from shared_files import shared

from tomoreg import invert
from tomoreg.folds import assign_folds
from tomoreg.forward.grid import Grid
from tomoreg.forward.sparse import SparseOperator, kernel_matrix
from tomoreg.forward.survey import Survey
from tomoreg.inversion import Solver
from tomoreg.methods.registry import make_method
from tomoreg.physics.kernels.limits import kernel_warnings
from tomoreg.physics.kernels.physics import StraightRays
from tomoreg.physics.parameterization import constant_velocity
from tomoreg.stages.data import measured_data
from tomoreg.stages.export import residual_table, velocity_dataset
from tomoreg.stages.invert import invert_data

FAINT = 2.05  # so that the thin rays of the picks differ from kernels by less than the noise


@cache
def arrenaes():
    """On a 2D grid of 0.5 m, to keep the test short."""
    source_x, source_z, receiver_x, receiver_z, times, errors = np.loadtxt(
        shared("data/arrenaes_AM13.eas"), skiprows=8
    ).T
    ends = (np.column_stack([x, 0 * x, z]) for x, z in ((source_x, source_z), (receiver_x, receiver_z)))
    survey, grid = (
        Survey(*ends, np.full(702, 1.4), np.arange(702)),
        Grid((16, 1, 32), ((-1.5, 6.5), (-3, 3), (-1.5, 14.5))),
    )
    background = survey.length / constant_velocity(times, errors, survey.length)
    return (
        grid,
        sparse.diags_array(background / errors) @ kernel_matrix(grid, survey),
        (times - background) / errors,
    )


@pytest.mark.parametrize("name", [name for name in WITH_A_PARAMETER if not name.startswith("l0")])
def test_the_arrenaes_times_invert_with_every_method(name):
    grid, matrix, delays = arrenaes()
    fit = invert(
        matrix.astype(np.float32), delays, name, shape=grid.shape, noise_norm=702**0.5, iterations="converged"
    )
    assert fit.reached
    velocity = 0.1423 / (1 + fit.model[3:13, 0])
    assert velocity[:, 7:15].mean() == pytest.approx(0.138, abs=0.006)
    assert velocity[:, 21:25].mean() == pytest.approx(0.150, abs=0.01)


def test_matern_warns_that_it_finds_less_noise_in_the_arrenaes_times_than_they_state():
    grid, matrix, delays = arrenaes()
    fit = invert(matrix.astype(np.float32), delays, "matern", shape=grid.shape, noise_norm=702**0.5)
    assert fit.estimates["noise"] < 0.5 and "the data share errors" in fit.warnings[0]


def inverted(folder, picks, model=None, wavelength=2):
    study = study_of(folder, picks, {"wavelengths": [wavelength]}, model, grid={"shape": [24, 32]})
    geometry, settings = study.setup.geometry, study.config.models["site"].model_dump()
    matrix = kernel_matrix(geometry.grid, geometry.survey)

    def physics(store):
        return StraightRays(store, geometry.grid, SparseOperator(matrix))

    data = measured_data(study.tables["site"], geometry.dataset(), np.arange(len(geometry.survey)), physics)
    run = invert_data(physics(data), Solver(make_method("l2"), None, 1e-3), settings)
    return geometry.grid, matrix[data["survey_row"].values], data, run


def test_errors_that_are_too_small_bring_cross_validation(tmp_path):
    run = inverted(tmp_path, crosshole_picks(block=FAINT), {"error": 0.002, "folds": 3})[-1]
    assert (run.status, run.reached) == ("cross-validated", False)
    assert f"The residuals are {run.chi2**0.5:.3g} times the errors" in run.no_verdict
    assert "out of reach" in run.message
    assert 1 < run.chi2 < run.cv_misfit**2
    assert 0.002 * run.cv_misfit == pytest.approx(0.035, abs=0.01)  # the noise is 0.03


def test_held_out_predictions_are_those_of_separate_inversions_in_the_files_folds(tmp_path):
    picks = crosshole_picks().assign(fold=lambda table: table.index % 3, error=0.04)
    picks.loc[4, "time"] = -1
    grid, matrix, data, run = inverted(tmp_path, picks)
    table = residual_table(StraightRays(data, grid), run, xr.Dataset())
    assert table["row"].tolist() == [row for row in range(len(picks)) if row != 4]
    np.testing.assert_allclose(table["observed"], picks["time"][table["row"]])

    held, lengths = table["row"].to_numpy() % 3 == 1, data["background_time"].values
    background = lengths * np.linalg.lstsq(lengths[~held, None], data["observed"].values[~held])[0]
    rows, delays = sparse.diags_array(background) @ matrix, data["observed"].values - background
    known = {"shape": grid.shape, "noise_norm": 0.04 * np.sum(~held) ** 0.5, "iterations": "converged"}
    expected = background + rows @ invert(rows[~held], delays[~held], "l2", **known).model.ravel()
    np.testing.assert_allclose(table["held_out"][held], expected[held], atol=1e-3)
    misses = (table["observed"] - table["held_out"])[held] / 0.04
    assert run["fold_misfit"][1] == pytest.approx(np.sqrt(np.mean(misses**2)))


def test_a_folds_predictions_do_not_depend_on_the_picks_that_it_holds_out(tmp_path):
    picks = crosshole_picks(block=FAINT).assign(fold=lambda table: table.index % 2, error=0.04)
    held = picks["fold"].to_numpy() == 1
    late = picks.assign(time=picks["time"] + 0.04 * held)
    before, after = (inverted(tmp_path, table)[-1] for table in (picks, late))
    assert (before.status, after.status) == ("ok", "ok")
    np.testing.assert_allclose(after["held_out"][held], before["held_out"][held], atol=1e-5)
    assert abs(after["held_out"] - before["held_out"])[~held].mean() > 0.02


def test_the_checkerboard_comes_back_between_the_holes(tmp_path):
    run = inverted(tmp_path, crosshole_picks(), {"error": 0.04, "checker": 8})[-1]
    assert run.recovery_block == 8 and run.recovery_correlation > 0.5
    assert 0 < run["spread"].max() < 0.05


def test_a_robust_misfit_lists_the_blunders(tmp_path):
    picks = crosshole_picks(block=FAINT)
    picks.loc[[7, 100, 180], "time"] += 1
    grid, _, data, run = inverted(tmp_path, picks, {"error": 0.04, "robust": True})
    assert residual_table(StraightRays(data, grid), run, xr.Dataset()).query("distrusted")[
        "row"
    ].tolist() == [7, 100, 180]
    assert run.status == "ok"


@pytest.mark.parametrize(
    ("picks", "wavelength", "reason"),
    [(refraction_picks(), 10, "all lie on the ground"), (crosshole_picks(block=1.2), 2, "more than 25%")],
    ids=["surface line", "strong contrast"],
)
def test_outside_their_limits_straight_rays_give_no_verdict(tmp_path, picks, wavelength, reason):
    run = inverted(tmp_path, picks, {"folds": 2}, wavelength)[-1]
    assert (run.status, run.reached) == ("outside-physics", False)
    assert reason in run.no_verdict and "`rays: bent`" in run.no_verdict


def test_a_gallery_under_a_surface_line_suits_straight_rays(tmp_path):
    picks = crosshole_picks(block=FAINT)
    turned = picks.set_axis(["source_z", "source_x", "receiver_z", "receiver_x", "time", "error"], axis=1)
    run = inverted(tmp_path, turned, {"folds": 2, "error": 0.035})[-1]
    assert (run.status, run.no_verdict) == ("ok", "")


def test_an_oblique_panel_is_inverted_in_its_own_plane(tmp_path):
    picks = crosshole_picks().assign(error=0.04)
    turned = picks.assign(source_x=100, source_y=50, receiver_x=112, receiver_y=66)
    expected, (grid, _, data, run) = inverted(tmp_path, picks)[-1], inverted(tmp_path, turned)
    np.testing.assert_allclose(run["velocity"], expected["velocity"], rtol=1e-3)
    section = velocity_dataset(StraightRays(data, grid), run, run.rename(coverage="sensitivity"), "l2")
    assert section["velocity"].dims == ("x", "z")
    np.testing.assert_allclose(
        [section.x, section.y], np.array([[100], [50]]) + np.outer([0.6, 0.8], section.distance)
    )


def test_a_path_and_its_reverse_are_held_out_together(tmp_path):
    picks = crosshole_picks(4.0, FAINT)
    reverse = picks.set_axis(["receiver_x", "receiver_z", "source_x", "source_z", "time", "error"], axis=1)
    fold = inverted(tmp_path, pd.concat([picks, reverse]), {"error": 0.04})[-1]["datum_fold"].values
    assert fold[: len(picks)].tolist() == fold[len(picks) :].tolist() and len(set(fold)) == 5


def test_folds_are_even_and_keep_a_pair_together():
    fold = assign_folds(np.repeat(np.arange(0, 100, 5), 3), 4).reshape(20, 3)
    assert (fold == fold[:, :1]).all()
    assert np.bincount(fold[:, 0]).tolist() == [5] * 4


def test_kernels_that_do_not_sum_to_one_bring_a_warning():
    assert kernel_warnings(np.full(10, 0.95)) == []
    assert "50% of the kernels" in kernel_warnings(np.array([1, 0.4]))[0]
