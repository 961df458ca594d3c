import os
import subprocess
import sys

import numpy as np
import pytest
from problems import assert_adjoint, distance, explicit_row, small_symmetric
from scipy import sparse
from shared_files import ROOT

from tomoreg.forward.grid import Grid
from tomoreg.forward.kernel import kernel
from tomoreg.forward.noise import draw_noise
from tomoreg.forward.operator import RowSubset
from tomoreg.forward.sparse import SparseOperator, kernel_matrix
from tomoreg.forward.spectrum import gram_matrix, gram_spectrum
from tomoreg.forward.survey import Survey, random_pairs, rows_around_hole, symmetric_survey
from tomoreg.forward.symmetric.operator import SymmetricOperator
from tomoreg.forward.symmetric.tiles import build_tiles
from tomoreg.forward.symmetry import PRODUCT, representations
from tomoreg.models.generated import checkerboard, salt_background, salt_body
from tomoreg.solvers.linear import LinearMap, gram_norm


def one_ray(source, receiver, wavelength):
    return Survey(np.array([source], float), np.array([receiver], float), np.array([wavelength]), np.zeros(1))


def noise_model(size):
    return np.random.default_rng(0).standard_normal(size).astype(np.float32)


@pytest.mark.parametrize(("length", "wavelength"), [(0.6, 0.3), (1.0, 0.15), (1.4, 0.1)])
def test_the_kernel_integrates_to_one(length, wavelength):
    ray = one_ray([-length / 2, 0.01, 0.02], [length / 2, 0.05, -0.03], wavelength)
    assert kernel_matrix(Grid((80, 80, 80)), ray).sum() == pytest.approx(1, abs=2e-3)


def test_a_2d_grid_integrates_across_the_whole_kernel():
    grid = Grid((60, 1, 50), ((-1, 1), (-0.6, 0.6), (-0.7, 0.7)))
    assert kernel_matrix(grid, one_ray([-0.5, 0, 0], [0.5, 0, 0.1], 0.2)).sum() == pytest.approx(1, abs=2e-3)


def test_the_kernel_at_its_source_is_the_mean_of_its_limits():
    source, receiver = np.zeros(3), np.array([1.0, 2, 0])
    around = kernel(1e-7 * np.vstack([np.eye(3), -np.eye(3)]), source, receiver, 0.3)
    assert kernel(source, source, receiver, 0.3) == pytest.approx(around.mean(), rel=1e-4)


@pytest.mark.parametrize(
    ("grid", "source", "receiver", "wavelength"),
    [
        # Both ends on quadrature nodes.
        (Grid((9, 7, 11), ((0, 9), (0, 7), (0, 11))), (1.125, 2.375, 3.625), (7.875, 5.125, 9.375), 2.0),
        (
            Grid((12, 5, 8), ((5e5, 5.01e5), (6e6, 6.0004e6), (300, -200))),
            (5.001e5, 6.0001e6, 250),
            (5.009e5, 6.0003e6, -90),
            60.0,
        ),
        (Grid((10, 10, 10)), (-30, 0.1, 0), (25, 0, 0.2), 0.01),  # a long ray from outside
    ],
)
def test_a_row_on_any_grid_is_the_plain_midpoint_rule(grid, source, receiver, wavelength):
    row = kernel_matrix(grid, one_ray(source, receiver, wavelength)).toarray()
    assert distance(row, explicit_row(grid, np.array(source), np.array(receiver), wavelength)) < 5e-5


@pytest.mark.parametrize("n", [16, 18])
def test_the_symmetric_operator_equals_explicit_rows(n):
    case = small_symmetric(n)
    for row in range(0, len(case.survey), 29):
        unit = np.eye(1, len(case.survey), row, dtype=np.float32)[0]
        ray = case.survey.source[row], case.survey.receiver[row], case.survey.wavelength[row]
        assert distance(case.operator.rmatvec(unit), explicit_row(case.grid, *ray)) < 1e-4


def test_the_general_operator_equals_the_symmetric_one_on_the_same_pairs():
    grid, survey = Grid((16,) * 3), symmetric_survey(random_pairs(19, 1), [0.5, 0.2, 0.04])  # two chunks
    symmetric, general = (
        SymmetricOperator(build_tiles(grid, survey[::48])),
        SparseOperator(kernel_matrix(grid, survey)),
    )
    model, data = noise_model(grid.size), noise_model(len(survey))
    assert distance(symmetric @ model, general @ model) < 3e-5
    assert distance(symmetric.T @ data, general.T @ data) < 3e-5
    assert distance(symmetric.absolute_column_sums(data**2), abs(general.matrix).T @ data**2) < 1e-4


def operators():
    matrix = sparse.random_array((37, 501), density=0.1, rng=0, format="csr")
    whole = small_symmetric().operator
    return [whole, RowSubset(whole, np.arange(5, 500, 3)), SparseOperator(matrix)]


@pytest.mark.parametrize("index", range(3))
def test_operators_pass_the_dot_test_and_keep_their_type(index):
    operator = operators()[index]
    model = noise_model(operator.shape[1])
    assert_adjoint(operator.matvec, operator.rmatvec, model)
    assert (operator @ model).dtype == (operator.T @ (operator @ model)).dtype == np.float32
    assert (operator @ model.astype(float)).dtype == np.float64
    assert distance((operator @ np.stack([model, 2 * model], axis=1))[:, 1], 2 * (operator @ model)) < 1e-6


