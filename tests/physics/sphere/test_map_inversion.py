from functools import partial

import numpy as np
import pytest
from networks import PLACES, checkers, lengths_km, mean_slowness, moved, network
from scipy.interpolate import RegularGridInterpolator

from tomoreg.fitting.driver import Inversion
from tomoreg.fitting.error_estimate import estimated_errors
from tomoreg.inversion import Solver
from tomoreg.methods.registry import make_method
from tomoreg.physics.parameterization import Observations
from tomoreg.physics.sphere.arcs import unit_vectors
from tomoreg.physics.sphere.grid import MapGrid
from tomoreg.physics.sphere.network import network_geometry
from tomoreg.physics.sphere.physics import GreatCircles
from tomoreg.physics.sphere.quantity import Quantity

START, END = network(stations=32)
LENGTH = lengths_km(START, END)
SLOWNESS = mean_slowness(START, END, checkers)
NOISE = np.random.default_rng(1).standard_normal(len(LENGTH))
ROWS = np.arange(len(LENGTH))
IN_S_PER_KM = Quantity("slowness", "s/km", 1.0)
PROBES = np.mgrid[-2.5:2.5:21j, -2.5:2.5:21j].reshape(2, -1).T


def great_circles(map_grid, start, end, quantity=IN_S_PER_KM):
    units = {"quantity": quantity.name, "unit": quantity.unit, "scale": quantity.scale}
    return GreatCircles(network_geometry(map_grid, start, end).dataset().assign_attrs(units), map_grid.grid)


def begun(values, errors=None, quantity=IN_S_PER_KM, place=PLACES["equator"], method="laplacian", **options):
    start, end = moved(START, place), moved(END, place)
    physics = great_circles(MapGrid.around(start, end), start, end, quantity)
    solver = Solver(make_method(method), None, 1e-3, **options)
    errors_of = partial(estimated_errors, robust=solver.robust)
    return physics, Inversion(physics, Observations(ROWS, values, errors), solver, errors_of=errors_of)


def probed(physics, velocity, place=PLACES["equator"]):
    """The map's values at points that move with the network."""
    interpolate = RegularGridInterpolator(
        [physics.grid.centres(0), physics.grid.centres(1)], velocity[..., 0]
    )
    return interpolate(physics.map_grid.projection.to_map(unit_vectors(*moved(PROBES, place).T)))


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("method", ["l2", "laplacian", "tv"])
@pytest.mark.parametrize(
    ("quantity", "values", "velocity"),
    [
        (Quantity("velocity", "m/s", 1e-3), np.full(len(ROWS), 3200.0), 3200),
        (Quantity("slowness", "ms/km", 1e-3), np.full(len(ROWS), 312.5), 3.2),
        (Quantity("time", "s", 1.0), LENGTH / 3.2, 3.2),
    ],
)
def test_a_uniform_model_gives_its_velocity_back(quantity, values, velocity, method):
    estimate = begun(values, None, quantity, PLACES["north pole"], method)[1].fit(1.0)
    np.testing.assert_allclose(estimate.velocity, velocity, rtol=1e-6)
    np.testing.assert_allclose(estimate.predicted, values, rtol=1e-6)


@pytest.mark.parametrize(("method", "alike_within"), [("laplacian", 0.04), ("tv", 0.12)])
def test_a_checkerboard_is_recovered_alike_over_the_date_line_and_the_poles(method, alike_within):
    errors, maps = np.full(len(ROWS), 3e-4), {}
    for name, place in PLACES.items():
        physics, inversion = begun(SLOWNESS + errors * NOISE, errors, place=place, method=method)
        maps[name] = probed(physics, inversion.fit(1.0).velocity, place) - 3
    truth = checkers(PROBES) - 3
    for name, recovered in maps.items():
        assert np.corrcoef(recovered, truth)[0, 1] > 0.95
        # Elsewhere north turns against the network, which then meets the cells at another angle.
        assert rms(recovered - maps["equator"]) < rms(truth) * (0.02 if name == "date line" else alike_within)


