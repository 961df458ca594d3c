"""The method as a user meets it, mostly on straight rays through a plane."""

from functools import cache

import numpy as np
import pytest
from problems import distance, small_symmetric
from scipy import sparse

from tomoreg import InputError, invert
from tomoreg.api.arrays import make_problem
from tomoreg.config.models import SaltDome
from tomoreg.forward.grid import Grid
from tomoreg.forward.noise import draw_noise
from tomoreg.forward.survey import random_pairs, symmetric_survey
from tomoreg.forward.symmetric.operator import SymmetricOperator
from tomoreg.forward.symmetric.tiles import build_tiles
from tomoreg.inversion import Solver
from tomoreg.methods.level_set.method import LevelSet
from tomoreg.models.generated import salt_background, salt_body, salt_model, smooth_background
from tomoreg.stores.fit_dataset import fit_dataset
from tomoreg.stores.store import read_store, write_store

SHAPE = (48, 40)
X, Z = np.indices(SHAPE)
BODY = np.hypot((X - 22) / 14, (Z - 19 - 0.3 * (X - 22)) / 7) < 1
BACKGROUND = smooth_background(SHAPE, 0, std=0.1, sigma=4.0)


@cache
def rays(count=1500, samples=120):
    """Between random points on two different sides."""
    rng, row = np.random.default_rng(0), np.arange(count)
    ends, sides = rng.uniform(0, 1, (2, count, 2)), np.argsort(rng.random((4, count)), axis=0)
    for end, side in zip(ends, sides, strict=False):
        end[row, side // 2] = side % 2
    points = np.linspace(*ends, 2 * samples + 1, axis=1)[:, 1::2] * SHAPE
    cells = np.ravel_multi_index(tuple(points.astype(int).reshape(-1, 2).T), SHAPE)
    lengths = np.linalg.norm((ends[1] - ends[0]) * SHAPE, axis=1) / samples
    return sparse.csr_array((lengths.repeat(samples), (row.repeat(samples), cells)), (count, BODY.size))


def observed(truth, matrix):
    clean = matrix @ truth.ravel()
    noise = draw_noise(clean, 0.05, 0)
    return clean + noise, float(np.linalg.norm(noise))


@cache
def fit_to(contrast, /, method="level-set", iterations="converged", **options):
    data, noise_norm = observed(contrast * BODY + BACKGROUND, rays())
    known = {"shape": SHAPE, "noise_norm": noise_norm, "iterations": iterations, "options": options}
    return invert(sparse.linalg.aslinearoperator(rays()), data, method, **known)


def overlap(indicator, body):
    return np.sum((indicator > 0.5) & body) / np.sum((indicator > 0.5) | body)


@pytest.mark.parametrize("contrast", [1.0, -0.7])
def test_told_nothing_it_finds_the_body_and_the_background(contrast):
    fit, truth = fit_to(contrast), contrast * BODY + BACKGROUND
    assert (fit.status, fit.warnings, fit.certificate_kind) == ("ok", (), "stationarity residual")
    assert overlap(fit.indicator, BODY) > 0.95
    assert 0 <= fit.indicator.min() < fit.indicator.max() <= 1
    assert fit.estimates["contrast"] == pytest.approx(contrast, rel=0.07)
    assert fit.estimates["background_strength"] == pytest.approx(0.1, rel=0.3)
    assert fit.estimates["background_length"] == pytest.approx(4 / 48, rel=0.3)
    assert distance(fit.model, truth) < 0.8 * distance(fit_to(contrast, "tv", precision=0.01).model, truth)


def test_it_beats_tv_on_a_dome_under_the_papers_operator():
    operator, shape = small_symmetric(24, 12).operator, (24,) * 3
    truth = salt_body(shape, 3) + salt_background(shape, 3)
    data, noise_norm = observed(truth, operator)
    tv, level_set = (
        invert(operator, data, method, shape=shape, noise_norm=noise_norm, iterations="converged")
        for method in ("tv", "level-set")
    )
    assert level_set.reached
    assert distance(level_set.model, truth) < 0.9 * distance(tv.model, truth)


def test_few_data_do_not_wear_a_dome_down():
    grid, survey = Grid((24,) * 3), symmetric_survey(random_pairs(15, 0), [0.5, 0.2, 0.08])
    operator = SymmetricOperator(build_tiles(grid, survey[::48]))
    clean = operator @ salt_model(grid.shape, SaltDome(second_contrast=-0.5).model_dump())["model"].ravel()
    noise = draw_noise(clean, 0.1, 0, "two", "full")  # under the full penalty, this draw loses the canopy
    fit = invert(operator, clean + noise, "level-set", shape=grid.shape, noise_norm=np.linalg.norm(noise))
    assert overlap(fit.indicator, salt_body(grid.shape, 0)) > 0.8


def test_a_constant_added_to_the_model_changes_nothing_else():
    data, noise_norm = observed(BODY + BACKGROUND, rays())
    known = {"shape": SHAPE, "noise_norm": noise_norm, "iterations": "converged"}
    fit = invert(rays(), data + rays() @ np.full(BODY.size, 30.0), "level-set", **known)
    assert fit.reached
    assert distance(fit.model - 30, fit_to(1.0).model) < 0.05


def test_without_a_body_it_warns_and_returns_a_smooth_model():
    fit = fit_to(0.0)
    assert fit.reached
    assert "do not support a body" in fit.warnings[0]
    assert not fit.indicator.any()
    assert "contrast" not in fit.estimates
    assert distance(fit.model, BACKGROUND) < distance(fit_to(0.0, "laplacian").model, BACKGROUND)


def test_a_body_that_is_insisted_on_is_kept_with_a_warning():
    fit = fit_to(0.0, contrast=0.1)
    assert fit.estimates["contrast"] == pytest.approx(0.1)
    assert "Do not interpret its outline" in fit.warnings[0]


def test_what_is_given_is_used():
    given = {"contrast": 1.0, "body_length": 0.2, "background_strength": 0.12, "background_length": 0.07}
    fit = fit_to(1.0, **given)
    assert {name: fit.estimates[name] for name in given} == pytest.approx(given)
    assert overlap(fit.indicator, BODY) > 0.95


def test_a_given_sign_is_kept_against_the_data():
    assert fit_to(1.0, sign=-1).estimates.get("contrast", -1) < 0


@pytest.mark.parametrize(
    ("options", "words"), [({"contrast": 0}, "no body"), ({"contrast": 1, "sign": -1}, "disagree")]
)
def test_options_that_make_no_sense_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        fit_to(1.0, **options)


@pytest.mark.parametrize("iterations", [1, 96])
def test_a_count_of_steps_is_the_least_and_the_misfit_still_lands(iterations):
    fit = fit_to(1.0, iterations=iterations)
    assert fit.reached
    assert iterations <= fit.iterations < iterations + 50


def test_a_run_that_is_cut_short_says_so():
    assert fit_to(1.0, max_iterations=2).status == "not-converged"


def test_a_target_out_of_reach_says_so():
    data, noise_norm = observed(BODY + BACKGROUND, sparse.vstack([rays(40)] * 10))
    settings = {"shape": SHAPE, "noise_norm": noise_norm / 2, "iterations": 20}
    assert invert(sparse.vstack([rays(40)] * 10), data, "level-set", **settings).status == "unreachable"


def test_rows_that_only_damp_a_step_are_no_data_and_a_second_step_starts_warm():
    data, noise_norm = observed(BODY + BACKGROUND, rays())
    stacked = sparse.linalg.aslinearoperator(sparse.vstack([rays(), 1e-3 * sparse.eye_array(BODY.size)]))
    problem = make_problem(stacked, np.r_[data, np.zeros(BODY.size)], SHAPE, noise_norm)
    problem.pair = np.arange(len(data))
    first, second = (Solver(LevelSet(), None, 1e-3).solve(problem) for _ in range(2))
    assert first.estimates == pytest.approx(fit_to(1.0).estimates, rel=0.15)
    assert second.reached
    assert second.iterations < first.iterations


@pytest.mark.parametrize("shape", [(1, 1, 2), (2, 2, 2), (1, 1, 30), (7, 1, 3)])
@pytest.mark.parametrize("rows", [4, 60])
def test_the_smallest_problems_meet_their_target(shape, rows):
    rng = np.random.default_rng(0)
    matrix, truth = rng.standard_normal((rows, np.prod(shape))), rng.standard_normal(shape)
    data, noise_norm = observed(truth, matrix)
    assert invert(
        matrix, data, "level-set", shape=shape, noise_norm=noise_norm, iterations="converged"
    ).reached


def test_the_store_holds_the_indicator_the_estimates_and_the_warnings(tmp_path):
    data, noise_norm = observed(BACKGROUND, rays())
    grid = Grid((SHAPE[0], 1, SHAPE[1]))
    fit = invert(
        rays(), data, "level-set", shape=grid.shape, noise_norm=noise_norm, options={"contrast": 0.1}
    )
    write_store(tmp_path / "run.zarr", fit_dataset(fit, grid, "mu", len(data)), {}, "0" * 32)
    stored = read_store(tmp_path / "run.zarr")
    assert np.array_equal(stored["indicator"], fit.indicator)
    assert (stored.attrs["estimates"], stored.attrs["warnings"]) == (fit.estimates, list(fit.warnings))
