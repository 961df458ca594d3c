"""What CF's and Zarr's metadata say about axes and gaps."""

import numpy as np
import pytest
import xarray as xr
import zarr
from numpy.testing import assert_allclose, assert_array_equal

from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.models.from_file import load_model
from tomoreg.readers.volumes.read import read_volume

MODEL = np.arange(1.0, 25, dtype="f4").reshape(4, 3, 2)
XYZ = tuple("xyz")


@pytest.fixture(params=["scipy", "h5netcdf"])
def saved(request, tmp_path):
    def saved(values, dims=XYZ, coords=None, attrs=None):
        """The attributes go into the file as they are, with no packing."""
        dataset = xr.Dataset({"v": (dims, values, attrs)}, coords)
        unmarked = {} if "_FillValue" in (attrs or {}) else {"v": {"_FillValue": None}}
        dataset.to_netcdf(tmp_path / "a.nc", engine=request.param, encoding=unmarked)
        return tmp_path / "a.nc"

    return saved


@pytest.mark.parametrize(
    ("key", "east", "north"),
    [
        *(("units", f"{word}east", f"{word}north") for word in ("degrees_", "degree_")),
        *(("units", f"{word}E", f"{word}N") for word in ("degrees_", "degree_", "degrees", "degree")),
        ("standard_name", "projection_x_coordinate", "projection_y_coordinate"),
        ("standard_name", "grid_longitude", "grid_latitude"),
        ("axis", "X", "Y"),
        ("_CoordinateAxisType", "GeoX", "GeoY"),
        ("long_name", "Longitude; positive east", "Latitude; positive north"),
    ],
)
def test_an_attribute_tells_x_from_y(saved, key, east, north):
    coords = {"i": ("i", [0.0, 1, 2, 3], {key: east}), "j": ("j", [0.0, 1, 2], {key: north})}
    volume = read_volume(saved(MODEL.T, ("k", "j", "i"), coords))
    assert_array_equal(volume.values, MODEL)
    assert volume.description["warnings"] == []


def test_coordinates_given_for_each_cell(saved):
    lon, lat = np.meshgrid([10.0, 11, 12, 13], [2.0, 1, 0])
    coords = {"lon": (("j", "i"), lon), "lat": (("j", "i"), lat)}
    volume = read_volume(saved(MODEL.T[:, ::-1], ("depth", "j", "i"), coords))
    assert_array_equal(volume.values, MODEL)
    assert volume.axes[1].centres.tolist() == [0, 1, 2]


def test_axes_that_nothing_explains_are_a_stated_guess(saved):
    path = saved(MODEL, ("a", "b", "depth"))
    assert "taken as x, y, z" in read_volume(path).description["warnings"][0]
    assert read_volume(path, axes="xyz").description["warnings"] == []


@pytest.mark.parametrize(
    ("name", "attrs", "up"),
    [
        *((name, {}, True) for name in ("radius", "Radius", "radius_km", "r", "heights")),
        ("level", {"standard_name": "height_above_mean_sea_level"}, True),
        ("z", {"long_name": "Elevation"}, True),
        ("z", {"positive": "UP"}, True),
        ("level", {"standard_name": "depth_below_geoid"}, False),
        ("depth_below_topo", {}, False),
        ("depth", {"long_name": "negative elevation"}, False),
        ("z", {}, False),
    ],
)
def test_which_way_the_vertical_points(saved, name, attrs, up):
    volume = read_volume(saved(MODEL.T, (name, "lat", "lon"), {name: (name, [6271.0, 6371], attrs)}))
    assert_array_equal(volume.values, MODEL[..., ::-1] if up else MODEL)
    assert volume.description["z_up"] == up == ("positive up" in volume.description["direction"])


def test_a_depth_is_preferred_to_a_radius_beside_it(saved, tmp_path):
    beside = {"depth": [0.0, 100], "radius": [6371.0, 6271]}
    np.savez(tmp_path / "a.npz", v=MODEL, source_x=[1, 3, 2, 5], **beside)
    labelled = saved(MODEL, ("x", "y", "k"), {name: ("k", values) for name, values in beside.items()})
    for volume in map(read_volume, (tmp_path / "a.npz", labelled)):
        assert_array_equal(volume.values, MODEL)
        assert volume.axes[2].name == "depth"


