import re

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from shared_files import shared

from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.models.from_file import load_model, read_model
from tomoreg.models.generated import smooth_background

MODEL = np.random.default_rng(0).uniform(1, 2, (6, 8, 10)).astype(np.float32)
SALT_CROP = {"x": [3300, 11900], "y": [2300, 10900], "z": [0, 3600]}


@pytest.fixture
def load(tmp_path):
    def load(values, shape=None, coords=None, **options):
        np.savez(tmp_path / "model.npz", v=values, **coords or {})
        return load_model(Grid(shape or np.shape(values)), path=tmp_path / "model.npz", **options)

    return load


def column(values):
    return np.array(values, dtype=float).reshape(1, 1, -1)


def test_coarsening_takes_block_means_and_conserves_the_mean(load):
    blocks = MODEL.reshape(3, 2, 2, 4, 5, 2).mean(axis=(1, 3, 5))
    assert_allclose(load(MODEL, (3, 2, 5)).model, blocks, rtol=1e-6)
    assert load(MODEL, (5, 3, 7)).model.mean() == pytest.approx(MODEL.mean(), rel=1e-6)


def test_coarsening_does_not_alias(load):
    stripes = column(2 + (-1) ** np.arange(210))
    assert_allclose(load(stripes, (1, 1, 10)).model, 2, atol=1.001 / 21)


def test_refining_is_linear_and_does_not_overshoot(load):
    assert_allclose(load(column([0, 4, 12]), (1, 1, 6)).model[0, 0], [0, 1, 3, 6, 10, 12], atol=1e-6)


def test_uneven_cells_count_by_their_size(load):
    loaded = load(column([1, 2, 4]), (1, 1, 1), {"z": [0, 1, 3, 8]})
    assert loaded.model.item() == (1 + 2 * 2 + 5 * 4) / 8


def test_crop_by_indices_and_by_coordinates(load):
    assert_array_equal(load(MODEL, (3, 8, 10), crop={"x": [1, 3]}).model, MODEL[1:4])
    heights = {"elevation": 100 - 10.0 * np.arange(10)}
    for bounds in ([60, 90], [95, 55]):
        loaded = load(MODEL, (6, 8, 4), heights, crop={"z": bounds})
        assert_array_equal(loaded.model, MODEL[..., 1:5])
        assert loaded.attrs["extent"]["z"] == [95, 55]


@pytest.mark.parametrize(("fill", "expected"), [(7, [7, 7]), ("nearest", [1, 5]), ("layer-mean", [3, 3])])
def test_missing_values_are_filled(load, fill, expected):
    values = np.array([np.nan, 1, 3, 5, -999.25]).reshape(5, 1, 1) * np.ones(2)
    loaded = load(values, missing=-999.25, fill=fill)
    assert loaded.model.values[:, 0, 0].tolist() == [expected[0], 1, 3, 5, expected[1]]
    assert loaded.attrs["filled"] == 4


@pytest.mark.parametrize(
    ("reference", "v0"), [("mean", MODEL.mean()), ("layer-mean", MODEL.mean((0, 1))), (2, 2)]
)
def test_perturbation(load, reference, v0):
    assert_allclose(load(MODEL, perturbation=reference).model, (MODEL - v0) / v0, atol=1e-6)


def test_the_salt_mask_is_taken_before_resampling(load):
    loaded = load(column([5, 5, 0, 0, 0, 99]), (1, 1, 2), salt={"threshold": 5, "seed": 3})
    assert loaded.body.dtype == bool and loaded.body.values.ravel().tolist() == [True, False]
    assert_array_equal(loaded.background, smooth_background((1, 1, 2), 3, 0.1, 4))
    assert_array_equal(loaded.model, loaded.body + loaded.background)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (column([1, np.nan, np.inf]), {}, "2 of 3 values are missing.*`fill`"),
        (column([1, np.nan]), {"fill": "layer-mean"}, "layer 2 from the top"),
        (column([np.nan, np.nan]), {"fill": 1}, "every value"),
        (MODEL, {"fill": "neares"}, "Did you mean 'nearest'"),
        (0 * MODEL, {}, "all zero"),
        (np.ones((7, 7, 1)) * [0.1, 0.7], {"perturbation": "layer-mean", "shape": (3, 5, 3)}, "all zero"),
        (MODEL - 2, {"perturbation": "mean"}, "positive velocities"),
        (MODEL, {"perturbation": 0}, "`perturbation` cannot be"),
        (MODEL, {"salt": {"threshold": 3}}, "mask empty"),
        (MODEL, {"salt": {"threshold": 1.5}, "perturbation": "mean"}, "Keep one"),
        (MODEL, {"crop": {"z": [20, 30]}}, "runs from 0 to 9"),
        (MODEL, {"crop": {"depth": [0, 1]}}, "unknown key 'depth'"),
    ],
)
def test_a_bad_model_is_refused_with_its_cause(load, values, options, message):
    with pytest.raises(InputError, match=rf"model\.npz.*{message}"):
        load(values, **options)


