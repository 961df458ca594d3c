"""Find a volume's missing values and fill them."""

from pathlib import Path

import numpy as np

from tomoreg.errors import InputError, nearest
from tomoreg.readers.marks import NO_VALUE

_FILLS = ("nearest", "layer-mean")
_NETCDF_UNWRITTEN = np.float32(9.969209968386869e36)  # what netCDF puts in cells that were never written


def _fill_nearest(values: np.ndarray, gaps: np.ndarray) -> None:
    """Fill each gap from the nearest value. Distance counts cells, as the axes may have different units."""
    from scipy.ndimage import binary_dilation
    from scipy.spatial import KDTree

    rim = binary_dilation(gaps)
    rim ^= gaps
    tree, donors = KDTree(np.argwhere(rim)), values[rim]
    for index in np.flatnonzero(gaps.any(axis=(1, 2))):
        places = np.insert(np.argwhere(gaps[index]), 0, index, axis=1)
        values[index][gaps[index]] = donors[tree.query(places)[1]]


def _fill_layer_mean(path: Path, values: np.ndarray, gaps: np.ndarray, widths: list[np.ndarray]) -> None:
    area = np.outer(widths[0], widths[1])
    for index in np.flatnonzero(gaps.any(axis=(0, 1))):
        layer, known = values[:, :, index], ~gaps[:, :, index]
        if not known.any():
            raise InputError(
                f"{path}: `fill` is layer-mean, but layer {index + 1} from the top has no values. "
                "Use `fill: nearest` or a number, or `crop` the layer away."
            )
        layer[~known] = np.average(layer[known], weights=area[known])


def unmarked_gaps(path: Path, values: np.ndarray, missing: float | None, zero_filled: bool) -> list[str]:
    """Warnings about a `missing` that marks nothing, and about values that look like placeholders."""
    warnings = []
    with np.errstate(over="ignore"):
        marked = np.zeros(values.shape, bool) if missing is None else values == np.float32(missing)
    if missing is not None and not marked.any():
        warnings.append(f"{path}: `missing` has no effect: none of the kept values is {missing:g}.")
    usable = np.isfinite(values) & ~marked & (values != _NETCDF_UNWRITTEN)
    for value in {values.min(where=usable, initial=np.inf), values.max(where=usable, initial=-np.inf)}:
        customary = np.float32(abs(value)) in NO_VALUE or 1e19 < abs(value) < np.inf
        if not customary and not (zero_filled and value == 0):
            continue
        suspect = values == value
        others = usable & ~suspect
        low, high = values.min(where=others, initial=np.inf), values.max(where=others, initial=-np.inf)
        if max(low - value, value - high) > 0.3 * max(abs(value), high - low):  # it stands apart
            warnings.append(
                f"{path}: {np.count_nonzero(suspect)} values are {value:g}, and are taken as they are. "
                f"If they mark gaps, set `missing: {value!s}` and `fill`."
            )
    return warnings


def fill_missing(
    path: Path,
    values: np.ndarray,
    widths: list[np.ndarray],
    missing: float | None,
    fill: float | str | None,
    masked: str = "",
    required: bool = True,
) -> int:
    """Fill float32 `values` in place, and return how many were missing.

    `widths` are the cells' sizes, and `masked` says why the reader has made values NaN.
    Unless filling is `required`, gaps with no `fill` become NaN.
    """
    if isinstance(fill, str) and fill not in _FILLS:
        raise InputError(f"{path}: `fill` cannot be '{fill}'. {nearest(fill, [*_FILLS, 'a number'])}")
    if not isinstance(fill, str | None) and not abs(fill) <= float(np.finfo(np.float32).max):
        raise InputError(f"{path}: `fill` cannot be {fill}. Give a finite number, nearest or layer-mean.")
    gaps = ~np.isfinite(values)
    gaps |= values == _NETCDF_UNWRITTEN
    if missing is not None:
        with np.errstate(over="ignore"):
            gaps |= values == np.float32(missing)
    count = int(np.count_nonzero(gaps))
    kinds = ", or ".join(
        filter(None, ["NaN, infinite or beyond float32", masked, "" if missing is None else f"{missing:g}"])
    )
    if count == values.size:
        raise InputError(f"{path}: every value is missing ({kinds}). Check `variable`, `crop` and `missing`.")
    if not count:
        return 0
    if fill is None and required:
        raise InputError(
            f"{path}: {count} of {values.size} values are missing ({kinds}). "
            "Set `fill` to a number, nearest or layer-mean, or `crop` them away."
        )
    if fill == "nearest":
        _fill_nearest(values, gaps)
    elif fill == "layer-mean":
        _fill_layer_mean(path, values, gaps, widths)
    else:
        values[gaps] = np.nan if fill is None else fill
    return count
