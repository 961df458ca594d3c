"""Each fused pass against its plain form."""

import numpy as np
import pytest
from scipy import fft

from tomoreg.native.moduli import clamp, modulus, shrink
from tomoreg.native.vectors import combine, dot
from tomoreg.transforms.catalog import make_frame
from tomoreg.transforms.differences import Differences, cosine_transform, inverse_cosine_transform
from tomoreg.transforms.separable import Separable

pytestmark = pytest.mark.parametrize("dtype", ["f4", "f8"])


def normal(shape, dtype, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(dtype)


def assert_same(ours, plain):
    assert (ours.shape, ours.dtype) == (plain.shape, plain.dtype)
    np.testing.assert_allclose(ours, plain, rtol=0, atol=50 * np.finfo(plain.dtype).eps)


@pytest.mark.parametrize("shape", [(1, 5), (2, 2049), (3, 50, 2, 1000), (6, 1)])
def test_moduli(shape, dtype):
    v = normal(shape, dtype)
    v[:, -1] = 0
    size = np.linalg.norm(v, axis=0)
    assert_same(modulus(v), size)
    for radius in (0.0, 0.8, np.abs(normal(shape[1:], dtype, 1))):
        within = v * np.minimum(1, radius / np.where(size, size, 1))
        assert_same(clamp(v, radius), within)
        assert_same(shrink(v, radius), v - within)
        assert not shrink(v, radius)[:, size < radius].any()


def test_a_nan_is_not_thresholded_away(dtype):
    assert np.isnan(shrink(np.array([[np.nan, 1]], dtype), 0.5)[0, 0])


def test_sums_of_several_pieces(dtype):
    x, y, z = normal((3, 600_001), dtype)
    assert_same(combine(0.5, x, -1, y, 0.25, z), 0.5 * x - y + 0.25 * z)
    assert dot(x, y) == pytest.approx(x.astype(float) @ y.astype(float), rel=1e-10)


@pytest.mark.parametrize("shape", [(5, 4, 3), (7, 1, 6), (1, 1, 4), (4, 3, 1), (1, 1, 1), (40, 60, 50)])
def test_the_gradient_and_its_adjoint(shape, dtype):
    differences, model, field = (
        Differences(shape, (1, 2, 0.5)),
        normal(shape, dtype),
        normal((3, *shape), dtype),
    )
    assert_same(
        differences.gradient(model), np.stack([differences.backward(model, axis) for axis in range(3)])
    )
    plain = sum(differences.backward_adjoint(field[axis], axis) for axis in range(3))
    assert_same(differences.gradient_adjoint(field), plain)


@pytest.mark.parametrize("shape", [(5, 4, 3), (7, 1, 6)])
def test_cosines(shape, dtype):
    model = normal(shape, dtype)
    assert_same(cosine_transform(model), fft.dctn(model, norm="ortho"))
    assert_same(inverse_cosine_transform(model), fft.idctn(model, norm="ortho"))


@pytest.mark.parametrize(
    "shape", [(40, 33, 70), (70, 90, 50), (50, 1, 40), (45, 50, 1), (1, 40, 35), (3, 2, 4)]
)
@pytest.mark.parametrize("filled", [0.03, 0.2, 1])
def test_a_matrix_along_each_axis(shape, filled, dtype, monkeypatch):
    rng = np.random.default_rng(0)
    matrices = [rng.uniform(-1, 1, (n + 7, n)) / n * (rng.random((n + 7, n)) < filled) for n in shape]
    product, volume = Separable(matrices), normal(shape, dtype)
    image = product(volume)
    assert_same(image, np.einsum("ai,bj,ck,ijk->abc", *matrices, volume, optimize=True).astype(dtype))
    plain = np.einsum("ai,bj,ck,abc->ijk", *matrices, normal(product.shape, dtype), optimize=True)
    assert_same(product.transposed(normal(product.shape, dtype)), plain.astype(dtype))
    monkeypatch.setattr("tomoreg.native.threads.thread_count", lambda: 3)
    assert np.array_equal(product(volume), image)


@pytest.mark.parametrize("shape", [(16, 12, 9), (13, 1, 20)])
@pytest.mark.parametrize("empty", [0, 1])
def test_a_dual_tree_with_an_empty_level(shape, empty, dtype):
    frame = make_frame("dt", shape)
    whole = normal((2, len(frame.scales)), dtype)
    rest = whole * (frame.scales != empty)
    assert_same(frame.synthesize(rest), frame.synthesize(rest + whole) - frame.synthesize(whole))