def test_pnw10_loads_the_right_way_up():
    path = shared("data/PNW10-S_kmps.nc")
    loaded = load_model(Grid((53, 109, 41)), path=path)
    with xr.open_dataset(path) as source:
        assert_array_equal(
            loaded.model, source.vs.sortby("longitude").transpose("longitude", "latitude", "depth")
        )
    assert loaded.attrs["flipped"] == ["x"]
    layers = load_model(Grid((16, 16, 16)), path=path).model.mean(("x", "y"))
    assert layers[0] < 3 and layers[-1] > 4.2


def test_the_stretched_salt_velocities_load_the_right_way_up():
    path, grid = shared("data/seg_eage_salt_velocity.npz"), Grid((32, 32, 64))
    with pytest.raises(InputError, match="8192 of 180224 values are missing"):
        load_model(grid, path=path)
    model = load_model(grid, path=path, fill="nearest").model.values
    assert_allclose(model[..., 0], 1500, rtol=0.02)  # the sea
    assert model[..., -1].min() > 1800
    assert model.max() == pytest.approx(4482, abs=1)


def test_the_salt_recipe_matches_the_published_mask():
    path, mask = shared("data/seg_eage_salt_velocity.npz"), np.load(shared("data/seg_eage_salt_mask.npy")) > 0
    body = load_model(Grid((64, 64, 64)), path=path, crop=SALT_CROP, salt={"threshold": 4400}).body.values
    assert (body & mask).sum() / (body | mask).sum() > 0.99


def test_the_model_says_what_was_kept_in_the_files_own_terms():
    crop = {"lon": [237, 240], "Depth": [10, 50]}
    path = shared("data/PNW10-S_kmps.nc")
    attrs = load_model(Grid((4, 4, 4)), path=path, crop=crop, perturbation="layer-mean").attrs
    assert attrs["axis_names"] == {"x": "longitude", "y": "latitude", "z": "depth"}
    assert attrs["axis_units"] == {"x": "°E", "y": "°N", "z": "km"}
    assert (
        "longitude -123.05 to -119.95 °E; latitude 38.15 to 49.05 °N; depth 8.75 to 51.25 km" in attrs["kept"]
    )
    assert (attrs["z_up"], attrs["perturbation_of"], attrs["warnings"]) == (False, "velocity", [])


@pytest.mark.parametrize(
    ("values", "options", "warning"),
    [
        (MODEL, {"missing": -999}, "`missing` has no effect"),
        (column([2000, -999.25, 3000]), {}, "1 values are -999.25.*`missing: -999.25`"),
        (column([2000, 99999, 3000]), {}, "1 values are 99999"),
        (MODEL, {"crop": {"z": [0, 900]}}, "past the file's edge, so only -0.5 to 9.5"),
        (MODEL[:, 0], {"crop": {"y": [0, 1]}, "shape": (6, 1, 10)}, "`crop.y` has no effect"),
        (MODEL, {"salt": {"threshold": 1.5, "background": 0, "seed": 4}}, "`salt.seed` has no effect"),
    ],
)
def test_what_may_be_a_mistake_gets_a_warning(load, values, options, warning):
    (said,) = load(values, **options).attrs["warnings"]
    assert re.search(rf"model\.npz.*{warning}", said)


def test_a_value_that_only_resembles_a_mark_gets_no_warning(load):
    assert load(column([500, 800, 950, 999])).attrs["warnings"] == []


def test_a_model_in_its_own_coordinates_keeps_its_air(tmp_path):
    np.savez(tmp_path / "a.npz", v=[[1, np.nan], [2, 3], [4, -9]], x=[0, 5, 10], elevation=[7, 8])
    section = read_model(path=tmp_path / "a.npz", missing=-9, crop={"x": [0, 10]})
    assert_array_equal(section.values[:, 0], [[np.nan, 1], [3, 2], [np.nan, 4]])
    assert [None if axis is None else axis.tolist() for axis in section.centres] == [[0, 5, 10], None, [8, 7]]


@pytest.mark.parametrize("name", ["a.nc", "a.npz"])
def test_a_map_in_its_own_coordinates(tmp_path, name):
    lon, lat = np.arange(-135.0, 180, 90), np.array([10.0, 0, -10])
    values = lon % 360 + lat[:, None]
    xr.Dataset({"v": (("lat", "lon"), values)}, {"lon": lon, "lat": lat}).to_netcdf(tmp_path / "a.nc")
    np.savez(tmp_path / "a.npz", v=values, lon=lon, lat=lat)
    found = read_model(path=tmp_path / name, is_map=True, crop={"lon": [90, -90]})
    assert (found.centres[0].tolist(), found.centres[1].tolist()) == ([135, 225], [-10, 0, 10])
    assert_array_equal(found.values[..., 0], [[125, 135, 145], [215, 225, 235]])
