"""The full-size problem against an independent implementation, within the tolerances that it states."""

from types import SimpleNamespace

import numpy as np
import pytest
from problems import distance
from scipy.spatial import KDTree
from shared_files import shared

from tomoreg import invert
from tomoreg.forward.grid import Grid
from tomoreg.forward.spectrum import symmetric_spectrum
from tomoreg.forward.survey import rows_around_hole, symmetric_survey
from tomoreg.forward.symmetric.operator import SymmetricOperator
from tomoreg.forward.symmetric.tiles import build_tiles
from tomoreg.models.generated import checkerboard

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def study():
    stored = np.load(shared("reference/study.npz"))
    survey = symmetric_survey(stored["base_pairs"], [0.5, 0.2, 0.08, 0.04, 0.025])
    theirs = KDTree(np.column_stack([stored["source"], stored["receiver"], stored["wavelength"]]))
    gaps, rows = theirs.query(np.column_stack([survey.source, survey.receiver, survey.wavelength]))
    assert gaps.max() < 1e-12
    operator = SymmetricOperator(build_tiles(Grid((64,) * 3), survey[::48]))
    operator.spectrum = symmetric_spectrum(operator.tiles)
    operator.gram_norm = operator.spectrum.eigenvalues.max()
    models = {"checkerboard": checkerboard((64,) * 3, 8), "salt": stored["salt_model"]}
    data = {name: (stored[f"{name}_clean"][rows], stored[f"{name}_observed"][rows]) for name in models}
    return SimpleNamespace(survey=survey, operator=operator, models=models, data=data)


@pytest.mark.parametrize("model", ["checkerboard", "salt"])
def test_the_forward_product(study, model):
    assert distance(study.operator @ study.models[model].ravel(), study.data[model][0]) < 1e-4


def test_the_eigenvalues_and_the_hole(study):
    eigenvalues = np.sort(study.operator.spectrum.eigenvalues)[::-1]
    np.testing.assert_allclose(
        eigenvalues[[0, 100, 1000, 10_000, 20_000]], [0.0924, 0.0301, 0.0104, 7.07e-4, 2.99e-5], rtol=5e-3
    )
    assert eigenvalues.sum() == pytest.approx(47.597, abs=1e-3)
    rows, hole = rows_around_hole(study.survey, 800, np.array([0.24, -0.7, -0.23]))
    radius = hole["hole_radius"]
    assert (len(rows), radius) == (20_000, pytest.approx(0.490, abs=5e-4))


@pytest.mark.parametrize(
    ("model", "method", "iterations", "error", "within", "mu", "variation"),
    [
        ("checkerboard", "l2", "converged", 68.9, 0.3, 2.56e-4, None),
        ("checkerboard", "laplacian", 100, 59.2, 0.3, 7.24e-3, None),
        ("checkerboard", "l1-haar", 100, 1.2, 1, 2.4e-3, None),
        ("checkerboard", "l0-haar", 100, 2.0, 1, None, None),
        ("checkerboard", "tv", "converged", 59.4, 0.3, 1.83e-4, 108_752),
        ("salt", "l2", "converged", 45.8, 0.3, 1.30e-3, None),
        ("salt", "laplacian", 100, 35.6, 0.3, 0.270, None),
        ("salt", "l1-haar", 100, 42.1, 0.3, 8.0e-4, None),
        ("salt", "l1-d4", 100, 38.3, 0.3, 8.1e-4, None),
        ("salt", "l1-dt", 100, 33.1, 1, 5.3e-4, None),
        ("salt", "tv", "converged", 28.7, 0.3, 4.61e-4, 10_477),
    ],
)
def test_errors_at_the_discrepancy(study, model, method, iterations, error, within, mu, variation):
    clean, observed = study.data[model]
    noise_norm = np.linalg.norm(observed - clean)
    fit = invert(
        study.operator, observed, method, shape=(64,) * 3, noise_norm=noise_norm, iterations=iterations
    )
    assert fit.reached
    assert 100 * distance(fit.model, study.models[model]) == pytest.approx(error, abs=within)
    assert mu is None or fit.parameter == pytest.approx(mu, rel=0.05)
    if variation:
        steps = [np.diff(fit.model, axis=axis, prepend=fit.model.take([0], axis)) for axis in range(3)]
        assert np.linalg.norm(steps, axis=0).sum() == pytest.approx(variation, rel=1e-3)
