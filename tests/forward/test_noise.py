import zlib

import numpy as np
import pytest
from scipy import sparse, stats

from tomoreg.forward.noise import draw_noise

SIGNAL = np.linspace(-1, 3, 60_000)
IN_THREES = sparse.csr_array(sparse.kron(sparse.eye(20_000), np.ones((3, 1))))


def test_plain_noise_is_the_released_draw_bit_for_bit():
    signal = SIGNAL.astype(np.float32)
    white = np.random.default_rng([3, zlib.crc32(b"salt"), zlib.crc32(b"full")]).standard_normal(len(signal))
    scale = 0.1 * np.sqrt(np.square(signal, dtype=float).sum() / np.square(white).sum())
    assert np.array_equal(draw_noise(signal, 0.1, 3, "salt", "full"), white * scale)


@pytest.mark.parametrize("degrees", [None, 1, 3])
@pytest.mark.parametrize("groups", [None, IN_THREES])
@pytest.mark.parametrize("sizes", [1.0, abs(SIGNAL)])
def test_every_kind_has_the_stated_norm(degrees, groups, sizes):
    noise = draw_noise(SIGNAL, 0.07, 0, degrees_of_freedom=degrees, shared=0.3, groups=groups, sizes=sizes)
    assert np.linalg.norm(noise) == pytest.approx(0.07 * np.linalg.norm(SIGNAL), rel=1e-12)


@pytest.mark.parametrize("degrees", [3, 6])
def test_students_noise_has_the_stated_tails(degrees):
    size = abs(draw_noise(SIGNAL, 0.1, 0, degrees_of_freedom=degrees))
    expected = stats.t.ppf(0.995, degrees) / stats.t.ppf(0.75, degrees)
    assert np.quantile(size, 0.99) / np.median(size) == pytest.approx(expected, rel=0.04)


def test_proportional_noise_has_one_relative_size():
    small, large = np.split(draw_noise(SIGNAL, 0.1, 0, sizes=abs(SIGNAL)) / SIGNAL, 2)
    assert (small.std(), large.std()) == pytest.approx((0.1, 0.1), rel=0.02)


@pytest.mark.parametrize("degrees", [None, 8])
def test_shared_noise_has_the_stated_covariance(degrees):
    noise = draw_noise(SIGNAL, 0.1, 0, degrees_of_freedom=degrees, shared=0.3, groups=IN_THREES)
    expected = 0.7 * np.eye(6) + 0.3 * np.kron(np.eye(2), np.ones((3, 3)))
    np.testing.assert_allclose(np.corrcoef(noise.reshape(-1, 6).T), expected, atol=0.035)
