"""netCDF and Zarr, whose arrays carry named dimensions and coordinates."""

import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.arrays.stored import Stored, check_memory
from tomoreg.readers.text import read_bytes
from tomoreg.readers.volumes.dims import Dim, along_one_axis, likeliest
from tomoreg.stores.seal import SEAL, verify

ZARR_METADATA = (".zarray", ".zgroup", ".zmetadata", "zarr.json")
# An index would be read on opening, before its size has been checked.
_LAZY: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "create_default_indexes": False}


@dataclass(frozen=True)
class Labelled:
    arrays: dict[str, Stored]
    dataset: Any = None  # None where the arrays have no names for their dimensions
    zero_filled: frozenset[str] = frozenset()  # Zarr 2 arrays whose fill value is 0

    def dims(self, path: Path, variable: str) -> list[Dim]:
        names = self.dataset[variable].dims
        dims = [self._dim(path, name) for name in names]
        # CF 5.2: longitude and latitude may be given for each cell, as lon(j, i).
        for key, item in self.dataset.variables.items():
            meaning = Dim(key, attrs=item.attrs).plain_meaning
            meshed = item.ndim > 1 and set(item.dims) <= set(names) and item.dtype.kind in "iuf"
            if key == variable or not meaning or not meshed:
                continue
            if found := along_one_axis(self._values(path, key)):
                k = names.index(item.dims[found[0]])
                if dims[k].meaning is None or (dims[k].meaning == meaning and dims[k].values is None):
                    dims[k] = Dim(key, found[1], item.attrs, alias=names[k])
        return dims

    def _values(self, path: Path, key: str) -> np.ndarray:
        check_memory(path, self.dataset.variables[key].nbytes, f"the coordinate '{key}'")
        return np.asarray(self.dataset.variables[key].values)

    def _dim(self, path: Path, name: str) -> Dim:
        variables = self.dataset.variables
        along = {
            str(key): Dim(str(key), attrs=item.attrs, alias=name)
            for key, item in variables.items()
            if item.dims == (name,) and item.dtype.kind in "iuf"
        }
        # The coordinate may have another name than its dimension, as depth(k).
        meant = [str(dim.name) for dim in likeliest(along.values())]
        key = meant[0] if len(meant) == 1 else name
        if key not in along:
            return Dim(name)
        values, edges = self._values(path, key), str(along[key].attrs.get("bounds"))
        bounded = edges in variables and variables[edges].shape == (len(values), 2)
        return replace(along[key], values=values, bounds=self._values(path, edges) if bounded else None)


def _labelled(dataset: Any) -> Labelled:
    bounds = {item.attrs.get("bounds") for item in dataset.variables.values()}
    arrays = {
        str(name): Stored(item.shape, item.dtype, item.to_numpy)
        for name, item in dataset.data_vars.items()
        if name not in bounds
    }
    return Labelled(arrays, dataset)


@contextmanager
def open_netcdf(path: Path) -> Iterator[Labelled]:
    import xarray as xr

    head = read_bytes(path, 4)
    if head == b"CDF\x05":
        raise InputError(f"{path}: is in netCDF's CDF-5 variant. Convert it with `nccopy -k netCDF-4`.")
    engine: dict[str, Any] = (
        {"engine": "scipy"} if head.startswith(b"CDF") else {"engine": "h5netcdf", "phony_dims": "sort"}
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)  # such as for two fill values
        with xr.open_dataset(path, cache=False, **engine, **_LAZY) as dataset:
            yield _labelled(dataset)


def _refuse_pickles(path: Path) -> None:
    """Zarr runs whatever codec the metadata names, and one of them unpickles."""

    def check(record: dict[str, Any]) -> dict[str, Any]:
        if any(str(record.get(key)).lower() in ("pickle", "numcodecs.pickle") for key in ("id", "name")):
            raise InputError(f"{path}: uses the pickle codec, and nothing is unpickled. Save plain numbers.")
        return record

    for folder in (path, *(Path(entry) for entry in os.scandir(path) if entry.is_dir())):
        for name in ZARR_METADATA:
            if (folder / name).is_file():
                json.loads((folder / name).read_bytes(), object_hook=check)


def _zero_is_a_value(array: Any) -> bool:
    """Whether a fill value of 0 is only Zarr 2's default. xarray would mask those zeros as gaps."""
    marks_gaps = {"_FillValue", "scale_factor", "add_offset"} & set(array.attrs)
    return bool(array.metadata.zarr_format == 2 and array.metadata.fill_value == 0 and not marks_gaps)


@contextmanager
def open_zarr(path: Path) -> Iterator[Labelled]:
    import xarray as xr
    import zarr

    _refuse_pickles(path)
    if (path / SEAL).exists():
        verify(path)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Object at .* is not recognized")  # stray files
        node = zarr.open(path, mode="r")
        members = {"": node} if isinstance(node, zarr.Array) else dict(node.arrays())
        names: list[Any] = [
            item.attrs.get("_ARRAY_DIMENSIONS") or getattr(item.metadata, "dimension_names", None)
            for item in members.values()
        ]
        if "" not in members and any(names):
            plain = frozenset(name for name, item in members.items() if _zero_is_a_value(item))
            masked = {name: name not in plain for name in members}
            with xr.open_dataset(
                path, engine="zarr", consolidated=False, cache=False, mask_and_scale=masked, **_LAZY
            ) as dataset:
                yield replace(_labelled(dataset), zero_filled=plain)
        elif "" in members and names[0] and all(names[0]):
            raise InputError(
                f"{path}: is one array of a store that keeps the coordinates beside it. "
                f"Give the store as `path`, and `variable: {path.name}`."
            )
        else:
            yield Labelled(
                {
                    name: Stored(item.shape, item.dtype, partial(np.asarray, item))
                    for name, item in members.items()
                }
            )
