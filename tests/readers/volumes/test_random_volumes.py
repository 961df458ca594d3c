"""A random volume, stored in each format with its axes in any order and direction, reads back exactly."""

from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from file_writers import mat73, write_segy
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from tomoreg.forward.grid import Grid
from tomoreg.models.from_file import load_model

HORIZONTAL = [("x", "y"), ("lon", "lat"), ("Longitude", "Latitude"), ("easting", "northing")]
# A name, the coordinate at the top, and its sign downward.
VERTICAL = [("depth", 0, 1), ("z", 3, 1), ("z", 0, -1), ("elevation", 9, -1), ("radius", 6371, -1)]


@dataclass
class Drawn:
    rng: np.random.Generator
    model: xr.DataArray  # as it has to come back
    stored: xr.DataArray

    @classmethod
    def of(cls, seed):
        rng = np.random.default_rng(seed)
        shape = rng.permutation([3, 5, 7])
        (x, y), (z, top, down) = HORIZONTAL[seed % 4], VERTICAL[seed % 5]
        starts, steps = [*rng.integers(-50, 50, 2), top], rng.integers(1, 5, 3) * [1.0, 1.0, down]
        coords = [
            (name, a + b * np.arange(n))
            for name, a, b, n in zip((x, y, z), starts, steps, shape, strict=True)
        ]
        model = xr.DataArray(rng.uniform(1, 9, shape).astype("f4"), coords, name="v")
        turned = {name: slice(None, None, rng.choice([1, -1])) for name in model.dims}
        return cls(rng, model, model.isel(turned).transpose(*rng.permutation(model.dims)))

    @property
    def axes(self):
        return "".join("xyz"[self.model.dims.index(name)] for name in self.stored.dims)

    @property
    def arrays(self):
        return {"v": self.stored.values} | {name: self.stored[name].values for name in self.stored.dims}

    @property
    def bare(self):
        """For formats with no coordinates, which cannot tell a direction."""
        return self.model.transpose(*self.stored.dims).values.astype(self.rng.choice(["<f4", ">f4", ">f8"]))


def npy(path, drawn):
    with path.open("wb") as file:
        np.save(file, np.asarray(drawn.bare, order=drawn.rng.choice(["C", "F"])))
    return {"axes": drawn.axes}


def raw(path, drawn):
    values, order = drawn.bare, str(drawn.rng.choice(["C", "F"]))
    path.write_bytes(values.tobytes(order))
    return {"axes": drawn.axes, "shape": values.shape, "dtype": values.dtype.str, "order": order}


def npz(path, drawn):
    with path.open("wb") as file:
        np.savez(file, **drawn.arrays)


def meshes(path, drawn):
    grids = np.meshgrid(*(drawn.stored[name] for name in drawn.stored.dims), indexing="ij")
    savemat(path, dict(zip(drawn.stored.dims, grids, strict=True), v=drawn.stored.values), appendmat=False)


def segy(path, drawn):
    x, y, z = (drawn.model[name].values for name in drawn.model.dims)
    places = drawn.rng.permutation(list(np.ndindex(len(x), len(y))))
    first, second, scale = [(189, 193, 1), (181, 185, 100), (73, 77, 10)][drawn.rng.integers(3)]
    headers = [
        {71: ("h", -scale), first: ("i", int(x[i] * scale)), second: ("i", int(y[j] * scale))}
        for i, j in places
    ]
    extras = int(drawn.rng.integers(3))
    binary = {3217: ("H", int(1000 * abs(z[1] - z[0]))), 3501: ("B", 2), 3507: ("i", extras)}
    traces = [drawn.model.values[i, j] for i, j in places]
    write_segy(path, traces, headers, binary, drawn.rng.choice(["<", ">"]), lambda k: [{}] * extras)
    return {"format": "segy"}


def zarr(version):
    def write(path, drawn):
        drawn.stored.to_zarr(path, zarr_format=version, consolidated=False)

    return write


LABELLED = {
    "npz": npz,
    "mat": lambda path, drawn: savemat(path, drawn.arrays, appendmat=False, do_compression=True),
    "meshgrid": meshes,
    "mat 7.3": lambda path, drawn: mat73(path, **drawn.arrays),
    "netCDF 3": lambda path, drawn: drawn.stored.to_netcdf(path, engine="scipy"),
    "netCDF 4": lambda path, drawn: drawn.stored.expand_dims("time").to_netcdf(path, engine="h5netcdf"),
    "Zarr 2": zarr(2),
    "Zarr 3": zarr(3),
}
WRITERS = LABELLED | {"npy": npy, "raw": raw, "SEG-Y": segy}


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("format", WRITERS)
def test_a_random_volume_reads_back(tmp_path, format, seed):
    drawn, path = Drawn.of(seed), tmp_path / "model"
    options = WRITERS[format](path, drawn) or {}
    loaded = load_model(Grid(drawn.model.shape), path=path, **options)
    assert_array_equal(loaded.model, drawn.model)
    assert loaded.warnings == []
    if format not in LABELLED:
        return
    part = drawn.model[
        tuple(slice(drawn.rng.integers(2), n - drawn.rng.integers(2)) for n in drawn.model.shape)
    ]
    crop = {name: sorted(part[name].values[[0, -1]]) for name in part.dims}
    loaded = load_model(Grid(part.shape), path=path, crop=crop)
    assert_array_equal(loaded.model, part)
    assert tuple(loaded.axis_names.values()) == part.dims
    for letter, name in zip("xyz", part.dims, strict=True):
        edges = np.linspace(*loaded.extent[letter], part.sizes[name] + 1)
        assert_allclose((edges[1:] + edges[:-1]) / 2, part[name], atol=1e-9)
