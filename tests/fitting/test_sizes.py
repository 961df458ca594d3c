"""Every built-in method, on both sides of each size at which the code changes course.

The limits are moved to either side of a small problem, since it is the course and not the size that can fail.
`python -m benchmarks.sizes` runs the real sizes.
"""

from functools import cache

import numpy as np
import pytest
from networks import checkers, mean_slowness, network
from picks import bent_rays
from problems import WITH_A_PARAMETER, dense_problem

from tomoreg import inversion, invert
from tomoreg.fitting import linearization
from tomoreg.fitting.driver import Inversion
from tomoreg.inversion import Solver
from tomoreg.methods.registry import make_method
from tomoreg.physics.bent.site import survey_site
from tomoreg.physics.parameterization import Observations
from tomoreg.physics.sphere.grid import MapGrid
from tomoreg.physics.sphere.network import network_geometry
from tomoreg.physics.sphere.physics import GreatCircles

# Iterations and tolerance. On so few data ℓ0's misfit jumps by several percent from one k to the next.
RUNS = {"mu": ("converged", 1e-3), "k": (100, 0.05), "iterations": ("converged", 1e-3)}
LIMITS = {"small": None, "many rows": (inversion, "_MOST_ROWS")}
NONLINEAR_LIMITS = LIMITS | {"many entries": (linearization, "_MOST_DENSE_ENTRIES")}


def move_past(limit, monkeypatch):
    if NONLINEAR_LIMITS[limit]:
        monkeypatch.setattr(*NONLINEAR_LIMITS[limit], 10)


@cache
def three_layers():
    """The layers whose rays gather as the steps go, so that the operator's norm grows."""
    shot, geophone = (x.ravel() for x in np.meshgrid(np.linspace(-0.7, 95.3, 7), 4.0 * np.arange(24)))
    offset = abs(shot - geophone)
    clean = np.min([offset / 500, offset / 1600 + 0.0114, offset / 4000 + 0.024], axis=0)
    ends = (np.column_stack([x, 0 * x, 0 * x]) for x in (shot, geophone))
    return bent_rays(survey_site(*ends, elevation=True, shape=[32, 24]), start="gradient"), clean, 5e-4


@cache
def checkered_map():
    start, end = network(stations=18)
    grid = MapGrid.around(start, end, cell_km=50)
    physics = GreatCircles(network_geometry(grid, start, end).dataset(), grid.grid)
    return physics, mean_slowness(start, end, checkers), 5e-4


def assert_on_target(ratio, tolerance, in_whole_iterations):
    """LSQR ends on the first iterate that fits."""
    assert 0.8 < ratio <= 1 if in_whole_iterations else ratio == pytest.approx(1, rel=tolerance)


def assert_fits(case, name):
    physics, clean, error = case
    noisy = clean + error * np.random.default_rng(0).standard_normal(len(clean))
    method = make_method(name)
    solver = Solver.of(method, *RUNS[method.parameter_name])
    estimate = Inversion(physics, Observations(physics.rows, noisy, np.full(len(clean), error)), solver).fit(
        1.0
    )
    assert estimate.fit.status == "ok"
    predicted = physics.predict(estimate.velocity)
    ratio = np.sqrt(np.mean((noisy - predicted) ** 2)) / error
    assert_on_target(ratio, solver.tolerance + 0.002, name == "lsqr" and physics.is_linear)
    assert np.sqrt(np.mean((clean - predicted) ** 2)) < 1.4 * error  # it fits the signal, not other noise


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("name", WITH_A_PARAMETER)
def test_a_line(name, limit, monkeypatch):
    move_past(limit, monkeypatch)
    assert_fits(three_layers(), name)


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("name", WITH_A_PARAMETER)
def test_a_map(name, limit, monkeypatch):
    move_past(limit, monkeypatch)
    assert_fits(checkered_map(), name)


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("name", WITH_A_PARAMETER)
def test_a_matrix(name, limit, monkeypatch):
    move_past(limit, monkeypatch)
    p, (iterations, tolerance) = dense_problem((8, 6, 6), 200), RUNS[make_method(name).parameter_name]
    fit = invert(p.A, p.d, name, iterations=iterations, tolerance=tolerance, **p.known)
    assert fit.reached
    assert_on_target(np.linalg.norm(p.A @ fit.model.ravel() - p.d) / p.noise_norm, tolerance, name == "lsqr")


@pytest.mark.parametrize("most_rows", [10, 1000])
def test_past_its_own_limit_a_map_has_no_projection(most_rows, monkeypatch):
    monkeypatch.setattr(linearization, "_MOST_ROWS_OF_A_MAP", most_rows)
    physics, clean, _ = checkered_map()
    zero = np.zeros(physics.grid.shape, np.float32)
    about = linearization.Linearization(
        physics.sensitivity(zero, physics.rows), clean, zero, physics.grid.spacing
    )
    assert (about.problem(0, 1.0).projection() is None) == (most_rows < len(clean))


@pytest.mark.parametrize("limit", NONLINEAR_LIMITS)
def test_past_either_limit_a_step_has_no_projection(limit, monkeypatch):
    move_past(limit, monkeypatch)
    physics, clean, _ = three_layers()
    unknown = physics.parameterize(Observations(physics.rows, clean, None), None)
    zero = np.zeros(unknown.shape, np.float32)
    about = linearization.Linearization(
        unknown.jacobian(zero, physics.rows, clean), clean, zero, unknown.spacing
    )
    assert (about.problem(1.0, 1.0).projection() is None) == (limit != "small")
