"""netCDF files, and the attributes by which GDAL, GMT and other readers of the CF conventions know a grid."""

import io
import re
from importlib.metadata import version
from pathlib import Path

import numpy as np
import xarray as xr

from tomoreg.atomic import replacing

_RATIO = re.compile(r"(\w+)/(\w+)")


def with_file_attributes(dataset: xr.Dataset) -> xr.Dataset:
    """The dataset with tomoreg's version and, if it declares the CF conventions, with what those ask for.

    GMT takes each variable's range, and the grid's extent, from `actual_range`.
    """
    dataset = dataset.copy().assign_attrs(tomoreg_version=version("tomoreg"))
    if "Conventions" not in dataset.attrs:
        return dataset
    for name, variable in dataset.variables.items():
        if "units" in variable.attrs:
            variable.attrs["units"] = _RATIO.sub(r"\1 \2-1", variable.attrs["units"])  # m s-1 for m/s
        if name in dataset.coords and variable.notnull().all():
            variable.encoding["_FillValue"] = None
        if variable.dtype == np.int64 and name in dataset.dims:  # CF 1.8 has no such type
            variable.encoding["dtype"] = np.int32
        is_numeric = variable.ndim > 0 and variable.dtype.kind in "fi"
        if is_numeric and (values := variable.values[np.isfinite(variable.values)]).size:
            variable.attrs["actual_range"] = np.array(
                [values.min(), values.max()], variable.encoding.get("dtype")
            )
    return dataset


def _text_to_characters(content: io.BytesIO) -> None:
    """Turn text attributes from NC_STRING into NC_CHAR, the only type of text that many programs read.

    This has to follow the writing, since xarray adds `coordinates` by itself. A list stays NC_STRING.
    """
    import h5py  # on demand: it is slow to import

    with h5py.File(content, "r+") as file:
        for node in (file, *file.values()):
            for name, value in list(node.attrs.items()):
                if isinstance(value, str):
                    text = value.encode()
                    node.attrs[name] = np.array(text, h5py.string_dtype("utf-8", max(len(text), 1)))


def write_netcdf(target: str | Path, dataset: xr.Dataset) -> None:
    """The file is made in memory, since HDF5 crashes the process if the disk fills while it writes."""
    content = io.BytesIO()
    with_file_attributes(dataset).to_netcdf(content, engine="h5netcdf")
    _text_to_characters(content)
    with replacing(target) as scratch:
        scratch.write_bytes(content.getbuffer())
