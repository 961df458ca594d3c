"""The nonlinear inversion, on times from a grid three times as fine as its own."""

import dataclasses

import numpy as np
import pytest
from picks import bent_rays
from shared_files import shared

import tomoreg
from tomoreg.fitting.driver import Inversion
from tomoreg.fitting.error_estimate import estimated_errors
from tomoreg.fitting.robust import is_distrusted
from tomoreg.inversion import Solver
from tomoreg.methods.registry import make_method
from tomoreg.physics.bent.site import survey_site
from tomoreg.physics.bent.start import fitted_start, gradient_times
from tomoreg.physics.parameterization import Observations
from tomoreg.readers.tables.picks import read_measured

NOISE = 4e-4


def on_hill(x):
    return np.column_stack([x, 0 * x, 1.5 * np.sin(x / 9)])


def all_pairs(sources, receivers):
    return np.repeat(sources, len(receivers), axis=0), np.tile(receivers, (len(sources), 1))


ENDS = all_pairs(on_hill(np.arange(-1.0, 50, 8)), on_hill(np.arange(0.0, 48, 2)))


def true_velocity(site):
    """A gradient with a fast block."""
    x, depth = site.grid.centres(0)[:, None, None], np.maximum(site.depth, 0)
    return np.where((abs(x - 22) < 6) & (abs(depth - 5) < 2), 1700, 600 + 80 * depth)


def noisy(times, noise):
    values = times + noise * np.random.default_rng(0).standard_normal(len(times))
    return Observations(np.arange(len(times)), values, np.full(len(times), noise))


def solver(method="laplacian", iterations=None, robust=False):
    return Solver(make_method(method) if isinstance(method, str) else method, iterations, 1e-3, robust)


def chi(picks, predicted):
    return np.sqrt(np.mean(((picks.values - predicted[picks.rows]) / picks.errors) ** 2))


@pytest.fixture(scope="module")
def picks():
    fine = survey_site(*ENDS, elevation=True, cell=0.5)
    return noisy(bent_rays(fine).predict(true_velocity(fine)), NOISE)


@pytest.fixture(scope="module")
def site():
    return survey_site(*ENDS, elevation=True, shape=[36, 24])


def model_error(site, velocity):
    shallow = (site.depth >= 0) & (site.depth < 8)
    return np.sqrt(np.mean(np.log(velocity / true_velocity(site))[shallow] ** 2))


class Ridge(tomoreg.Method):
    """A user's method, which knows only the stable part of a problem."""

    def solve(self, problem, mu, iterations):
        model, residual = np.zeros(problem.shape, problem.data.dtype), problem.adjoint(problem.data)
        direction = residual
        for _ in range(iterations):
            image = problem.adjoint(problem.forward(direction)) + mu * direction
            size = np.sum(residual**2)
            if size < 1e-12:
                break
            length = size / np.sum(direction * image)
            model, residual = model + length * direction, residual - length * image
            direction = residual + np.sum(residual**2) / size * direction
        return model


@pytest.mark.parametrize(
    ("method", "iterations"),
    [
        *((name, None) for name in ("l2", "laplacian", "tv", "tgv", "l1-dt", "two-phase", "level-set")),
        *((name, 100) for name in ("laplacian", "l1-d4", "l0-haar")),
        (Ridge(), 30),
    ],
)
def test_every_method_fits_to_the_noise(site, picks, method, iterations):
    physics = bent_rays(site)
    inversion = Inversion(physics, picks, solver(method, iterations))
    estimate = inversion.fit(1.0)
    assert estimate.fit.status == "ok" and not estimate.shortfall
    assert (
        chi(picks, inversion.start_predicted) == pytest.approx(estimate.history[0]) != pytest.approx(1, abs=1)
    )
    assert chi(picks, physics.predict(estimate.velocity)) == pytest.approx(1, abs=1e-3)
    assert np.array_equal(estimate.velocity > 0, site.depth >= 0)
    if method in ("laplacian", "tv", "tgv", "l1-dt"):
        assert model_error(site, estimate.velocity) < 0.8 * model_error(site, inversion.start_velocity)


def test_units_do_not_matter(site, picks):
    in_km = survey_site(*(end / 1000 for end in ENDS), elevation=True, shape=[36, 24])
    in_ms = Observations(picks.rows, 1000 * picks.values, 1000 * picks.errors)
    velocities = [
        Inversion(bent_rays(s), p, solver()).fit(1.0).velocity for s, p in ((site, picks), (in_km, in_ms))
    ]
    np.testing.assert_allclose(1e6 * velocities[1], velocities[0], rtol=0.03)


