import json

import h5py
import numpy as np
import pytest
import segyio
import xarray as xr
import zarr
from file_writers import mat73
from numpy.testing import assert_array_equal
from scipy.io import savemat

from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.models.from_file import load_model
from tomoreg.readers.volumes.read import volume_bytes

MODEL = np.random.default_rng(0).uniform(1, 2, (4, 5, 6)).astype(np.float32)
GRID = Grid(MODEL.shape)
X, Y, Z = 10.0 * np.arange(4), 40 + 0.1 * np.arange(5), 5.0 * np.arange(6)
NAMED = xr.Dataset({"v": (("lon", "lat", "depth"), MODEL)}, {"lon": X, "lat": Y, "depth": Z})
SCRAMBLED = NAMED.transpose("depth", "lon", "lat").isel(lat=slice(None, None, -1), depth=[2, 0, 1, 5, 4, 3])


def segy(path, places, endian="big", numbered=True):
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount, spec.endian = 5, Z, len(places), endian
    with segyio.create(str(path), spec) as file:
        for trace, (i, j) in enumerate(places):
            file.header[trace] = {189: 100 + i, 193: 7 + 2 * j} if numbered else {189: 0}
            file.trace[trace] = MODEL[i, j]


def meshgrid(path):
    savemat(path, dict(zip("XYZ", np.meshgrid(X, Y, Z), strict=True), v=MODEL.transpose(1, 0, 2)))


def upward(name, values, **attrs):
    return NAMED.rename(depth=name).assign_coords({name: (name, values, attrs)}).sortby(name)


