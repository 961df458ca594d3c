"""Read a user's model volume, in any supported format, as an (x, y, z) array with z index 0 on top."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.errors import InputError, nearest
from tomoreg.readers.arrays.formats import OPENERS, array_format
from tomoreg.readers.arrays.stored import Stored, choose, reading
from tomoreg.readers.text import read_bytes
from tomoreg.readers.volumes.axes import Volume, orient, parse_axes, squeeze
from tomoreg.readers.volumes.beside import dims_beside, names_a_coordinate
from tomoreg.readers.volumes.dims import Dim
from tomoreg.readers.volumes.gaps import mask_invalid
from tomoreg.readers.volumes.labelled import ZARR_METADATA, Labelled, open_netcdf, open_zarr
from tomoreg.readers.volumes.raw import read_raw
from tomoreg.readers.volumes.segy.volume import read_segy

FORMATS = ("npy", "npz", "mat", "netcdf", "zarr", "segy", "raw")
_SUFFIXES = {".nc": "netcdf", ".nc4": "netcdf", ".sgy": "segy", ".segy": "segy"}
_OPTIONS = {"raw": ("shape", "dtype", "order"), "segy": ("shape",), "npy": ()}
_WORKING_BYTES = 8  # for each value: a float32 copy and four masks


def _detect(path: Path, format: str | None) -> str:
    if format is not None and format not in FORMATS:
        raise InputError(f"{path}: `format` cannot be '{format}'. {nearest(format, FORMATS)}")
    if path.is_dir() and format in (None, "zarr"):
        if not any((path / name).exists() for name in ZARR_METADATA):
            raise InputError(
                f"{path}: is a folder, but not a Zarr store. Give the path of a store or a file."
            )
        return "zarr"
    head = read_bytes(path, 64)
    if not head:
        raise InputError(f"{path}: is empty. Copy or save it again.")
    if head.startswith(b"version https://git-lfs"):
        raise InputError(f"{path}: is a Git LFS pointer, not the data. Fetch it with `git lfs pull`.")
    if format or (format := array_format(path, head)):
        return format
    if head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        return "netcdf"
    return _SUFFIXES.get(path.suffix.lower(), "raw")


@contextmanager
def _open(path: Path, format: str) -> Iterator[Labelled]:
    if format in OPENERS:
        with OPENERS[format](path) as arrays:
            yield Labelled(arrays)
    else:
        with (open_zarr if format == "zarr" else open_netcdf)(path) as opened:
            yield opened


def _candidates(arrays: Mapping[str, Stored]) -> list[str]:
    """The volumes, or else the sections. Arrays named as coordinates are neither."""
    usable = {name: array for name, array in arrays.items() if array.numeric and not names_a_coordinate(name)}
    volumes = [name for name, array in usable.items() if array.rank >= 3]
    sections = [name for name, array in usable.items() if array.rank == 2]
    return volumes or sections or [name for name, array in usable.items() if len(array.shape) == 3]


def _check_array(path: Path, values: np.ndarray, axes: str | None) -> None:
    if values.dtype.kind not in "biuf":
        raise InputError(f"{path}: the array holds {values.dtype}, not real numbers. Save real numbers.")
    if values.ndim not in (2, 3) or not values.size:
        raise InputError(
            f"{path}: the array has shape {values.shape}. Save a 3D array, or a 2D one for a section."
        )
    if axes and len(axes) != values.ndim:
        raise InputError(
            f"{path}: `axes` is '{axes}', but the array has shape {values.shape}. Name each axis."
        )


def _described(
    path: Path, opened: Labelled, name: str, values: np.ndarray
) -> tuple[np.ndarray, dict[str, Any]]:
    """Apply the attributes of a netCDF or Zarr variable, and keep those that say what it is."""
    variable = opened.dataset[name]
    values, cause = mask_invalid(values, variable.attrs, variable.encoding)
    titles = (str(variable.attrs[key]) for key in ("long_name", "standard_name") if key in variable.attrs)
    source: dict[str, Any] = {
        "source_units": str(variable.attrs.get("units", "")),
        "source_title": next(titles, ""),
    }
    if cause:
        source["source_gaps"] = cause
    if name in opened.zero_filled:
        source["source_fill_value"] = 0
    return values, source


def _read_variable(
    path: Path, format: str, variable: str | None, axes: str | None, plane: str
) -> tuple[np.ndarray, list[Dim], dict[str, Any]]:
    with _open(path, format) as opened:
        name = choose(path, opened.arrays, variable, _candidates(opened.arrays), "3D or 2D array")
        values = opened.arrays[name].load(path)
        if not isinstance(values, np.ndarray):
            raise InputError(f"{path}: '{name}' is a sparse matrix, not a model. Save a dense array.")
        source = {"source_variable": name}
        if opened.dataset is not None:
            values, dims = squeeze(values, opened.dims(path, name), axes)
            _check_array(path, values, axes)
            values, described = _described(path, opened, name, values)
            return values, dims, source | described
        values, _ = squeeze(values, [Dim()] * values.ndim, axes)
        _check_array(path, values, axes)
        others = {key: array for key, array in opened.arrays.items() if key != name}
        return values, dims_beside(path, others, values.shape, axes, plane), source


def read_volume(
    path: str | Path,
    *,
    variable: str | None = None,
    format: str | None = None,
    axes: str | None = None,
    shape: Sequence[int] | None = None,
    dtype: str | None = None,
    order: str | None = None,
    is_map: bool = False,
) -> Volume:
    """Read a model file. A 2D array is an (x, z) section, or with `is_map` an (x, y) map."""
    path, plane = Path(path), "xy" if is_map else "xz"
    format = _detect(path, format)
    axes = None if axes is None else parse_axes(path, axes, plane)
    for key, value in {"variable": variable, "shape": shape, "dtype": dtype, "order": order}.items():
        if value is not None and key not in _OPTIONS.get(format, ("variable",)):
            raise InputError(
                f"{path}: `{key}` does not apply to the format {format}. Remove it; "
                "`axes` names the stored axes."
            )
    source: dict[str, Any] = {}
    with reading(path, format):
        if format == "raw":
            values = read_raw(path, shape, dtype, order)
            dims = [Dim()] * values.ndim
        elif format == "segy":
            values, dims, source["warnings"] = read_segy(path, shape)
        else:
            values, dims, source = _read_variable(path, format, variable, axes, plane)
    _check_array(path, values, axes)
    return orient(path, values, dims, axes, plane, {"source": str(path), "source_format": format} | source)


def volume_bytes(path: str | Path) -> int:
    """About how much memory loading takes, from the file's headers or its size."""
    path = Path(path)
    format = _detect(path, None)
    if format not in ("raw", "segy"):
        try:
            with reading(path, format), _open(path, format) as opened:
                arrays = [array for array in opened.arrays.values() if not array.sparse]
                sizes = (math.prod(array.shape) * (array.dtype.itemsize + _WORKING_BYTES) for array in arrays)
                return max(sizes, default=0)
        except InputError:  # a `format` option may yet explain the file, and loading reports it if not
            if path.is_dir():
                raise
    return path.stat().st_size * (4 + _WORKING_BYTES) // 4
