import numpy as np
from networks import network
from scipy import sparse

from tomoreg.inversion import make_problem, solve
from tomoreg.measured.sphere.arcs import Arcs
from tomoreg.measured.sphere.grid import MapGrid
from tomoreg.measured.sphere.paths import path_matrix
from tomoreg.methods.registry import make_method
from tomoreg.solvers.two_level import TwoLevel


def test_two_levels_reach_the_same_map_in_far_fewer_steps_where_coverage_is_uneven():
    dense, wide = network(stations=25, half_width=1), network(stations=6, half_width=6)
    start, end = np.concatenate([dense, wide], axis=1)
    arcs, grid = Arcs.from_degrees(start, end), MapGrid.around(start, end, cell_km=20)
    matrix = sparse.diags_array(arcs.length_km**-0.5) @ path_matrix(grid, arcs)
    noise = 0.3 * np.random.default_rng(0).standard_normal(len(arcs))
    data = matrix @ np.prod(np.sin(3 * np.array(grid.cell_degrees)), axis=0).ravel() + noise

    def fit(**memory):
        problem = make_problem(matrix, data, grid.grid.shape, np.linalg.norm(noise))
        problem.memory = memory
        return solve(problem, make_method("laplacian"), None, 1e-3)

    two_level = TwoLevel((matrix**2).sum(axis=0).reshape(grid.grid.shape))
    plain, fast = fit(), fit(laplacian_preconditioner=two_level.preconditioner)
    assert plain.status == fast.status == "ok"
    assert np.linalg.norm(matrix @ (fast.model - plain.model).ravel()) < 0.02 * np.linalg.norm(noise)
    assert sum(trial.iterations for trial in fast.trials) < sum(t.iterations for t in plain.trials) / 3
