"""A dense array amid a few long paths: the solvers that know this reach the same map."""

import numpy as np
import pytest
from networks import network
from scipy import sparse

from tomoreg.api.arrays import make_problem
from tomoreg.inversion import Solver
from tomoreg.methods.registry import make_method
from tomoreg.physics.sphere.arcs import Arcs
from tomoreg.physics.sphere.grid import MapGrid
from tomoreg.physics.sphere.paths import path_matrix
from tomoreg.solvers.uneven_coverage import UnevenCoverage


@pytest.mark.parametrize("method", ["laplacian", "tv", "tv-smooth"])
def test_preconditioning_changes_no_map(method):
    dense, wide = network(stations=25, half_width=1), network(stations=6, half_width=6)
    start, end = np.concatenate([dense, wide], axis=1)
    arcs, grid = Arcs.from_degrees(start, end), MapGrid.around(start, end, cell_km=20)
    matrix, shape = sparse.diags_array(arcs.length_km**-0.5) @ path_matrix(grid, arcs), grid.grid.shape
    noise = 0.3 * np.random.default_rng(0).standard_normal(len(arcs))
    data = matrix @ np.prod(np.sin(3 * np.array(grid.cell_degrees)), axis=0).ravel() + noise

    def fit(preconditioners=None):
        problem = make_problem(sparse.linalg.aslinearoperator(matrix), data, shape, np.linalg.norm(noise))
        problem.preconditioners = preconditioners
        return Solver(make_method(method), None, 1e-3).solve(problem)

    plain = fit()
    fast = fit(UnevenCoverage(sparse.csr_array(matrix), shape))
    assert plain.status == fast.status == "ok"
    assert np.linalg.norm(matrix @ (fast.model - plain.model).ravel()) < 0.02 * np.linalg.norm(noise)
    if method == "laplacian":  # the primal-dual steps gain only on large maps
        assert sum(t.iterations for t in fast.trials) < sum(t.iterations for t in plain.trials) / 3
