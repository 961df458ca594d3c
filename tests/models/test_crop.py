import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.models.from_file import load_model

GLOBES = {
    "cells from -180": np.arange(-175, 180, 10),
    "cells from 0": np.arange(5, 360, 10),
    "westward": np.arange(175, -180, -10),
    "rolled": np.r_[5:180:10, -175:0:10],
    "both ends": np.arange(-175, 186, 10),
}


@pytest.fixture
def load(tmp_path):
    def load(longitudes, count, name="longitude", attrs=None, **crop):
        """Each cell holds its own longitude, from 0 to 360."""
        values = np.mod(longitudes, 360.0)[:, None, None] * np.ones((1, 2, 2))
        coords = {name: (name, longitudes, attrs), "lat": [0, 1], "radius": [6000, 6100]}
        xr.Dataset({"v": (tuple(coords), values)}, coords).to_netcdf(tmp_path / "a.nc", engine="scipy")
        loaded = load_model(Grid((count, 1, 1)), path=tmp_path / "a.nc", crop=crop)
        return loaded.model.values.ravel().tolist(), loaded.attrs

    return load


@pytest.mark.parametrize("globe", GLOBES)
@pytest.mark.parametrize(
    ("crops", "kept", "extent"),
    [
        ([[160, -160], [160, 200], [-200, -160], [165, -165]], [165, 175, 185, 195], [160, 200]),
        ([[340, 20], [-20, 20], [340, 380]], [345, 355, 5, 15], [340, 380]),
        ([[-120, -80], [240, 280], [240, -80]], [245, 255, 265, 275], [240, 280]),
    ],
)
def test_a_crop_of_the_globe_in_either_convention(load, globe, crops, kept, extent):
    for crop in crops:
        values, attrs = load(GLOBES[globe], 4, x=crop)
        assert (values, attrs["warnings"]) == (kept, [])
        first, last = attrs["extent"]["x"]
        assert (first % 360, last - first) == (extent[0], 40) and -180 <= first < last <= 360


def test_the_whole_globe_in_the_other_convention_has_each_cell_once(load):
    assert load(np.arange(0, 360, 90), 4, x=[-180, 180])[0] == [180, 270, 0, 90]
    assert load(np.arange(0, 360, 90), 4, x=[0, 360])[0] == [0, 90, 180, 270]
    assert load(np.arange(-180, 181, 90), 3, x=[90, -90])[0] == [90, 180, 270]


@pytest.mark.parametrize(
    "stored", [[165, 175, -175, -165], [-175, -165, 165, 175], [165, 175, 185, 195], [-165, -175, 175, 165]]
)
def test_a_region_across_the_date_line(load, stored):
    values, attrs = load(stored, 4)
    assert (values, attrs["extent"]["x"]) == ([165, 175, 185, 195], [160, 200])
    for crop in ([170, -170], [170, 190], [-190, -170], [190, 170]):
        assert load(stored, 2, lon=crop)[0] == [175, 185]


def test_a_region_wider_than_a_hemisphere_is_joined(load):
    assert load(np.r_[-180:-59:20, 100:181:20], 11)[0] == list(range(100, 301, 20))


def test_a_longitude_is_also_known_by_its_unit(load):
    assert load(GLOBES["cells from -180"], 2, "xc", {"units": "degreeE"}, xc=[170, -170])[0] == [175, 185]
    assert load(GLOBES["cells from -180"], 2, "lon", {"units": "decimal degrees"}, x=[170, 190])[0] == [
        175,
        185,
    ]
    assert "name it so" in load(GLOBES["cells from -180"], 2, "x", x=[170, -170])[1]["warnings"][0]


def test_reversed_bounds_that_could_mean_either_side_say_which_was_taken(load):
    values, attrs = load(GLOBES["cells from 0"], 2, x=[30, 10])
    assert values == [15, 25] and "taken as [10, 30]" in attrs["warnings"][0]
    values, attrs = load(GLOBES["cells from -180"], 20, x=[100, -60])
    assert_allclose(values, np.arange(105, 300, 10))
    assert "taken as [100, 300]" in attrs["warnings"][0]


@pytest.mark.parametrize(
    ("crop", "message"),
    [
        ({"x": [-100, 120]}, "both ends of the file"),
        ({"x": [0, 50]}, "holds no cell"),
        ({"depth": [0, 50]}, "unknown key 'depth'.*longitude, lat, radius"),
        ({"x": [110, 150], "lon": [110, 150]}, "one axis"),
    ],
)
def test_a_crop_that_cannot_be_met(load, crop, message):
    with pytest.raises(InputError, match=rf"a\.nc.*{message}"):
        load(np.arange(100, 301, 10), 2, **crop)


def test_a_crop_by_the_files_own_names(load):
    attrs = load(np.arange(100, 301, 10), 2, latitude=[1, 1], radius=[6050, 6150])[1]
    assert (attrs["extent"]["y"], attrs["extent"]["z"]) == ([0.5, 1.5], [6150, 6050])