def test_cells_reach_to_their_bounds(saved):
    coords = {"z": ("z", [5.0, 55], {"bounds": "z_bnds"}), "z_bnds": (("z", "nv"), [[0.0, 10], [10, 100]])}
    loaded = load_model(Grid((4, 3, 1)), path=saved(MODEL, coords=coords))
    assert_allclose(loaded.model[..., 0], MODEL @ [0.1, 0.9], rtol=1e-6)
    assert loaded.extent["z"] == [0, 100]


PACKED = {"scale_factor": np.float32(0.1), "add_offset": np.float32(3)}


@pytest.mark.parametrize(
    ("stored", "attrs", "expected"),
    [
        (np.float32([-9999, 1, 8, 9]), {"valid_range": np.float32([1, 8])}, [np.nan, 1, 8, np.nan]),
        (np.float32([0, 0.1, 0.3, 9]), {"valid_min": 0.1, "valid_max": 0.3}, [np.nan, 0.1, 0.3, np.nan]),
        (np.int16([0, 1, 8, 9]), {"valid_min": np.int16(1)}, [np.nan, 1, 8, 9]),
        (np.float32([0, 1, 8, 9]), {"valid_range": "1, 8"}, [np.nan, 1, 8, np.nan]),
        (np.int16([0, 1, 7, 8]), PACKED | {"valid_range": np.int16([1, 7])}, [np.nan, 3.1, 3.7, np.nan]),
        (np.int16([0, 1, 7, 8]), PACKED | {"valid_range": [3.1, 3.7]}, [np.nan, 3.1, 3.7, np.nan]),
        (
            np.int8([0, 1, -6, -5]),
            {"_Unsigned": "true", "valid_range": np.int8([1, -6])},
            [np.nan, 1, 250, np.nan],
        ),
        (np.float32([999.9, 1, 2, 3]), {"missing_value": 999.9}, [np.nan, 1, 2, 3]),
        (np.int16([-32767, 1, 2, 3]), {}, [np.nan, 1, 2, 3]),
    ],
)
def test_invalid_values_are_gaps(saved, stored, attrs, expected):
    values = read_volume(saved(stored.reshape(4, 1, 1), attrs=attrs)).values
    assert_allclose(values.ravel(), expected, rtol=1e-6)


def test_the_refusal_names_the_valid_range(saved):
    with pytest.raises(InputError, match=r"4 of 24 values are missing.*valid range, 1 to 20"):
        load_model(Grid(MODEL.shape), path=saved(MODEL, attrs={"valid_range": np.float32([1, 20])}))


@pytest.mark.parametrize("kind", ["f4", "i2"])
def test_zarr_2s_default_fill_value_is_no_gap(tmp_path, kind):
    group, values = zarr.open_group(tmp_path / "a.zarr", zarr_format=2), (MODEL * (MODEL > 20)).astype(kind)
    group.create_array("v", data=values, chunks=(1, 3, 2), attributes={"_ARRAY_DIMENSIONS": XYZ})
    group.create_array("x", data=np.arange(4.0), attributes={"_ARRAY_DIMENSIONS": ["x"]})
    loaded = load_model(Grid(MODEL.shape), path=tmp_path / "a.zarr")
    assert_array_equal(loaded.model, values)
    assert "20 values are 0" in loaded.warnings[0]


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    "encoding", [{}, {"_FillValue": -999}, {"dtype": "u1", "scale_factor": 0.5, "_FillValue": 0}]
)
def test_the_gaps_that_xarray_marks_in_zarr_stay_gaps(tmp_path, version, encoding):
    values = np.where(MODEL > 20, np.nan, MODEL)
    dataset = xr.Dataset({"v": (XYZ, values)})
    dataset.to_zarr(tmp_path / "a.zarr", zarr_format=version, encoding={"v": encoding}, consolidated=False)
    assert_array_equal(read_volume(tmp_path / "a.zarr").values, values)