PLACES = list(np.ndindex(4, 5))
WRITERS = {
    "a.npy": (lambda p: np.save(p, MODEL), {}),
    "zxy.npy": (lambda p: np.save(p, MODEL.transpose(2, 0, 1).astype(">f8")), {"axes": "zxy"}),
    "extra.npy": (lambda p: np.save(p, MODEL[None, ..., None]), {}),
    "a.npz": (lambda p: np.savez(p, v=MODEL, note="a", step=2.0), {}),
    "two.npz": (lambda p: np.savez(p, vp=MODEL, vs=-MODEL), {"variable": "vp"}),
    "vectors.npz": (lambda p: np.savez(p, v=MODEL.T[::-1], x=X, y=Y, z=Z[::-1]), {}),
    "edges.npz": (lambda p: np.savez(p, v=MODEL[::-1], x=-np.arange(5), y=np.arange(6), z=np.arange(7)), {}),
    "a.mat": (lambda p: savemat(p, {"v": MODEL[:, ::-1], "y": Y[::-1], "note": "a"}), {}),
    "meshgrid.mat": (meshgrid, {}),
    "v73.mat": (lambda p: mat73(p, v=MODEL), {}),
    "vectors73.mat": (lambda p: mat73(p, v=MODEL[..., ::-1], elevation=Z), {}),
    "3.nc": (lambda p: SCRAMBLED.to_netcdf(p, engine="scipy"), {}),
    "4.nc": (lambda p: SCRAMBLED.expand_dims(time=[0]).to_netcdf(p, engine="h5netcdf"), {}),
    "elevation.nc": (lambda p: upward("elevation", 9 - Z).to_netcdf(p), {}),
    "positive.nc": (lambda p: upward("level", 99 - Z, positive="up").to_netcdf(p), {}),
    "negative.nc": (lambda p: upward("z", -Z).to_netcdf(p), {}),
    "dateline.nc": (lambda p: NAMED.assign_coords(lon=[165, 175, -175, -165]).to_netcdf(p), {}),
    "unnamed.nc": (lambda p: xr.DataArray(MODEL.T).to_netcdf(p), {"axes": "zyx"}),
    "2.zarr": (lambda p: SCRAMBLED.to_zarr(p, zarr_format=2), {}),
    "3.zarr": (lambda p: SCRAMBLED.to_zarr(p, zarr_format=3, consolidated=False), {}),
    "array.zarr": (lambda p: zarr.save_array(p, MODEL), {}),
    "a.sgy": (lambda p: segy(p, PLACES), {}),
    "crossline.SEGY": (lambda p: segy(p, sorted(PLACES, key=lambda ij: -ij[1]), "little"), {}),
    "bare.sgy": (lambda p: segy(p, PLACES, numbered=False), {"shape": [4, 5, 6]}),
    "Saltf@@": (
        lambda p: MODEL.T.astype(">f4").tofile(p),
        {"shape": [6, 5, 4], "dtype": ">f4", "axes": "zyx"},
    ),
    "f.bin": (lambda p: MODEL.T.tofile(p), {"shape": [4, 5, 6], "dtype": "float32", "order": "F"}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_model_with_no_symmetry_survives_each_format(tmp_path, name):
    write, options = WRITERS[name]
    write(tmp_path / name)
    loaded = load_model(GRID, path=tmp_path / name, **options)
    assert loaded.model.dims == ("x", "y", "z") and loaded.model.dtype == np.float32
    assert_array_equal(loaded.model, MODEL)
    assert_array_equal(loaded.z, GRID.coords["z"])
    assert json.loads(json.dumps(loaded.attrs, allow_nan=False)) == loaded.attrs
    assert MODEL.nbytes <= volume_bytes(tmp_path / name) < 100 * MODEL.nbytes


def test_a_section_needs_a_grid_one_voxel_thick(tmp_path):
    np.save(tmp_path / "a.npy", MODEL[:, 0].T)
    segy(tmp_path / "a.sgy", [(i, 0) for i in range(4)])
    NAMED.isel(lat=0).transpose().expand_dims("time").to_netcdf(tmp_path / "a.nc")
    for name, axes in (("a.npy", "zx"), ("a.sgy", None), ("a.nc", None)):
        assert_array_equal(load_model(Grid((4, 1, 6)), path=tmp_path / name, axes=axes).model, MODEL[:, :1])
        refused(tmp_path / name, "2D array.*ny = 1")


def test_absent_traces_are_missing_values(tmp_path):
    segy(tmp_path / "a.sgy", PLACES[1:])
    refused(tmp_path / "a.sgy", "6 of 120 values are missing")


def refused(path, message, **options):
    with pytest.raises(InputError, match=f"{path.name}.*{message}"):
        load_model(GRID, path=path, **options)


RAW = {"shape": [4, 5, 6], "dtype": "<f4"}


@pytest.mark.parametrize(
    ("name", "write", "options", "message"),
    [
        ("a.npy", lambda p: None, {}, "no such file"),
        ("a.npy", lambda p: p.touch(), {}, "is empty"),
        ("a.zarr", lambda p: p.mkdir(), {}, "not a Zarr store"),
        ("a.npy", lambda p: np.save(p, MODEL.astype(object)), {}, "never unpickled"),
        ("a.npy", lambda p: np.save(p, MODEL * 1j), {}, "not real"),
        ("a.npy", lambda p: np.save(p, [MODEL, MODEL]), {}, r"shape \(2, 4, 5, 6\)"),
        ("a.npy", lambda p: np.save(p, MODEL), {"axes": "xxz"}, "`axes` cannot be"),
        ("a.npy", lambda p: np.save(p, MODEL), {"order": "F"}, "`order` does not apply"),
        ("a.npz", lambda p: np.savez(p, vp=MODEL, vs=MODEL), {}, "vp, vs.*`variable`"),
        ("a.npz", lambda p: np.savez(p, vp=MODEL), {"variable": "Vp"}, "Did you mean 'vp'"),
        ("a.npz", lambda p: np.savez(p, v=MODEL, x=np.arange(9)), {}, "do not fit"),
        ("a.npz", lambda p: np.savez(p, v=MODEL, x=[0, 1, 1, 2]), {}, "repeated"),
        ("a.npz", lambda p: np.savez(p, v=MODEL.T, z=Z), {}, "could be.*`axes`"),
        ("a.nc", lambda p: NAMED.to_netcdf(p), {"axes": "zyx"}, "names its axes"),
        ("a.bin", MODEL.tofile, {}, "`shape` and `dtype`"),
        ("a.bin", MODEL.tofile, RAW | {"shape": [10**6] * 3}, "has 480 bytes"),
        ("a.bin", MODEL.tofile, RAW | {"dtype": "O"}, "`dtype` cannot be"),
        ("a.bin", MODEL.tofile, RAW | {"dtype": ">f4"}, "other byte order"),
        ("a.sgy", lambda p: segy(p, PLACES * 2), {}, "same inline/crossline"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, name, write, options, message):
    write(tmp_path / name)
    refused(tmp_path / name, message, **options)


@pytest.mark.parametrize("name", ["a.npy", "a.npz", "a.mat", "v73.mat", "3.nc", "4.nc", "a.sgy"])
def test_a_file_cut_short_is_refused(tmp_path, name):
    path = tmp_path / name
    WRITERS[name][0](path)
    path.write_bytes(path.read_bytes()[:-201])
    refused(path, "cut short")


def test_an_absurd_size_is_refused_before_it_is_read(tmp_path):
    huge = (10**5,) * 3
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f4", "fortran_order": False, "shape": huge})
    refused(tmp_path / "a.npy", "cut short")
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file.create_dataset("v", huge, "f4", chunks=(8, 8, 8))
    refused(tmp_path / "a.nc", "GB of memory")
    group = zarr.open_group(tmp_path / "a.zarr")
    group.create_array("v", shape=(10**12, 2, 2), dtype="f4", dimension_names=["x", "y", "z"])
    group.create_array("x", shape=(10**12,), dtype="f4", dimension_names=["x"])
    refused(tmp_path / "a.zarr", "GB of memory")


def test_zarrs_pickle_codec_is_refused(tmp_path):
    NAMED.to_zarr(tmp_path / "a.zarr", zarr_format=2, consolidated=False)
    metadata = tmp_path / "a.zarr/v/.zarray"
    metadata.write_text(json.dumps(json.loads(metadata.read_text()) | {"filters": [{"id": "pickle"}]}))
    refused(tmp_path / "a.zarr", "nothing is unpickled")
