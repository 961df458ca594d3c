"""Zarr stores that are written atomically and verified on reading."""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import xarray as xr

from tomoreg.atomic import replacing
from tomoreg.stores.seal import FORMAT_VERSION, Recipe, seal, verify

_PACKAGES = "tomoreg numpy scipy numba pywavelets dtcwt curvelets xarray zarr snakemake"
_CHUNK_BYTES = 1 << 26


@cache
def package_versions() -> dict[str, str]:
    return {name: version(name) for name in _PACKAGES.split()}


def _encoding(variable: xr.Variable) -> dict[str, Any]:
    """Chunks are large, to spare shared file systems. Large arrays hold floats, which would not compress."""
    if variable.ndim == 0 or variable.size == 0:
        return {}
    rows = max(1, min(len(variable), _CHUNK_BYTES * len(variable) // variable.nbytes))
    chunks = {"chunks": (rows, *variable.shape[1:])}
    return chunks | ({"compressors": None} if variable.nbytes > 1 << 24 else {})


def write_store(
    path: str | Path,
    dataset: xr.Dataset,
    settings: Mapping[str, Any] | None = None,
    fingerprint: str = "",
    recipe: Recipe | None = None,
) -> None:
    dataset = dataset.drop_encoding().assign_attrs(
        format_version=FORMAT_VERSION,
        fingerprint=fingerprint,
        settings=dict(settings or {}),
        versions=package_versions(),
    )
    encoding = {name: _encoding(variable) for name, variable in dataset.variables.items()}
    with replacing(path) as scratch:
        # Format 3 warns about the timestamp file that Snakemake leaves in a folder.
        dataset.to_zarr(scratch, mode="w", zarr_format=2, consolidated=True, encoding=encoding)
        seal(scratch, fingerprint, recipe)


def read_store(path: str | Path) -> xr.Dataset:
    verify(path)
    with xr.open_zarr(path, chunks=None, consolidated=True, zarr_format=2, decode_timedelta=False) as dataset:
        return dataset.load()
