"""The eikonal solver against closed forms, eikonalfm and finite differences."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from tomoreg.forward.grid import Grid
from tomoreg.physics.bent.arrivals import FirstArrivals
from tomoreg.physics.bent.lattice import Lattice
from tomoreg.physics.bent.paths import ray_paths
from tomoreg.physics.ground import Ground

SECTION, VOLUME = (100, 1, 50), (36, 32, 28)


def unit_cells(shape):
    return Grid(shape, tuple((0.0, float(n)) for n in shape))


def scattered(shape, count, seed):
    """Off the nodes, and high enough for the rays to turn inside the box."""
    return np.random.default_rng(seed).uniform(0, np.array(shape) * (1, shape[1] > 1, 0.5), (count, 3))


def all_pairs(sources, receivers):
    return np.repeat(sources, len(receivers), axis=0), np.tile(receivers, (len(sources), 1))


def gradient(grid):
    return np.broadcast_to(1 / (1000 + 40 * grid.centres(2)), grid.shape).copy()


def rough(grid):
    noise = gaussian_filter(np.random.default_rng(0).standard_normal(grid.shape), 4)
    return gradient(grid) * np.exp(0.15 * noise / noise.std())


def on_line(x, z=0.0):
    return np.column_stack(np.broadcast_arrays(np.asarray(x, float), 0.0, z))


def relative_rms(found, expected):
    return np.sqrt(np.mean((found / expected - 1) ** 2))


@pytest.mark.parametrize("shape", [SECTION, VOLUME])
def test_a_linear_gradient_has_its_closed_form(shape):
    grid = unit_cells(shape)
    source, receiver = all_pairs(scattered(shape, 3, 0), scattered(shape, 100, 1))
    squared = ((source - receiver) ** 2).sum(axis=1)
    exact = (
        np.arccosh(1 + 40**2 * squared / (2 * (1000 + 40 * source[:, 2]) * (1000 + 40 * receiver[:, 2]))) / 40
    )
    assert (
        relative_rms(FirstArrivals(Lattice(grid, None), source, receiver).times(gradient(grid)), exact) < 1e-3
    )


@pytest.mark.parametrize("refinement", [(1, 1, 1), (2, 1, 3)])
def test_two_layers_give_the_direct_and_the_head_wave(refinement):
    grid, offset = Grid((200, 1, 40), ((0, 100), (0, 1), (0, 20))), np.arange(2.3, 98, 2)
    slowness = np.broadcast_to(np.where(grid.centres(2) < 8, 1 / 600, 1 / 2400), grid.shape)
    lattice = Lattice(grid, Ground(np.zeros((1, 3)), 1), refinement)
    times = FirstArrivals(lattice, *all_pairs(on_line([0.4]), on_line(0.4 + offset))).times(slowness)
    head = offset / 2400 + 2 * 8 * np.sqrt(1 / 600**2 - 1 / 2400**2)
    assert 5 < np.count_nonzero(head > offset / 600) < 20
    np.testing.assert_allclose(times, np.minimum(offset / 600, head), rtol=0.01)


@pytest.mark.parametrize(("is_averaged", "within"), [(True, 0.003), (False, 0.035)])
@pytest.mark.parametrize("degrees", [-10, 10])
def test_a_dipping_refractor_gives_its_head_wave(degrees, is_averaged, within):
    """Up a bare staircase the wave is too fast, on any grid. docs/reference/physics.md gives that limit."""
    grid, dip = Grid((168, 1, 96), ((-2, 82), (0, 1), (0, 24))), np.radians(degrees)
    below = (grid.centres(2) - 10 - (grid.centres(0)[:, None, None] - 40) * np.tan(dip)) / grid.spacing[2]
    share = np.clip(below + 0.5, 0, 1) if is_averaged else below > 0
    arrivals = FirstArrivals(Lattice(grid, Ground(np.zeros((1, 3)), 1)), on_line([0]), on_line([80]))
    exact = np.cos(dip) * (80 / 2400 + 20 * np.sqrt(1 / 600**2 - 1 / 2400**2))
    assert arrivals.times((1 - share) / 600 + share / 2400).item() == pytest.approx(exact, rel=within)


@pytest.mark.parametrize("shape", [SECTION, VOLUME])
def test_times_are_reciprocal(shape):
    grid, (a, b) = unit_cells(shape), np.split(scattered(shape, 16, 2), 2)
    there, back = (FirstArrivals(Lattice(grid, None), *ends).times(rough(grid)) for ends in ((a, b), (b, a)))
    assert 0 < relative_rms(there, back) < 5e-3


@pytest.mark.parametrize("shape", [SECTION, VOLUME])
def test_eikonalfm_agrees(shape):
    eikonalfm = pytest.importorskip("eikonalfm")
    grid, axes = unit_cells(shape), [axis for axis in range(3) if shape[axis] > 1]
    nodes = np.unique(scattered(shape, 200, 3).astype(int), axis=0)
    start, nodes, slowness = nodes[100], np.delete(nodes, 100, axis=0), rough(grid)
    tau = eikonalfm.factored_fast_marching(1 / slowness.squeeze(), tuple(start[axes]), (1.0,) * len(axes), 2)
    expected = tau[tuple(nodes[:, axes].T)] * np.linalg.norm(nodes - start, axis=1)
    times = FirstArrivals(Lattice(grid, None), *all_pairs(start[None] + 0.5, nodes + 0.5)).times(slowness)
    assert relative_rms(times, expected) < 1e-3


def test_no_wave_crosses_a_valley():
    ground = Ground(on_line([0, 30, 60], [0.0, 15, 0]), 1)
    around, errors = 2 * np.hypot(26, 13), []
    for cells in (60, 240):
        grid = Grid((cells, 1, cells // 2), ((0, 60), (0, 1), (0, 30)))
        slowness = np.where(ground.cell_depths(grid) < 0, 1e-9, 1.0)
        time = FirstArrivals(Lattice(grid, ground), on_line([4], 2.0), on_line([56], 2.0)).times(slowness)
        errors.append(abs(time.item() / around - 1))
    assert errors[0] < 0.02 and errors[1] < 0.005


@pytest.fixture(params=[(40, 1, 24), (16, 14, 12)])
def under_a_slope(request):
    shape = request.param
    grid, ground = unit_cells(shape), Ground(on_line([0, shape[0]], [0.3, 3.7]), 1)
    sensors = scattered(shape, 12, 4)
    sensors[:, 2] += 4
    sensors[::2, 2] = ground.height(sensors[::2, :2])
    arrivals = FirstArrivals(Lattice(grid, ground, (2, 1, 1)), *all_pairs(sensors[:3], sensors[3:]))
    return arrivals, rough(grid), ground.cell_depths(grid) < 0


def test_the_jacobian_matches_finite_differences(under_a_slope):
    arrivals, slowness, air = under_a_slope
    jacobian = arrivals.sensitivities(slowness, np.arange(27))
    change = 1e-7 * np.random.default_rng(5).standard_normal(slowness.shape)
    differences = (arrivals.times(slowness * np.exp(change)) - arrivals.times(slowness * np.exp(-change))) / 2
    assert np.linalg.norm(jacobian @ change.ravel() - differences) < 1e-4 * np.linalg.norm(differences)
    assert not jacobian.toarray()[:, air.ravel()].any()


def test_the_adjoint_sweep_passes_a_dot_test_against_the_march(under_a_slope):
    arrivals, slowness, _ = under_a_slope
    rng, rows = np.random.default_rng(6), np.arange(1, 27, 2)
    change, weights = rng.standard_normal(slowness.shape), rng.standard_normal(len(rows))
    forward = (arrivals.times(slowness * np.exp(1e-8 * change)) - arrivals.times(slowness))[rows] / 1e-8
    adjoint = arrivals.sensitivities(slowness, rows).T @ weights
    assert forward @ weights == pytest.approx(change.ravel() @ adjoint, rel=1e-4)


@pytest.mark.parametrize("negligible", [0, 0.01])
def test_the_times_in_the_cells_add_up(under_a_slope, negligible):
    arrivals, slowness, _ = under_a_slope
    spent = arrivals.sensitivities(slowness, np.arange(27), negligible).sum(axis=1)
    np.testing.assert_allclose(spent, arrivals.times(slowness), rtol=1e-3)


def test_threads_change_nothing(under_a_slope, monkeypatch):
    arrivals, slowness, _ = under_a_slope
    found = []
    for threads in "12":
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        found.append(arrivals.sensitivities(slowness, np.arange(27)).toarray())
    assert np.array_equal(*found)


def test_rays_in_a_gradient_are_circles():
    grid = Grid(SECTION, ((0, 100), (-0.5, 0.5), (0, 50)))
    source, receiver = all_pairs(on_line([50, 90.5]), on_line([10.2]))
    rays = ray_paths(FirstArrivals(Lattice(grid, None), source, receiver), gradient(grid), np.arange(2))
    for ray, first, last in zip(rays, source, receiver, strict=True):
        np.testing.assert_allclose(ray[[0, -1]], [first, last], atol=1e-9)
        centre = (first + last) / 2 - (0, 0, 1000 / 40)
        np.testing.assert_allclose(
            np.linalg.norm(ray - centre, axis=1), np.linalg.norm(first - centre), atol=0.4
        )