def test_velocities_slownesses_and_times_give_one_map():
    slowness, maps = SLOWNESS * (1 + 0.003 * NOISE), []
    for quantity, values in [
        (Quantity("velocity", "km/s", 1.0), 1 / slowness),
        (Quantity("slowness", "s/m", 1e3), slowness / 1000),
        (Quantity("time", "s", 1.0), slowness * LENGTH),
    ]:
        physics, inversion = begun(values, 0.003 * values, quantity)
        estimate = inversion.fit(1.0)
        assert rms((values - estimate.predicted) / (0.003 * values)) == pytest.approx(1, abs=0.005)
        in_ms_per_km = physics.residuals(Observations(ROWS, values, None), estimate.predicted)
        assert rms(in_ms_per_km) == pytest.approx(1, abs=0.01)  # 0.3% of 333
        maps.append(probed(physics, estimate.velocity))
    np.testing.assert_allclose(maps[1:], maps[:1] * 2, rtol=1e-4)


@pytest.mark.parametrize("power", [0, 0.5, 1])
def test_missing_errors_are_estimated_against_length(power):
    errors = 0.002 * (LENGTH / 400) ** -power
    found = begun(SLOWNESS + errors * NOISE)[1].error_model
    assert -np.polyfit(np.log(LENGTH), np.log(found.errors), 1)[0] == pytest.approx(power, abs=0.2)
    assert np.median(found.scatter * found.errors / 1000 / errors) == pytest.approx(rms(NOISE), abs=0.1)
    assert np.mean(found.factors > 1) < 0.05


@pytest.mark.parametrize(
    ("errors", "robust"), [(None, False), (None, True), (np.full(len(ROWS), 1e-3), True)]
)
def test_skipped_cycles_are_found_and_leave_the_map_alone(errors, robust):
    skipped = ROWS % 40 == 0
    physics, inversion = begun(SLOWNESS + 1e-3 * NOISE + 0.05 * skipped, errors, robust=robust)
    estimate = inversion.fit(inversion.error_model.scatter if errors is None else 1.0)
    assert estimate.error_factors[skipped].min() > estimate.error_factors[~skipped].max()
    truth = checkers(PROBES)
    assert rms(probed(physics, estimate.velocity) - truth) < 0.3 * rms(truth - 3)


def test_a_folds_map_is_that_of_its_own_rows_alone():
    physics, _ = begun(SLOWNESS)
    training = Observations(ROWS, SLOWNESS + 1e-3 * NOISE, None)[ROWS % 5 > 0]
    alone = great_circles(physics.map_grid, START[training.rows], END[training.rows], IN_S_PER_KM)
    solver = Solver(make_method("laplacian"), None, 1e-3)
    renumbered = Observations(np.arange(len(training)), training.values, None)
    begin = partial(Inversion, solver=solver, errors_of=estimated_errors)
    np.testing.assert_allclose(
        begin(physics, training).fit(1.0).velocity, begin(alone, renumbered).fit(1.0).velocity
    )


def test_the_coverage_adds_up_to_the_paths_lengths():
    physics, inversion = begun(SLOWNESS)
    assert physics.coverage(inversion.start_velocity, ROWS[:50]).sum() == pytest.approx(LENGTH[:50].sum())


def test_the_targets_take_shorter_steps_where_paths_far_outnumber_the_cells():
    def targets(repeats):
        start, end = np.tile([START, END], (1, repeats, 1))
        physics = great_circles(MapGrid.around(START, END), start, end, IN_S_PER_KM)
        noise = 2e-3 * np.random.default_rng(0).standard_normal(len(start))
        data = Observations(np.arange(len(start)), np.tile(SLOWNESS, repeats) + noise, None)
        inversion = Inversion(
            physics, data, Solver(make_method("laplacian"), None, 1e-3), errors_of=estimated_errors
        )
        assert inversion.fit(inversion.targets.first * inversion.targets.step).fit.reached
        return inversion.targets

    assert targets(1).step < 0.95 < targets(10).step


def test_a_map_stays_positive_where_the_closest_fit_would_not():
    wild = SLOWNESS * np.exp(0.4 * NOISE)
    physics, inversion = begun(wild, 0.4 * SLOWNESS, method="l2")
    shares = physics.sensitivity(inversion.start_velocity, ROWS).toarray() / 1000
    linear = wild.mean() + np.linalg.lstsq(shares, wild - wild.mean(), rcond=0.03)[0]
    estimate = inversion.fit(rms((wild - shares @ linear) / (0.4 * SLOWNESS)), insist=True)
    assert linear.min() < 0 < estimate.velocity.min() < estimate.velocity.max() < 1.501 / wild.min()
    np.testing.assert_allclose(estimate.predicted, physics.predict(estimate.velocity))
