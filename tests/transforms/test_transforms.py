import numpy as np
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import assert_adjoint, distance
from scipy import ndimage

from tomoreg.models.generated import checkerboard
from tomoreg.transforms.catalog import frame_names, make_frame
from tomoreg.transforms.differences import Differences, cosine_transform, inverse_cosine_transform
from tomoreg.transforms.dual_tree import first_level_filters
from tomoreg.transforms.orthogonal import d4_level, periodic_level

shapes = st.tuples(*[st.integers(1, 20)] * 3)


def volume(shape, dtype=np.float64):
    return np.random.default_rng(0).standard_normal(shape).astype(dtype)


def assert_tight(name, shape, dtype):
    frame, model = make_frame(name, shape), volume(shape, dtype)
    coefficients = frame.analyse(model)
    assert coefficients.dtype == frame.synthesize(coefficients).dtype == dtype
    assert coefficients.shape[1] == len(frame.scales)
    assert distance(frame.synthesize(coefficients), model) < 1e-5
    assert_adjoint(frame.analyse, frame.synthesize, model)


@pytest.mark.parametrize("name", ["haar", "d4", "dt", "sym4", "curvelet"])
@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(shape=shapes)
def test_every_frame_is_tight_with_an_exact_adjoint_on_any_grid(name, shape):
    assert_tight(name, shape, np.float32)


@pytest.mark.parametrize("name", ["haar", "d4", "dt", "curvelet"])
@pytest.mark.parametrize("shape", [(30, 26, 22), (33, 1, 70)])
def test_frames_in_double_precision_on_awkward_grids(name, shape):
    assert_tight(name, shape, np.float64)


def test_every_offered_family_is_orthogonal():
    for name in set(frame_names()) - {"d4", "dt", "curvelet"}:
        np.testing.assert_allclose(periodic_level(name, 8) @ periodic_level(name, 8).T, np.eye(8), atol=1e-9)


@pytest.mark.filterwarnings("ignore:Level value")
@pytest.mark.parametrize(("name", "levels"), [("haar", 4), ("sym4", 3)])
def test_pyramids_equal_pywavelets(name, levels):
    model = volume((32, 32, 32))
    expected, _ = pywt.coeffs_to_array(pywt.wavedecn(model, name, "periodization", levels))
    assert distance(make_frame(name, model.shape).analyse(model), expected) < 1e-12


@pytest.mark.parametrize("n", [8, 10, 64])
def test_d4_is_orthogonal_and_is_db2_in_the_interior(n):
    level, signal = d4_level(n), volume(n)
    np.testing.assert_allclose(level @ level.T, np.eye(n), atol=1e-13)
    expected = np.array(pywt.dwt(signal, "db2", "periodization"))
    np.testing.assert_allclose((level @ signal).reshape(2, -1)[:, 2:-2], expected[:, 2:-2], atol=1e-13)


@pytest.mark.parametrize(("levels", "count"), [(3, 512), (4, 64)])
def test_the_checkerboards_haar_coefficients(levels, count):
    coefficients = make_frame("haar", (64,) * 3, levels).analyse(checkerboard((64,) * 3, 8))
    assert np.count_nonzero(np.abs(coefficients) > 1e-3) == count


@pytest.mark.parametrize(
    ("name", "n", "levels"), [("d4", 64, 3), ("d4", 16, 2), ("haar", 64, 4), ("dt", 64, 4), ("dt", 8, 3)]
)
def test_levels_adapt_to_the_grid(name, n, levels):
    assert make_frame(name, (n, n, n)).scales.max() == levels


def test_the_dual_tree_has_the_coefficients_of_dtcwt(monkeypatch):
    def asfarray(a, dtype=float):
        return np.asarray(a, dtype if np.issubdtype(dtype, np.inexact) else float)

    monkeypatch.setattr(np, "asfarray", asfarray, raising=False)
    monkeypatch.setattr(np, "issubsctype", np.issubdtype, raising=False)
    import dtcwt

    low, high = first_level_filters()
    model = volume((16, 32, 16))
    expected = dtcwt.Transform3d((low, low, high, high), "qshift_b").forward(model, nlevels=3)
    frame = make_frame("dt", model.shape, 3)
    real, imaginary = frame.analyse(model)
    for scale, band in enumerate([*expected.highpasses, expected.lowpass]):
        ours = (real + 1j * imaginary)[frame.scales == scale]
        np.testing.assert_allclose(np.sort_complex(ours), np.sort_complex(band.ravel()), atol=1e-9)


def test_curvelets_do_not_join_opposite_faces():
    frame, spike = make_frame("curvelet", (32, 32, 32)), np.zeros((32, 32, 32))
    spike[0, 16, 16] = 1
    fine = np.abs(frame.synthesize(frame.analyse(spike) * (frame.scales == 0)))
    assert fine[-1].max() < 0.2 * fine[1].max()


@settings(max_examples=20, deadline=None, derandomize=True, database=None)
@given(shape=shapes, spacing=st.tuples(*[st.floats(0.5, 3)] * 3))
def test_differences_have_exact_adjoints_and_a_known_spectrum(shape, spacing):
    differences, model = Differences(shape, spacing), volume(shape)
    assert_adjoint(differences.gradient, differences.gradient_adjoint, model, 1e-12)
    assert_adjoint(differences.strain, differences.strain_adjoint, volume((3, *shape)), 1e-12)
    assert_adjoint(differences.laplacian, differences.laplacian, model, 1e-12)
    by_cosines = inverse_cosine_transform(differences.squared_wavenumbers() * cosine_transform(model))
    np.testing.assert_allclose(
        by_cosines, differences.gradient_adjoint(differences.gradient(model)), atol=1e-10
    )
    assert differences.squared_wavenumbers().max() <= differences.norm**2


def test_the_laplacian_is_the_model_less_the_mean_of_its_mirrored_neighbours():
    model = volume((5, 6, 7))
    assert (
        distance(Differences(model.shape).laplacian(model), -ndimage.laplace(model, mode="reflect") / 6)
        < 1e-12
    )


def test_a_plane_has_a_physical_gradient_and_no_strain():
    differences = Differences((4, 5, 6), (1.0, 2.0, 4.0))
    plane = np.tensordot([1.0, 2.0, 4.0], np.indices((4, 5, 6)), 1)
    np.testing.assert_allclose(differences.gradient(plane)[:, 1:, 1:, 1:], 1)
    np.testing.assert_allclose(differences.strain(differences.gradient(plane)), 0, atol=1e-12)
