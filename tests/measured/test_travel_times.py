from functools import cache

import numpy as np
import pytest
from scipy import sparse
from shared_files import shared

from tomoreg.forward.grid import Grid
from tomoreg.forward.sparse import kernel_matrix
from tomoreg.forward.survey import Survey
from tomoreg.inversion import invert
from tomoreg.measured.background import background_velocity, kernel_warnings
from tomoreg.measured.travel_times import WeightedSystem, assign_folds
from tomoreg.methods.registry import make_method, method_names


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
    background = survey.length / background_velocity(times, errors, survey.length)
    return (
        grid,
        sparse.diags_array(background / errors) @ kernel_matrix(grid, survey),
        (times - background) / errors,
    )


@pytest.mark.parametrize("name", [name for name in method_names() if not name.startswith("l0")])
def test_the_arrenaes_times_invert_with_every_method(name):
    grid, matrix, delays = arrenaes()
    fit = invert(
        matrix.astype(np.float32), delays, name, shape=grid.shape, noise_norm=702**0.5, iterations="converged"
    )
    assert fit.reached
    velocity = 0.1423 / (1 + fit.model[3:13, 0])
    assert velocity[:, 7:15].mean() == pytest.approx(0.138, abs=0.006)
    assert velocity[:, 21:25].mean() == pytest.approx(0.150, abs=0.01)


def test_errors_that_are_too_small_bring_cross_validation():
    grid, matrix, delays = arrenaes()
    system = WeightedSystem(
        20 * matrix, 20 * delays, assign_folds(np.arange(702), 3), grid.shape, grid.spacing
    )
    facts = system.invert(make_method("l2"), None, 1e-3, True, "discrepancy").facts(True)
    assert (facts["status"], facts["reached"]) == ("cross-validated", False)
    assert "out of reach" in facts["message"]
    assert 1 < facts["chi2"] < facts["cv_misfit"] ** 2 < 400


def test_held_out_misfits_are_those_of_separate_inversions():
    grid, matrix, delays = arrenaes()
    fold = assign_folds(np.arange(702), 3)
    result = WeightedSystem(matrix, delays, fold, grid.shape, grid.spacing).invert(
        make_method("l2"), None, 1e-3, True, "discrepancy"
    )
    kept = fold != 1
    model = invert(
        matrix[kept],
        delays[kept],
        "l2",
        shape=grid.shape,
        noise_norm=kept.sum() ** 0.5,
        iterations="converged",
    ).model
    assert result.fold_misfit[1] == pytest.approx(
        np.sqrt(np.mean((matrix[~kept] @ model.ravel() - delays[~kept]) ** 2)), rel=1e-3
    )


def test_folds_are_even_and_keep_a_pair_together():
    fold = assign_folds(np.repeat(np.arange(0, 100, 5), 3), 4).reshape(20, 3)
    assert (fold == fold[:, :1]).all()
    assert np.bincount(fold[:, 0]).tolist() == [5] * 4


def test_kernels_that_do_not_sum_to_one_bring_a_warning():
    assert kernel_warnings(np.full(10, 0.95)) == []
    assert "50% of the kernels" in kernel_warnings(np.array([1, 0.4]))[0]
