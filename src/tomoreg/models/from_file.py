"""A user's model on the study's grid: read, crop, fill, resample, then make a perturbation or a salt body."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tomoreg.errors import InputError, nearest
from tomoreg.forward.grid import AXES, Grid
from tomoreg.models.crop import Cut, centres, cropped, cuts, extent
from tomoreg.models.fill import fill_missing, unmarked_gaps
from tomoreg.models.generated import smooth_background
from tomoreg.models.perturbation import (
    check_reference,
    check_velocities,
    quantity,
    relative,
    sign_of_a_perturbation,
)
from tomoreg.models.resample import axis_weights, resample
from tomoreg.readers.volumes.axes import Volume
from tomoreg.readers.volumes.read import read_volume

if TYPE_CHECKING:
    import xarray as xr

_REFERENCES = ("mean", "layer-mean")
_SALT = {"threshold": None, "seed": 0, "background": 0.1, "smoothing": 4.0}


@dataclass(frozen=True)
class FileVolume:
    """A model in its own coordinates."""

    values: np.ndarray  # (x, y, z), from the top down
    centres: tuple[np.ndarray | None, ...]  # None along an axis that has no coordinates
    units: str  # of the values
    axis_units: tuple[str, ...]
    warnings: tuple[str, ...]


def _salt(
    path: Path, values: np.ndarray, weights: list[Any], recipe: Mapping[str, Any]
) -> dict[str, np.ndarray]:
    body = resample(values >= np.float32(recipe["threshold"]), weights) >= 0.5
    if not body.any() or body.all():
        raise InputError(
            f"{path}: `salt.threshold` {recipe['threshold']:g} leaves the salt mask "
            f"{'full' if body.any() else 'empty'} on this grid; the values run from {values.min():g} to "
            f"{values.max():g}. Choose a threshold between them, or `crop` closer to the body."
        )
    background = smooth_background(body.shape, recipe["seed"], recipe["background"], recipe["smoothing"])
    return {"model": (body + background).astype(np.float32), "body": body, "background": background}


def _check_options(path: Path, perturbation: float | str | None, salt: Mapping[str, Any] | None) -> None:
    for key in (key for key in salt or {} if key not in _SALT):
        raise InputError(f"{path}: `salt` has the unknown key '{key}'. {nearest(key, _SALT)}")
    if perturbation is not None and not (
        perturbation in _REFERENCES if isinstance(perturbation, str) else 0 < perturbation < math.inf
    ):
        raise InputError(
            f"{path}: `perturbation` cannot be {perturbation!r}. Give mean, "
            "layer-mean or a positive velocity."
        )
    if salt is not None and salt.get("threshold") is None:
        raise InputError(f"{path}: `salt` has no `threshold`. Give the lowest value that counts as salt.")
    if salt is not None and perturbation is not None:
        raise InputError(f"{path}: `salt` and `perturbation` each make the whole model. Keep one of them.")


def _kept(volume: Volume, kept: list[Cut]) -> dict[str, Any]:
    """The attributes that say which part of the file the model is."""
    edges = {letter: extent(cut, axis) for letter, cut, axis in zip(AXES, kept, volume.axes, strict=True)}
    parts = [
        f"{axis.name} {first:.7g} to {last:.7g} {axis.unit}".strip()
        for (letter, (first, last)), axis in zip(edges.items(), volume.axes, strict=True)
        if letter != "y" or not volume.planar
    ]
    warnings = [*volume.description["warnings"], *(warning for cut in kept for warning in cut.warnings)]
    return {
        "extent": edges,
        "kept": f"Kept, to the cells' outer edges: {'; '.join(parts)}.",
        "warnings": warnings,
    }


def read_model(
    *,
    path: str | Path,
    crop: Mapping[str, Sequence[float] | None] | None = None,
    missing: float | None = None,
    fill: float | str | None = None,
    **layout: Any,
) -> FileVolume:
    """The file after `crop`, not resampled. Without `fill`, gaps are NaN. `layout` goes to `read_volume`."""
    path = Path(path)
    volume = read_volume(path, **layout)
    kept, attrs = cuts(path, volume, crop or {}), volume.description
    values = cropped(path, volume, kept)
    unmarked = unmarked_gaps(path, values, missing, attrs.get("source_fill_value") == 0)
    widths = [np.diff(cut.edges) for cut in kept]
    fill_missing(path, values, widths, missing, fill, attrs.get("source_gaps", ""), required=False)
    return FileVolume(
        values,
        tuple(
            None if axis.unit == "cells" else centres(cut, axis)
            for cut, axis in zip(kept, volume.axes, strict=True)
        ),
        attrs.get("source_units", ""),
        tuple(axis.unit for axis in volume.axes),
        (*_kept(volume, kept)["warnings"], *unmarked),
    )


def load_model(
    grid: Grid,
    *,
    path: str | Path,
    variable: str | None = None,
    format: str | None = None,
    axes: str | None = None,
    shape: Sequence[int] | None = None,
    dtype: str | None = None,
    order: str | None = None,
    crop: Mapping[str, Sequence[float] | None] | None = None,
    missing: float | None = None,
    fill: float | str | None = None,
    perturbation: float | str | None = None,
    salt: Mapping[str, Any] | None = None,
) -> "xr.Dataset":
    """The file's extent, after `crop`, stretched onto the grid.

    docs/reference/file-formats.md explains the options.
    """
    import xarray as xr

    path = Path(path)
    _check_options(path, perturbation, salt)
    volume = read_volume(
        path, variable=variable, format=format, axes=axes, shape=shape, dtype=dtype, order=order
    )
    if volume.planar and grid.shape[1] != 1:
        raise InputError(
            f"{path}: holds a 2D array of shape {tuple(volume.description['source_shape'])}, "
            f"but the grid has {grid.shape[1]} voxels along y. Give a 3D array (for SEG-Y with no trace "
            "positions, its `shape`), or a grid with ny = 1."
        )
    kept = cuts(path, volume, crop or {})
    attrs = volume.description | _kept(volume, kept)
    sign = sign_of_a_perturbation(attrs, volume.values, missing)
    values = cropped(path, volume, kept)
    del volume  # frees the stored array, which has been copied
    attrs["warnings"] += unmarked_gaps(path, values, missing, attrs.get("source_fill_value") == 0)
    widths = [np.diff(cut.edges) for cut in kept]
    attrs["filled"] = fill_missing(path, values, widths, missing, fill, attrs.get("source_gaps", ""))
    weights = [
        axis_weights(cut.edges, cut.window, count) for cut, count in zip(kept, grid.shape, strict=True)
    ]
    attrs["resampled"] = [name for name, matrix in zip(AXES, weights, strict=True) if matrix is not None]

    if salt is not None:
        fields = _salt(path, values, weights, _SALT | dict(salt))
        attrs["perturbation_of"] = ""
        attrs["warnings"] += [
            f"{path}: `salt.{key}` has no effect, since `salt.background` is 0."
            for key in ("seed", "smoothing")
            if salt.get("background") == 0 and salt.get(key, _SALT[key]) != _SALT[key]
        ]
    elif perturbation is None:
        fields = {"model": resample(values, weights)}
        attrs["perturbation_of"] = quantity(attrs) if sign else ""
    else:
        attrs["warnings"] += check_velocities(path, values, sign)
        velocity = resample(values, weights)
        if not isinstance(perturbation, str):
            attrs["warnings"] += check_reference(path, velocity, perturbation, attrs.get("source_units", ""))
        fields = {"model": relative(path, velocity, perturbation)}
        attrs |= {"perturbation_of": quantity(attrs, "velocity"), "perturbation_reference": perturbation}
    if not fields["model"].any():
        fix = (
            "Check `variable` and `crop`."
            if perturbation is None
            else "Choose another `perturbation` reference."
        )
        raise InputError(f"{path}: the model is all zero on the grid, so there is nothing to recover. {fix}")
    return xr.Dataset(
        {name: (AXES, array) for name, array in fields.items()}, coords=grid.coords, attrs=attrs
    )


def model_from_settings(settings: Mapping[str, Any]) -> "xr.Dataset":
    """Load the model that one entry of the config's `models` describes. `settings` include the `grid`."""
    options = {key: value for key, value in settings.items() if key not in ("kind", "grid")}
    return load_model(Grid.from_settings(settings["grid"]), **options)
