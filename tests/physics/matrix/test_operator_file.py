"""`survey.kind: operator`, and the cells that an operator or a matrix does not sense."""

from pathlib import Path

import numpy as np
import pytest
from own_problems import (
    COSINES,
    MATRIX,
    OPERATOR,
    SHAPE,
    WRAPPER,
    path_lengths,
    stages,
    study_of,
    write_problem,
)
from scipy import sparse

from tomoreg.errors import InputError
from tomoreg.forward import own_operator
from tomoreg.stages.coverage import coverage_dataset, masked
from tomoreg.stages.true_model import pattern_dataset

FULL = {"remove_pairs": 0, "around": None}


@pytest.fixture(autouse=True)
def matrix(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_problem(matrix := path_lengths())
    return matrix


@pytest.fixture
def only_products(monkeypatch):
    monkeypatch.setattr(own_operator, "_MOST_PRODUCTS", 0)


def operator_of(settings, **sections):
    survey, physics_of = stages(study_of(settings, **sections))
    return physics_of(survey).operator


@pytest.mark.parametrize("sensors", [10, 20])  # fewer rows than columns, and more
def test_a_wrapped_matrix_is_stored_as_that_matrix(sensors):
    write_problem(path_lengths(sensors=sensors))
    assert (operator_of(OPERATOR).matrix != operator_of(MATRIX).matrix).nnz == 0
    assert study_of(OPERATOR).costs.has_spectrum


def test_a_large_operator_is_applied_as_it_is(matrix, only_products):
    operator, rng = operator_of(OPERATOR), np.random.default_rng(0)
    model, data = rng.random(matrix.shape[1]), rng.random(matrix.shape[0])
    assert not hasattr(operator, "matrix") and not study_of(OPERATOR).costs.has_spectrum
    np.testing.assert_allclose(operator @ model, matrix @ model, 1e-6)
    np.testing.assert_allclose(operator.T @ data, matrix.T @ data, 1e-6)
    np.testing.assert_allclose(operator.absolute_column_sums(data), matrix.T @ data, 1e-5)
    ratios = operator.squared_column_sums(data) / (matrix.power(2).T @ data)
    assert ratios.mean() == pytest.approx(1, abs=0.1) and ratios.std() < 0.35


def test_a_dense_transform_is_not_worth_its_entries():
    Path("wrap.py").write_text(COSINES)
    assert not study_of(OPERATOR, grid={"shape": [50, 50]}).setup.has_entries


@pytest.mark.parametrize("shape", [[12, 16], [12, 1, 16], [4, 6, 8]])
def test_the_function_gets_the_shape_as_the_config_has_it(shape):
    Path("wrap.py").write_text(
        f"{WRAPPER}    \n".replace("    G =", f"    assert shape == {tuple(shape)}\n    G =")
    )
    assert operator_of(OPERATOR, grid={"shape": shape}).shape == (400, 192)


def test_its_modules_and_data_files_are_watched(tmp_path):
    Path("helper.py").write_text("WEIGHTS = 'weights.h5'\nopen('calls.log', 'a').close()\n")
    Path("wrap.py").write_text("import helper" + WRAPPER.replace('"G.npz"', '"G" + ".npz"'))
    for name in ("weights.h5", "unrelated.npz"):
        Path(name).touch()
    assert [file.name for file in study_of(OPERATOR).setup.files] == [
        "wrap.py",
        "helper.py",
        "G.npz",
        "weights.h5",
    ]


def test_an_operator_that_is_no_longer_the_stored_one_is_refused(matrix, only_products):
    survey, physics_of = stages(study_of(OPERATOR))
    write_problem(1.001 * matrix)
    with pytest.raises(InputError, match=r"wrap\.py: it gives another operator .* seed them"):
        physics_of(survey)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def operator", "def build", r"wrap\.py: it defines no function `operator\(shape\)`"),
        ("def operator", "raise SystemExit\ndef operator", r"wrap\.py, line 5: SystemExit"),
        ("(shape)", "()", r"wrap\.py: `operator\(shape\)` failed with TypeError"),
        ("return Linear", "Linear", "returned a NoneType. Return a SciPy or PyLops"),
        ("G.npz", "H.npz", r"wrap\.py, line 6: FileNotFoundError"),
        ("G.T @ d", "G.T @ d[::-1]", "fails the dot test"),
        ("G.T @ d", "1.01 * G.T @ d", "fails the dot test"),
        ("G @ m", "G @ m + 1", "fails the dot test"),
        (" lambda d: G.T @ d,", "", "has no adjoint"),
        ("G @ m", "G @ m * float('nan')", "its `matvec` gives NaN or infinity"),
        ("G @ m", "G @ m * 1j", "gives complex numbers"),
        ("G @ m", "(G @ m)[1:]", "`matvec` failed with ValueError"),
        ('"G.npz")', '"G.npz") * 0', "gives only zeros"),
        ('"G.npz")', '"G.npz") * 1e-25', "beyond single precision"),
        ('"G.npz")', '"G.npz").T', r"has the shape \(192, 400\).* It looks transposed"),
        ('"G.npz")', '"G.npz")[:, 1:]', r"each of the 192 cells of the grid \[12, 16\]"),
    ],
)
def test_a_faulty_file_gets_one_message_before_any_job(old, new, message):
    Path("wrap.py").write_text(WRAPPER.replace(old, new))
    with pytest.raises(InputError, match=message):
        study_of(OPERATOR)


