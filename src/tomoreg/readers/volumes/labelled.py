"""netCDF and Zarr, whose arrays carry named dimensions and coordinates."""

import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.arrays import Stored, check_memory
from tomoreg.readers.text import read_bytes
from tomoreg.readers.volumes.axes import Dim
from tomoreg.stores.seal import SEAL, verify

ZARR_METADATA = (".zarray", ".zgroup", ".zmetadata", "zarr.json")
# An index would be read on opening, before its size has been checked.
_LAZY: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "create_default_indexes": False}


@dataclass(frozen=True)
class Labelled:
    arrays: dict[str, Stored]
    dataset: Any = None  # None where the arrays have no names for their dimensions

    def dims(self, path: Path, variable: str) -> list[Dim]:
        return [self._dim(path, name) for name in self.dataset[variable].dims]

    def _dim(self, path: Path, name: str) -> Dim:
        along = {str(key): item for key, item in self.dataset.variables.items() if item.dims == (name,)}
        # The coordinate may have another name than its dimension, as depth(k).
        others = [key for key, item in along.items() if Dim(key, attrs=item.attrs).meaning]
        key = name if name in along and (name in others or len(others) != 1) else None
        key = key or (others[0] if len(others) == 1 else None)
        if key is None or along[key].dtype.kind not in "iuf":
            return Dim(name)
        check_memory(path, along[key].nbytes, f"the coordinate '{key}'")
        return Dim(key, along[key].values, along[key].attrs)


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
            with xr.open_dataset(path, engine="zarr", consolidated=False, cache=False, **_LAZY) as dataset:
                yield _labelled(dataset)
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
