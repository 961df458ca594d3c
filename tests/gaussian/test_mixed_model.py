"""The likelihood, its gradients, the posterior and the estimates of the priors, against dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
from problems import distance
from scipy import linalg, optimize, sparse, special, stats

from tomoreg.forward.sparse import SparseOperator
from tomoreg.gaussian.exact import ByData, ByUnknowns
from tomoreg.gaussian.field import Field
from tomoreg.gaussian.iterative import Iterative
from tomoreg.gaussian.mixed_model import GROUND, Prior
from tomoreg.gaussian.nuisance import Nuisance, Whitened
from tomoreg.gaussian.variances import Variances

RNG = np.random.default_rng(0)
ROWS, SHOTS = 400, 20
FIELD = Field((8, 1, 6), (1.0, 1.0, 2.0), length=2.0, aspect=0.7, power=2.5).learning()
MATRIX = sparse.random_array((ROWS, 48), density=0.2, rng=RNG, format="csr", dtype=np.float32)
COLUMNS = sparse.csr_array(np.eye(SHOTS)[np.arange(ROWS) % SHOTS])
BLOCKS = {GROUND: MATRIX, "source": COLUMNS}
TRUE, NOISE = {GROUND: Prior(0.5, FIELD), "source": Prior(0.3)}, RNG.uniform(0.05, 0.2, ROWS)


def covariance_of(prior):
    """A field's is a power of 1 − length² × the Laplacian, which has mirrors for edges."""
    if not (field := prior.field):
        return prior.variance * np.eye(SHOTS)
    along, down = (np.diff(np.eye(field.shape[axis]), axis=0) / field.spacing[axis] for axis in (0, 2))
    laplacian = sparse.kronsum(field.aspect**2 * down.T @ down, along.T @ along).toarray()
    values, vectors = np.linalg.eigh(np.eye(48) + field.length**2 * laplacian)
    return prior.variance * (vectors * values**-field.power) @ vectors.T / np.mean(values**-field.power)


KERNELS = {name: BLOCKS[name] @ covariance_of(prior) @ BLOCKS[name].T for name, prior in TRUE.items()}
COVARIANCE = np.diag(NOISE) + sum(KERNELS.values())
DATA = np.linalg.cholesky(COVARIANCE) @ RNG.standard_normal(ROWS)


def log_likelihood(priors, noise=NOISE):
    kernels = (BLOCKS[name] @ covariance_of(prior) @ BLOCKS[name].T for name, prior in priors.items())
    root = np.linalg.cholesky(np.diag(noise) + sum(kernels))
    return stats.multivariate_normal(cov=stats.Covariance.from_cholesky(root)).logpdf(DATA)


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


@pytest.mark.parametrize(
    ("kind", "within", "traces_within"),
    [(ByData, 1e-3, 1e-3), (ByUnknowns, 1e-3, 1e-3), (Iterative, 0.05, 0.2)],
)
def test_a_solution_is_the_posterior_mean(kind, within, traces_within):
    found, inverse = kind(BLOCKS, DATA).solve(TRUE, NOISE), np.linalg.inv(COVARIANCE)
    weights = inverse @ DATA
    np.testing.assert_allclose(found.residuals, NOISE * weights, atol=within)
    assert found.unfitted.sum() == pytest.approx(NOISE @ inverse.diagonal(), rel=traces_within / 10)
    assert found.log_likelihood == pytest.approx(
        np.nan if kind is Iterative else log_likelihood(TRUE), rel=within, nan_ok=True
    )
    for name, kernel in KERNELS.items():
        mean = covariance_of(TRUE[name]) @ BLOCKS[name].T @ weights
        np.testing.assert_allclose(found.values[name], mean, atol=within * (1 if name == GROUND else 2))
        assert found.squares[name].sum() == pytest.approx(weights @ kernel @ weights, rel=2 * within)
        assert found.freedom[name].sum() == pytest.approx(np.vdot(inverse, kernel), rel=traces_within)


@pytest.mark.parametrize("matrix", [MATRIX, SparseOperator(MATRIX)], ids=["matrix", "operator"])
def test_the_strongest_cosines_give_nearly_the_whole_solution(matrix):
    priors = TRUE | {GROUND: Prior(0.5, replace(FIELD, length=4.0, power=4.0))}
    whole, part = (
        ByUnknowns(BLOCKS | {GROUND: matrix}, DATA, most).solve(priors, NOISE) for most in (48, 24)
    )
    assert np.count_nonzero(part.freedom[GROUND]) == 24
    assert distance(part.values[GROUND], whole.values[GROUND]) < 0.01
    assert part.log_likelihood == pytest.approx(log_likelihood(priors), abs=1)