@pytest.mark.parametrize(
    ("survey", "sections", "message"),
    [
        (OPERATOR | {"file": "none.py"}, {}, "survey.file: there is no file 'none.py'"),
        ({"kind": "operator"}, {}, "survey.file: missing"),
        ({"file": "wrap.py"}, {}, "survey.kind: missing. Add `kind: operator`"),
        (OPERATOR, {"grid": {}}, "grid.shape: missing"),
        ({"kind": "matrix", "path": "G.npz"}, {}, "`order` on a regular grid.* or else `cells`"),
    ],
)
def test_what_the_config_lacks_is_named(survey, sections, message):
    with pytest.raises(InputError, match=message):
        study_of(survey, **sections)


@pytest.mark.parametrize("settings", [MATRIX, OPERATOR])
def test_unsensed_cells_are_counted_and_masked(matrix, settings, only_products, caplog):
    is_ground = np.indices(SHAPE)[1] >= 3
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (matrix.shape[0], 1))
    write_problem(sparse.csr_array(matrix * signs * is_ground.ravel()))
    survey, physics_of = stages(study := study_of(settings))
    coverage = coverage_dataset(physics_of(survey), FULL)
    assert "No datum senses 36 of the 192 cells" in coverage.notes[0] and coverage.notes[0] in caplog.text
    truth = pattern_dataset(study.config.models["own"].model_dump(), study.setup.grid)
    assert np.array_equal(masked(truth, coverage)["mask"].squeeze(), is_ground)


def test_a_model_that_is_sensed_everywhere_has_no_mask():
    survey, physics_of = stages(study := study_of(MATRIX))
    coverage = coverage_dataset(physics_of(survey), FULL)
    truth = pattern_dataset(study.config.models["own"].model_dump(), study.setup.grid)
    assert "notes" not in coverage.attrs and "mask" not in masked(truth, coverage)


def test_a_fourier_transforms_rounding_senses_no_cell():
    Path("wrap.py").write_text(
        "import numpy as np, pylops\ndef operator(shape):\n"
        "    blur = pylops.signalprocessing.Convolve2D(shape, np.ones((3, 3)), offset=(1, 1), method='fft')\n"
        "    return pylops.Restriction(shape, np.arange(8), axis=1) @ blur"
    )
    survey, physics_of = stages(study_of(OPERATOR))
    assert "senses 84 of the 192" in coverage_dataset(physics_of(survey), FULL).notes[0]


def test_a_pylops_operator_on_the_transposed_grid_is_refused():
    Path("wrap.py").write_text("import pylops\ndef operator(shape):\n    return pylops.Identity(shape[::-1])")
    with pytest.raises(InputError, match=r"`dims` \(16, 12\), but the grid is \[12, 16\]"):
        study_of(OPERATOR)
