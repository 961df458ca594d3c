import numpy as np
import pytest
import xarray as xr

from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.models.from_file import load_model

SIGNED = np.random.default_rng(0).uniform(-3, 3.1, (4, 5, 6))
KMS = 4 + SIGNED / 10
BLOCK = np.pad(np.full((2, 1, 2), 0.05), [(1, 1), (2, 2), (2, 2)])


@pytest.fixture
def load(tmp_path):
    def load(values, name="m", attrs=None, **options):
        xr.Dataset({name: (tuple("xyz"), values, attrs)}).to_netcdf(tmp_path / "a.nc", engine="scipy")
        return load_model(Grid((2, 2, 2)), path=tmp_path / "a.nc", **options)

    return load


@pytest.mark.parametrize("reference", ["mean", "layer-mean", 3])
@pytest.mark.parametrize(
    ("values", "options", "sign"),
    [
        (SIGNED + 1, {}, "values are negative"),
        (np.where(np.arange(6) < 3, abs(SIGNED), -abs(SIGNED)), {"crop": {"z": [0, 2]}}, "are negative"),
        (abs(SIGNED), {"attrs": {"units": "%"}}, "its unit is '%'"),
        (abs(SIGNED), {"name": "dlnVs"}, "named 'dlnVs'"),
        (abs(SIGNED), {"attrs": {"long_name": "P-wave anomaly"}}, "described as"),
        (BLOCK, {}, "116 of 120 values are zero"),
        (np.where(BLOCK, -999, KMS), {}, "4 of 120 values are negative.*`missing`"),
    ],
)
def test_a_file_that_holds_no_velocities_is_refused(load, values, options, sign, reference):
    with pytest.raises(InputError, match=rf"a\.nc: `perturbation` needs positive velocities.*{sign}"):
        load(values, perturbation=reference, **options)


@pytest.mark.parametrize(("values", "reference"), [(KMS, 4000), (1000 * KMS, 4), (1000 * KMS / 0.3048, 4000)])
def test_a_reference_in_another_unit_is_refused(load, values, reference):
    with pytest.raises(InputError, match=f"`perturbation` is {reference}, but the values run.*file's unit"):
        load(values, perturbation=reference)


def test_velocities_pass_whatever_their_gaps_and_title(load):
    attrs = {"units": "km/s", "long_name": "Vs, the reference plus its perturbation"}
    loaded = load(np.where(BLOCK, -999, 4.4), "vs", attrs, perturbation=4, missing=-999, fill="nearest")
    np.testing.assert_allclose(loaded.model, 0.1, rtol=1e-5)
    assert (loaded.perturbation_reference, loaded.warnings) == (4, [])
    assert load(KMS, "vp_with_anomaly", perturbation="mean").warnings == []
    assert "Check that" in load(KMS, perturbation=2).warnings[0]
    assert "-100%" in load(np.where(BLOCK, 0, KMS), perturbation="mean").warnings[0]


@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        (KMS, {"perturbation": "mean"}, "velocity"),
        (1 / KMS, {"perturbation": "mean", "attrs": {"units": "s/km"}}, "slowness"),
        (KMS, {"perturbation": "mean", "name": "rho"}, ""),
        (SIGNED, {"name": "dvp", "attrs": {"units": "%"}}, "velocity"),
        (SIGNED, {"name": "ds", "attrs": {"long_name": "slowness perturbation"}}, "slowness"),
        (SIGNED, {}, ""),
        (KMS, {"name": "vs"}, ""),
    ],
)
def test_what_the_perturbation_is_of(load, values, options, expected):
    assert load(values, **options).perturbation_of == expected
