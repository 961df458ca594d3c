"""Find a volume's missing values and fill them."""

from pathlib import Path

import numpy as np

from tomoreg.errors import InputError, nearest

_FILLS = ("nearest", "layer-mean")
_NETCDF_UNWRITTEN = np.float32(9.969209968386869e36)  # what netCDF puts in cells that were never written


def _fill_nearest(values: np.ndarray, gaps: np.ndarray) -> None:
    """Nearest in cells, as the axes may have different units. Only cells beside a gap can be nearest."""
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


def fill_missing(
    path: Path, values: np.ndarray, widths: list[np.ndarray], missing: float | None, fill: float | str | None
) -> int:
    """Fill float32 `values` in place, and return how many were missing. `widths` are the cells' sizes."""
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
    if count == values.size:
        raise InputError(f"{path}: every value is missing. Check `variable`, `crop` and `missing`.")
    if not count:
        return 0
    if fill is None:
        kinds = "NaN, infinite or beyond float32" + ("" if missing is None else f", or {missing:g}")
        raise InputError(
            f"{path}: {count} of {values.size} values are missing ({kinds}). "
            "Set `fill` to a number, nearest or layer-mean, or `crop` them away."
        )
    if fill == "nearest":
        _fill_nearest(values, gaps)
    elif fill == "layer-mean":
        _fill_layer_mean(path, values, gaps, widths)
    else:
        values[gaps] = fill
    return count
