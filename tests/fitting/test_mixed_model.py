"""The elimination of statics and the estimate of variances, against dense algebra."""

import numpy as np
import pytest
from scipy import linalg, optimize, sparse

from tomoreg.fitting.mixed_model import GROUND, Exact, Ground, Iterative
from tomoreg.fitting.nuisance import Nuisance, Whitened
from tomoreg.fitting.variances import Variances
from tomoreg.forward.sparse import SparseOperator

RNG = np.random.default_rng(0)
SHAPE, ROWS, SHOTS = (8, 1, 6), 400, 20
PRIOR = Ground(SHAPE, (1.0, 1.0, 2.0))
MATRIX = sparse.random_array((ROWS, 48), density=0.2, rng=RNG, format="csr", dtype=np.float32)
COLUMNS = sparse.csr_array(np.eye(SHOTS)[np.arange(ROWS) % SHOTS])
COVARIANCE = np.linalg.inv([PRIOR.precision_times(cell) for cell in np.eye(48, dtype=np.float32)]).astype(
    float
)
KERNELS = {GROUND: MATRIX @ COVARIANCE @ MATRIX.T, "source": (COLUMNS @ COLUMNS.T).toarray()}
TRUE, NOISE = {GROUND: 0.5, "source": 0.3}, RNG.uniform(0.05, 0.2, ROWS)


def of_the_data(effects, noise):
    return np.diag(noise) + sum(size * KERNELS[name] for name, size in effects.items())


DATA = np.linalg.cholesky(of_the_data(TRUE, NOISE)) @ RNG.standard_normal(ROWS)


def test_whitening_is_the_inverse_root_of_the_covariance():
    nuisance, dense = Nuisance(COLUMNS), COLUMNS.toarray()
    root = np.linalg.inv(linalg.sqrtm(np.eye(ROWS) + dense @ dense.T))
    np.testing.assert_allclose(nuisance.whitened(DATA), root @ DATA, atol=1e-5)
    np.testing.assert_allclose(
        nuisance.whitened_gram(KERNELS[GROUND]), root @ KERNELS[GROUND] @ root, atol=1e-3
    )
    best = np.linalg.lstsq(np.vstack([dense, np.eye(SHOTS)]), np.pad(DATA, (0, SHOTS)))[0]
    np.testing.assert_allclose(nuisance.unknowns(DATA), best, atol=1e-9)
    operator = Whitened(SparseOperator(MATRIX), nuisance)
    np.testing.assert_allclose(operator @ np.eye(48, dtype=np.float32), root @ MATRIX, atol=1e-5)
    np.testing.assert_allclose(operator.rmatvec(DATA.astype(np.float32)), MATRIX.T @ root @ DATA, atol=1e-4)


@pytest.mark.parametrize(("kind", "within", "traces_within"), [(Exact, 1e-3, 1e-3), (Iterative, 0.05, 0.2)])
def test_a_solution_is_the_posterior_mean(kind, within, traces_within):
    found = kind(MATRIX, DATA, PRIOR, {"source": COLUMNS}).solve(TRUE, NOISE)
    inverse = np.linalg.inv(of_the_data(TRUE, NOISE))
    weights = inverse @ DATA
    np.testing.assert_allclose(found.model.ravel(), 0.5 * COVARIANCE @ MATRIX.T @ weights, atol=within)
    np.testing.assert_allclose(found.statics["source"], 0.3 * COLUMNS.T @ weights, atol=2 * within)
    np.testing.assert_allclose(found.residuals, NOISE * weights, atol=within)
    for name, size in TRUE.items():
        assert found.squares[name] == pytest.approx(size * weights @ KERNELS[name] @ weights, rel=2 * within)
        assert found.freedom[name] == pytest.approx(size * np.vdot(inverse, KERNELS[name]), rel=traces_within)


def test_the_variances_maximize_the_marginal_likelihood():
    def minus_twice_its_log(logs):
        ground, source, noise = np.exp(logs)
        factor = linalg.cho_factor(of_the_data({GROUND: ground, "source": source}, noise * NOISE))
        return DATA @ linalg.cho_solve(factor, DATA) + 2 * np.log(factor[0].diagonal()).sum()

    best = np.exp(optimize.minimize(minus_twice_its_log, np.zeros(3), method="L-BFGS-B").x)
    variances = Variances({GROUND: 10.0, "source": 0.01}, {"all": NOISE}, 1.0, np.ones_like)
    model = Exact(MATRIX, DATA, PRIOR, {"source": COLUMNS})
    for _ in range(10):
        variances.maximize(model, 3)
    np.testing.assert_allclose([*variances.effects.values(), variances.noise_parts["all"]], best, rtol=0.01)
