from functools import cache

import numpy as np
import pytest
from problems import distance, small_symmetric

from tomoreg import invert
from tomoreg.forward.noise import draw_noise
from tomoreg.methods.two_phase import estimate_contrast
from tomoreg.models.generated import salt_background, salt_body


@pytest.mark.parametrize(("contrast", "level"), [(1.0, 0.0), (-2e-4, 5e-4), (300.0, 2000.0)])
def test_the_contrast_is_found_in_any_units_and_of_either_sign(contrast, level):
    body, background = salt_body((32,) * 3, 3), salt_background((32,) * 3, 3)
    shrunk = level + 0.7 * contrast * body  # as total variation leaves it
    model = level + contrast * (body + background)
    assert estimate_contrast(shrunk, model) == pytest.approx(contrast, rel=0.08)


def test_a_featureless_model_has_no_contrast():
    assert estimate_contrast(np.ones((5, 5, 5)), np.ones((5, 5, 5))) == 0


@cache
def error_of(method, sign, **options):
    operator, shape = small_symmetric(24, 12).operator, (24,) * 3
    truth = sign * (salt_body(shape, 3) + salt_background(shape, 3))
    clean = operator @ truth.ravel()
    noise = sign * draw_noise(clean, 0.1, 0)
    known = {"shape": shape, "noise_norm": np.linalg.norm(noise), "options": options}
    fit = invert(operator, clean + noise, method, iterations="converged", **known)
    assert fit.reached
    assert fit.certificate_kind == ("optimality residual" if method == "tv" else "stationarity residual")
    return distance(fit.model, truth)


def test_two_phase_beats_tv_on_a_salt_dome_with_or_without_its_contrast():
    assert error_of("two-phase", 1, contrast=1) < error_of("tv", 1)
    assert error_of("two-phase", 1) < error_of("tv", 1)


def test_a_slow_body_is_found_as_well_as_a_fast_one():
    assert error_of("two-phase", -1) == pytest.approx(error_of("two-phase", 1), rel=1e-3)