@pytest.mark.parametrize("index", range(3))
def test_the_number_of_threads_changes_no_bit(index, monkeypatch):
    operator, results = operators()[index], []
    for threads in (1, 2, 5):
        monkeypatch.setattr("tomoreg.native.threads.thread_count", lambda threads=threads: threads)
        results.append(operator.T @ (operator @ noise_model(operator.shape[1])))
    assert np.array_equal(results[0], results[1])
    assert np.array_equal(results[0], results[2])


def test_the_threaded_csr_products_equal_scipys():
    operator = operators()[2]
    model, data = noise_model(501), noise_model(37)
    assert distance(operator @ model, operator.matrix @ model) < 1e-6
    assert distance(operator.T @ data, operator.matrix.T @ data) < 1e-6


_IN_ANOTHER_PROCESS = """
import sys, threading, numpy as np
from problems import small_symmetric
from tomoreg.forward.symmetric import tile_products
operator = small_symmetric().operator
np.save(sys.argv[1], operator.T @ (operator @ np.arange(4096, dtype="f4")))
compilations = sum(tile_products.forward_chunk.stats.cache_misses.values())
print(threading.active_count(), tile_products._ROWS, compilations)
"""


def test_without_vector_extensions_on_one_thread_and_compiled_once(tmp_path):
    settings = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "OMP_NUM_THREADS": "1"}
    environment = (
        os.environ | settings | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(ROOT / "tests")}
    )
    command = [sys.executable, "-c", _IN_ANOTHER_PROCESS, tmp_path / "result.npy"]
    printed = [subprocess.check_output(command, env=environment, text=True).split() for _ in range(2)]
    assert printed == [["1", "2", "1"], ["1", "2", "0"]]
    operator = small_symmetric().operator
    assert (
        distance(np.load(tmp_path / "result.npy"), operator.T @ (operator @ np.arange(4096, dtype="f4")))
        < 1e-5
    )


def test_the_representations_are_those_of_the_group():
    found = representations()
    assert sum(matrices.shape[1] ** 2 for matrices in found) == 48
    for matrices in found:
        np.testing.assert_allclose(matrices[:, None] @ matrices[None, :], matrices[PRODUCT], atol=1e-12)


def test_the_spectrum_and_the_norm_match_a_dense_svd():
    operator = small_symmetric().operator
    dense = (operator.T @ np.eye(operator.shape[0], dtype=np.float32)).T.astype(float)
    singular, data = np.linalg.svd(dense, compute_uv=False), noise_model(operator.shape[0])
    for spectrum in (operator.spectrum, gram_spectrum(gram_matrix(sparse.csr_array(dense)))):
        np.testing.assert_allclose(np.sqrt(np.sort(spectrum.eigenvalues)[::-1]), singular, rtol=1e-4)
        assert (
            distance(
                spectrum.synthesize(spectrum.eigenvalues * spectrum.analyse(data)), dense @ (dense.T @ data)
            )
            < 1e-5
        )
    assert gram_norm(LinearMap(operator.matvec, operator.rmatvec), data) == pytest.approx(
        singular[0] ** 2, rel=1e-3
    )


def test_pairs_lie_on_two_different_faces_and_are_all_distinct():
    pairs = random_pairs(100, 0)
    faces = np.where(np.abs(pairs) == 1, pairs, 0)
    assert (np.abs(faces).sum(axis=2) == 1).all()
    assert (faces[:, 0] != faces[:, 1]).any(axis=1).all()
    survey = symmetric_survey(pairs, [0.5, 0.2])
    assert len(np.unique(np.hstack([survey.source, survey.receiver]), axis=0)) == 4800


def test_the_hole_measures_to_the_segment_and_not_the_line():
    survey = Survey(
        np.array([[1.0, 0, 0], [-1, 0.5, 0]]), np.array([[2.0, 0, 0], [1, 0.5, 0]]), np.ones(2), np.arange(2)
    )
    rows, hole = rows_around_hole(survey, 1, np.zeros(3))
    radius = hole["hole_radius"]
    assert (rows.tolist(), radius) == ([0], 0.5)


def test_noise_has_its_size_and_depends_on_its_seed_and_labels():
    clean = noise_model(500)
    noise = draw_noise(clean, 0.1, 3, "salt", "full")
    assert np.linalg.norm(noise) == pytest.approx(0.1 * np.linalg.norm(clean), rel=1e-6)
    assert np.array_equal(noise, draw_noise(clean, 0.1, 3, "salt", "full"))
    assert distance(noise, draw_noise(clean, 0.1, 4, "salt", "full")) > 1
    assert distance(noise, draw_noise(clean, 0.1, 3, "salt", "hole")) > 1


def test_the_checkerboard():
    board = checkerboard((16, 16, 16), 8)
    assert (board[0, 0, 0], board[7, 7, 7], board[8, 0, 0], board[8, 8, 0], board.sum()) == (1, 1, -1, 1, 0)


@pytest.mark.parametrize("seed", range(4))
def test_the_salt_dome_is_as_specified(seed):
    body = salt_body((64,) * 3, seed)
    x, y, z = np.meshgrid(*Grid(body.shape).coords.values(), indexing="ij")
    assert 0.08 <= body.mean() <= 0.12
    assert body[:, :, 24].any()
    assert body[(x - 0.24) ** 2 + (y + 0.7) ** 2 + (z + 0.23) ** 2 < 0.3**2].any()
    assert (body[:, :, 24] & ~body[:, :, 40]).sum() > body[:, :, 40].sum()  # the overhang
    assert salt_background(body.shape, seed).std() == pytest.approx(0.1, rel=1e-5)