def test_a_fold_predicts_what_it_left_out(site, picks):
    held = picks.rows % 5 == 0
    estimate = Inversion(bent_rays(site), picks[~held], solver()).fit(1.0)
    assert chi(picks[~held], estimate.predicted) == pytest.approx(1, abs=1e-3)
    assert chi(picks[held], estimate.predicted) < 1.5


def test_targets_may_come_in_any_order_and_need_no_errors(site, picks):
    inversion = Inversion(
        bent_rays(site), Observations(picks.rows, picks.values, None), solver(), errors_of=estimated_errors
    )
    assert inversion.fit(1.0).fit.status == "zero-fits"
    assert inversion.error_model.scatter == pytest.approx(NOISE, rel=0.15)
    for level in (inversion.targets.first, NOISE, 1.3 * NOISE):
        residuals = inversion.residuals(inversion.fit(level).predicted)
        assert np.sqrt(np.mean(residuals**2)) == pytest.approx(level, rel=1e-3)


def test_a_target_out_of_reach_says_so(site, picks):
    estimate = Inversion(bent_rays(site), picks, solver()).fit(0.02)
    assert estimate.fit.status == "unreachable" and "stalls" in estimate.shortfall
    assert estimate.fit.misfit_ratio == pytest.approx(chi(picks, estimate.predicted) / 0.02)
    assert len(estimate.history) < 25


def test_bounds_hold(site, picks):
    free = Inversion(bent_rays(site), picks, solver()).fit(1.0).velocity
    estimate = Inversion(bent_rays(site, bounds=(600, 1700)), picks, solver()).fit(1.0)
    assert np.nanmax(free) > 1700 and estimate.fit.reached
    assert 600 <= np.nanmin(estimate.velocity) < np.nanmax(estimate.velocity) <= 1700
    assert "bounds" in Inversion(bent_rays(site, bounds=(None, 700)), picks, solver()).fit(1.0).shortfall


def test_a_small_vertical_weight_gives_layers(site, picks):
    def steepness(weight):
        change = Inversion(bent_rays(site, vertical_weight=weight), picks, solver()).fit(1.0).fit.model
        return np.std(np.diff(change, axis=2)) / np.std(np.diff(change, axis=0))

    assert steepness(0.1) > 1.3 * steepness(2)


def test_a_robust_misfit_names_the_blunders(site, picks):
    blunders, values = np.arange(5, len(picks), 17), picks.values.copy()
    values[blunders] += 0.006 * (-1) ** np.arange(len(blunders))
    spoilt = Observations(picks.rows, values, picks.errors)
    robust, plain = (
        Inversion(bent_rays(site), spoilt, solver(robust=flag)).fit(1.0) for flag in (True, False)
    )
    assert robust.fit.reached
    assert np.array_equal(np.flatnonzero(is_distrusted(robust.error_factors)), blunders)
    unspoilt = model_error(site, Inversion(bent_rays(site), picks, solver()).fit(1.0).velocity)
    assert model_error(site, robust.velocity) < 1.05 * unspoilt < 0.8 * model_error(site, plain.velocity)


def test_a_shallow_box_is_flagged(site, picks):
    shallow = survey_site(*ENDS, elevation=True, shape=[36, 10], box=[[-2, 50], [-5, 2]])
    cut_off, whole = (
        physics.doubts(Inversion(physics, picks, solver()).fit(2.0).velocity)
        for physics in map(bent_rays, (shallow, site))
    )
    assert "floor" in cut_off[0] and not whole


def test_the_start_finds_a_gradient_or_a_refractor():
    site = survey_site(*(end * (1, 1, 0) for end in ENDS), elevation=True)
    offset, depth, rows = (
        abs(site.source - site.receiver)[:, 0],
        site.depth[0, 0],
        np.arange(len(site.source)),
    )

    def profile(times, kind="auto"):
        return fitted_start(site, Observations(rows, times, None), kind).velocity[0, 0]

    seen = np.minimum(400 + 60 * depth, np.hypot(400, 60 * offset.max() / 2))  # where the longest ray turns
    np.testing.assert_allclose(profile(gradient_times(400, 60, offset, (0, 0))), seen, rtol=1e-3)
    layers = np.minimum(offset / 500, offset / 2000 + 2 * 4 * np.sqrt(1 / 500**2 - 1 / 2000**2))
    np.testing.assert_allclose(np.interp([1, 7], depth, profile(layers)), [500, 2000], rtol=0.1)
    assert profile(layers).max() == pytest.approx(2000, rel=0.1)
    rising = profile(layers, "gradient")
    np.testing.assert_allclose(np.diff(rising[rising < rising.max()], 2), 0, atol=1e-6)
    np.testing.assert_allclose(profile(offset / 700, "constant"), 700)


