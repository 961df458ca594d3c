"""The missing values that netCDF's conventions define (CF 2.5.1) and xarray does not mask."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

_PACKING = {"scale_factor": 1.0, "add_offset": 0.0}
_UNWRITTEN = {"i2": -32767, "i4": -2147483647}  # what netCDF puts in cells that were never written


def _numbers(value: Any) -> np.ndarray:
    """An attribute's numbers, which some writers give as text."""
    if isinstance(value, str | bytes):
        text = value.decode(errors="replace") if isinstance(value, bytes) else value
        return np.array(re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", text), dtype=float)
    numbers = np.ravel([] if value is None else value)
    return numbers if numbers.dtype.kind in "iuf" else np.empty(0)


def _limits(attrs: Mapping[str, Any]) -> list[np.ndarray]:
    """The lowest and the highest valid value, each in an array that is empty if there is none."""
    both = _numbers(attrs.get("valid_range"))
    if len(both) == 2:
        return np.split(both, 2)
    return [_numbers(attrs.get(key))[:1] for key in ("valid_min", "valid_max")]


def _valid_range(attrs: Mapping[str, Any], encoding: Mapping[str, Any]) -> np.ndarray:
    """The limits in terms of the unpacked values."""
    stored, limits = np.dtype(encoding.get("dtype", float)), _limits(attrs)
    scale, offset = (np.r_[_numbers(encoding.get(key)), unset][0] for key, unset in _PACKING.items())
    given = np.array([np.r_[limits[0], -np.inf][0], np.r_[limits[1], np.inf][0]])
    whole = stored.kind in "iu"
    # CF gives limits as packed values. Float limits on packed integers must already be unpacked.
    if not (whole and any(each.size and each.dtype.kind == "f" for each in limits)):
        if str(encoding.get("_Unsigned")).lower() == "true":
            given[np.isfinite(given)] %= 2.0 ** (8 * stored.itemsize)
        given = given * scale + offset
    margin = abs(scale) / 2 if whole and (scale, offset) != (1, 0) else 0  # for the rounding in unpacking
    return np.sort(given) + np.array([-margin, margin])


def mask_invalid(
    values: np.ndarray, attrs: Mapping[str, Any], encoding: Mapping[str, Any]
) -> tuple[np.ndarray, str]:
    """The values with NaN in the gaps, and what a message about gaps should add."""
    if values.dtype.kind not in "iuf":
        return values, ""
    markers = list(_numbers(encoding.get("missing_value", attrs.get("missing_value"))))
    if _PACKING.keys() & encoding.keys():
        markers = []
    elif "_FillValue" not in encoding and values.dtype.str[1:] in _UNWRITTEN:
        markers.append(_UNWRITTEN[values.dtype.str[1:]])
    # Compare in the values' precision, since a float64 attribute may not equal its float32 copy.
    with np.errstate(over="ignore"):
        kind = values.dtype if values.dtype.kind == "f" else np.dtype(float)
        low, high = _valid_range(attrs, encoding).astype(kind)
        marked = np.isin(values, np.array(markers).astype(kind))
    outside = (values < low) | (values > high)
    if not outside.any() and not marked.any():
        return values, ""
    cause = f"outside the file's valid range, {low:g} to {high:g}" if outside.any() else ""
    return np.where(outside | marked, np.float32("nan"), values), cause
