"""A step's linear problem against dense algebra."""

import numpy as np
import pytest
from scipy import sparse

from tomoreg.fitting.linearization import Linearization

SHAPE, DAMPING = (10, 1, 6), 0.7


@pytest.mark.parametrize("rows", [25, 90])
@pytest.mark.parametrize("weight", [None, 0.3])
def test_the_projection_solves_the_stacked_rows(rows, weight):
    rng = np.random.default_rng(0)
    matrix = sparse.random_array((rows, 60), density=0.3, rng=rng, format="csr", dtype=np.float32)
    residuals, present, far = rng.standard_normal(rows), *rng.standard_normal((2, *SHAPE), np.float32)
    about = Linearization(matrix, residuals, present, (1, 1, 1))
    problem = about.problem(DAMPING, 0.95 * np.linalg.norm(residuals))
    stacked = np.vstack([matrix.toarray(), np.sqrt(DAMPING) * np.eye(60)])
    data = stacked @ present.ravel() + np.append(residuals, np.zeros(60))

    shift, residual, found = problem.projection()(far, weight)
    nearest = np.linalg.solve(
        np.eye(60) + found * stacked.T @ stacked, far.ravel() + found * stacked.T @ data
    )
    np.testing.assert_allclose((far - shift).ravel(), nearest, atol=1e-3)
    np.testing.assert_allclose(residual, stacked @ nearest - data, atol=1e-2)
    assert found == weight or problem.misfit_ratio(far - shift) == pytest.approx(1, abs=1e-4)
    least = np.linalg.lstsq(stacked, data)[1].item()
    assert problem.projection().least_misfit() ** 2 == pytest.approx(least, rel=1e-3)
    assert about.closest(DAMPING).objective == pytest.approx(least, rel=1e-2)