@pytest.mark.parametrize("kind", [ByData, ByUnknowns])
@pytest.mark.parametrize("name", ["length", "aspect", "power"])
def test_the_squares_less_the_freedom_are_twice_the_likelihoods_gradient(kind, name):
    found = kind(BLOCKS, DATA).solve(TRUE, NOISE)
    ends = [replace(FIELD, **{name: getattr(FIELD, name) + step}) for step in (-0.01, 0.01)]
    below, above = (log_likelihood(TRUE | {GROUND: Prior(0.5, field)}) for field in ends)
    change = np.log(ends[1].spectrum / ends[0].spectrum).ravel()
    slope = (found.squares[GROUND] - found.freedom[GROUND]) @ change / 2
    assert slope == pytest.approx(above - below, rel=0.01)


@pytest.mark.parametrize("kind", [ByData, ByUnknowns, Iterative])
def test_what_simulations_miss_has_the_posteriors_covariance(kind):
    model, rng, prior = kind(BLOCKS, DATA), np.random.default_rng(1), covariance_of(TRUE[GROUND])
    model.solve(TRUE, NOISE)
    missed = np.array([model.simulate(rng).missed[GROUND] for _ in range(200)])
    posterior = prior - prior @ MATRIX.T @ np.linalg.solve(COVARIANCE, MATRIX @ prior)
    np.testing.assert_allclose(missed.std(axis=0), np.sqrt(posterior.diagonal()), rtol=0.2)
    assert np.mean(missed.T * np.linalg.solve(posterior, missed.T)) == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("kind", [ByData, ByUnknowns])
def test_the_variances_maximize_the_marginal_likelihood(kind):
    """With a fixed spectrum, as the estimate of the errors has."""
    field = replace(FIELD, lengths=None)

    def minus_its_log(logs):
        ground, source, noise = np.exp(logs)
        return -log_likelihood({GROUND: Prior(ground, field), "source": Prior(source)}, noise * NOISE)

    best = np.exp(optimize.minimize(minus_its_log, np.zeros(3), method="L-BFGS-B").x)
    first = {GROUND: Prior(10.0, field), "source": Prior(0.01)}
    variances, model = Variances(first, {"all": NOISE}, 1.0, np.ones_like), kind(BLOCKS, DATA)
    for _ in range(10):
        variances.maximize(model, 3)
    found = [*(prior.variance for prior in variances.priors.values()), variances.noise_parts["all"]]
    np.testing.assert_allclose(found, best, rtol=0.01)


def learnt(kind):
    first = {GROUND: Prior(10.0, replace(FIELD, length=0.5, aspect=1.0)), "source": Prior(0.01)}
    variances, model = Variances(first, {"all": NOISE}, 1.0, np.ones_like), kind(BLOCKS, DATA)
    for _ in range(60):
        variances.update(solution := variances.solve(model))
    return variances, solution


def test_the_variances_and_the_spectrum_maximize_the_marginal_likelihood():
    def minus_its_log(logs):
        ground, source, noise, length, aspect, power = np.exp(logs)
        field = replace(FIELD, length=length, aspect=aspect, power=power)
        return -log_likelihood({GROUND: Prior(ground, field), "source": Prior(source)}, noise * NOISE)

    bounds = np.log([(0.01, 100)] * 3 + [FIELD.lengths, (1 / 8, 2), (2, 5)])
    best = optimize.minimize(minus_its_log, np.log([0.5, 0.3, 1, 2, 0.7, 2.5]), bounds=bounds)
    variances, exact = learnt(ByUnknowns)
    found = [*(prior.variance for prior in variances.priors.values()), variances.noise_parts["all"]]
    np.testing.assert_allclose(found, np.exp(best.x[:3]), rtol=0.01)
    assert exact.log_likelihood == pytest.approx(-best.fun, abs=0.01)

    variances, iterative = learnt(Iterative)
    assert log_likelihood(variances.priors, variances.errors**2) > -best.fun - 1
    assert distance(iterative.values[GROUND], exact.values[GROUND]) < 0.03


def test_the_correlation_falls_to_about_a_half_at_its_lengths():
    field = Field((129, 1, 129), (1.0, 1.0, 1.0), length=6.0, aspect=0.5, power=3.0)
    rng = np.random.default_rng(0)
    draws = np.array([field.sample(rng)[20:-20, 0, 20:-20] for _ in range(30)])
    assert (field.smoothness, field.correlation_lengths) == (2, (12, 6))
    along, down = np.mean(draws[:, 12:] * draws[:, :-12]), np.mean(draws[..., 6:] * draws[..., :-6])
    matern = 2 * special.kv(2, 2)  # (r/ℓ)^ν K_ν(r/ℓ) / (2^(ν−1) Γ(ν)), with ν = 2 and r = 2ℓ
    assert np.array([along, down]) / draws.var() == pytest.approx([matern] * 2, abs=0.04)
