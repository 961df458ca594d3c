"""A user's model on the study's grid: read, crop, fill, resample, then make a perturbation or a salt body."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tomoreg.errors import InputError, nearest
from tomoreg.forward.grid import AXES, Grid
from tomoreg.models.from_file_fill import fill_missing
from tomoreg.models.generated import smooth_background
from tomoreg.models.resample import axis_weights, resample
from tomoreg.readers.arrays import check_memory
from tomoreg.readers.volumes.axes import Axis
from tomoreg.readers.volumes.read import read_volume

if TYPE_CHECKING:
    import xarray as xr

_REFERENCES = ("mean", "layer-mean")
_SALT = {"threshold": None, "seed": 0, "background": 0.1, "smoothing": 4.0}
_ROUNDING = 2 * np.finfo(np.float32).eps


@dataclass(frozen=True)
class _Cut:
    """The part of an axis that is kept. Edges and window ascend: they are coordinates times `sign`."""

    cells: slice
    edges: np.ndarray
    window: tuple[float, float]
    sign: float


def _cut(path: Path, name: str, axis: Axis, bounds: Sequence[float] | None) -> _Cut:
    sign = 1.0 if axis.edges[-1] > axis.edges[0] else -1.0
    edges, centres = sign * axis.edges, sign * axis.centres
    if bounds is None:
        return _Cut(slice(None), edges, (edges[0], edges[-1]), sign)
    if len(bounds) != 2 or any(map(math.isnan, bounds)):
        raise InputError(f"{path}: `crop.{name}` cannot be {bounds}. Give two numbers, [low, high].")
    low, high = sorted(sign * bound for bound in bounds)
    slack = 1e-3 * np.diff(edges)
    if not ((centres >= low - slack) & (centres <= high + slack)).any():
        raise InputError(
            f"{path}: `crop.{name}` {list(bounds)} holds no cell: "
            f"'{axis.name}' runs from {axis.centres.min():g} "
            f"to {axis.centres.max():g}. Give the crop in those units."
        )
    # A bound on a cell's centre names that cell, so all of it is kept.
    low = min(edges[:-1][np.abs(centres - low) <= slack], default=max(low, edges[0]))
    high = max(edges[1:][np.abs(centres - high) <= slack], default=min(high, edges[-1]))
    first, last = np.flatnonzero((edges[1:] > low + slack) & (edges[:-1] < high - slack))[[0, -1]]
    return _Cut(slice(first, last + 1), edges[first : last + 2], (low, high), sign)


def _perturbation(path: Path, velocity: np.ndarray, reference: float | str) -> np.ndarray:
    v = velocity.astype(np.float64)
    v0 = v.mean(axis=None if reference == "mean" else (0, 1)) if isinstance(reference, str) else reference
    if not np.all(v0 > _ROUNDING * np.abs(v).max()):
        raise InputError(
            f"{path}: `perturbation` needs positive velocities, but the reference is {np.min(v0):g}. "
            "Remove it if the file holds a perturbation already, or `crop` layers of zeros away."
        )
    result = (v - v0) / v0
    return (result if np.abs(result).max() > _ROUNDING else np.zeros_like(result)).astype(np.float32)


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


def _check_options(
    path: Path, crop: Mapping[str, Any], perturbation: float | str | None, salt: Mapping[str, Any] | None
) -> None:
    for option, keys, valid in (("crop", crop, AXES), ("salt", salt or {}, tuple(_SALT))):
        for key in (key for key in keys if key not in valid):
            raise InputError(f"{path}: `{option}` has the unknown key '{key}'. {nearest(key, valid)}")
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
    """The file's extent, after `crop`, stretched onto the grid. docs/file-formats.md has the options."""
    import xarray as xr

    path, crop = Path(path), crop or {}
    _check_options(path, crop, perturbation, salt)
    volume = read_volume(
        path, variable=variable, format=format, axes=axes, shape=shape, dtype=dtype, order=order
    )
    if volume.planar and grid.shape[1] != 1:
        raise InputError(
            f"{path}: holds a 2D array of shape {tuple(volume.description['source_shape'])}, "
            "but the grid has "
            f"{grid.shape[1]} voxels along y. Give a 3D array (for SEG-Y with no trace positions, "
            "its `shape`), "
            "or a grid with ny = 1."
        )
    cuts = [_cut(path, name, axis, crop.get(name)) for name, axis in zip(AXES, volume.axes, strict=True)]
    attrs, values = volume.description, volume.values[tuple(cut.cells for cut in cuts)]
    del volume  # so that the stored array goes once it is copied
    check_memory(path, 6 * values.size, f"a volume of shape {values.shape}")
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.array(values, dtype=np.float32, order="C")
    attrs["filled"] = fill_missing(path, values, [np.diff(cut.edges) for cut in cuts], missing, fill)
    weights = [
        axis_weights(cut.edges, cut.window, count) for cut, count in zip(cuts, grid.shape, strict=True)
    ]
    attrs["extent"] = {
        name: [float(cut.sign * edge) for edge in cut.window] for name, cut in zip(AXES, cuts, strict=True)
    }
    attrs["resampled"] = [name for name, matrix in zip(AXES, weights, strict=True) if matrix is not None]

    if salt is not None:
        fields = _salt(path, values, weights, _SALT | dict(salt))
    else:
        model = resample(values, weights)
        fields = {"model": model if perturbation is None else _perturbation(path, model, perturbation)}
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
    """`settings` are a config's for one model, with its `grid`."""
    options = {key: value for key, value in settings.items() if key not in ("kind", "grid")}
    return load_model(Grid.from_settings(settings["grid"]), **options)
