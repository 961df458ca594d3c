import numpy as np
import pytest
from pydantic import ValidationError

from tomoreg.config.models import SaltDome
from tomoreg.models.generated import LENS_FRACTION, salt_body, salt_model, smooth_background

SHAPE = (32, 32, 32)


def dome(**keys):
    return salt_model(SHAPE, SaltDome(**keys).model_dump())


def test_the_default_dome_is_its_body_plus_its_background_to_the_bit():
    expected, volumes = salt_body(SHAPE, 4) + smooth_background(SHAPE, 4, 0.1, 2.0), dome(seed=4)
    assert volumes["model"].tobytes() == expected.tobytes()
    assert np.array_equal(volumes["body"], salt_body(SHAPE, 4))


@pytest.mark.parametrize("seed", range(3))
def test_two_bodies_have_their_own_contrasts(seed):
    volumes = dome(seed=seed, contrast=2, second_contrast=-0.5, background=0)
    assert np.array_equal(volumes["model"] == 2, salt_body(SHAPE, seed))
    assert np.mean(volumes["model"] == -0.5) == pytest.approx(LENS_FRACTION, rel=0.1)
    assert np.array_equal(volumes["body"], volumes["model"] != 0)


def test_without_a_contrast_the_model_is_its_background():
    volumes = dome(contrast=0, background=0.3)
    assert "body" not in volumes
    assert volumes["model"].std() == pytest.approx(0.3)


def test_half_the_smoothing_doubles_the_slopes():
    rough, smooth = (np.diff(dome(smoothing=length)["background"]).std() for length in (2, 4))
    assert rough / smooth == pytest.approx(2, rel=0.2)


def test_an_empty_model_is_refused():
    with pytest.raises(ValidationError, match="leaves no model"):
        SaltDome(contrast=0, background=0)