def test_a_3d_array_finds_a_slow_body():
    x, y = (part.ravel() for part in np.meshgrid(*[np.arange(0.0, 41, 8)] * 2))
    sensors = np.column_stack([x, y, 0.05 * x])
    ends = all_pairs(np.add(sensors[::5], (1, 1, 0.05)), sensors)
    site = survey_site(*ends, elevation=True, shape=[16, 16, 12])
    site = dataclasses.replace(site, refinement=(1, 1, 1))
    physics, background = bent_rays(site), 800 + 60 * np.maximum(site.depth, 0)
    east, north = np.meshgrid(site.grid.centres(0), site.grid.centres(1), indexing="ij")
    body = (np.hypot(east - 16, north - 24) < 8)[:, :, None] & (site.depth >= 0) & (site.depth < 6)
    estimate = Inversion(
        physics, noisy(physics.predict(background * (1 - 0.25 * body)), 2e-4), solver("tv")
    ).fit(1.0)
    change = estimate.velocity / background - 1
    assert estimate.fit.reached
    assert change[body].mean() < -0.12 and abs(np.nanmean(change[~body & (site.depth < 6)])) < 0.04


@pytest.mark.parametrize(("name", "error"), [("refrapy_01", 7e-4), ("refrapy_02", 7e-4)])
def test_real_picks_reach_their_errors(name, error):
    table = read_measured({}, {"path": str(shared(f"data/{name}.sgt")), "rays": "bent"})
    picks = Observations(np.arange(len(table.time)), table.time, np.full(len(table.time), error))
    physics = bent_rays(survey_site(table.source, table.receiver, elevation=True))
    estimate = Inversion(physics, picks, solver()).fit(1.0)
    assert estimate.fit.reached and chi(picks, estimate.predicted) == pytest.approx(1, abs=1e-3)
    assert 100 < np.nanmin(estimate.velocity) < np.nanmax(estimate.velocity) < 8000


def test_radar_times_between_boreholes():
    table = np.loadtxt(shared("data/arrenaes_AM13.eas"), skiprows=8)
    site = survey_site(*(np.insert(table[:, n : n + 2], 1, 0, axis=1) for n in (0, 2)), elevation=False)
    estimate = Inversion(bent_rays(site), Observations(np.arange(len(table)), *table[:, 4:].T), solver()).fit(
        1.0
    )
    assert estimate.fit.reached
    depth, level = site.grid.centres(2), table[abs(table[:, 1] - table[:, 3]) < 0.3]
    for top, base in ((2, 6), (9, 11)):
        across = level[(level[:, 1] >= top) & (level[:, 1] <= base)]
        found = estimate.velocity[:, :, (depth > top) & (depth < base)].mean()
        assert found == pytest.approx(np.mean((across[:, 2] - across[:, 0]) / across[:, 4]), rel=0.03)


@pytest.mark.parametrize(
    ("name", "peers_best"), [("synthetic_refraction", 0.112), ("synthetic_crosshole", 0.146)]
)
def test_times_from_another_program_give_their_model_back(name, peers_best):
    table = read_measured({}, {"path": str(shared(f"data/{name}.sgt")), "rays": "bent"})
    truth, site = (
        np.load(shared(f"data/{name}_true.npz")),
        survey_site(table.source, table.receiver, elevation=True),
    )
    picks = Observations(np.arange(len(table.time)), table.time, table.error)
    velocity = Inversion(bent_rays(site), picks, solver("l1-dt")).fit(1.0).velocity[:, 0]
    x, z = (
        abs(truth[n][:, None] - site.grid.centres(axis)).argmin(axis=1) for n, axis in (("x", 0), ("z", 2))
    )
    found, true = 1 / velocity[np.ix_(x, z)], 1 / truth["velocity"]
    scored = truth["mask"] & np.isfinite(found)
    assert np.linalg.norm((found - true)[scored]) < peers_best * np.linalg.norm(true[scored])
