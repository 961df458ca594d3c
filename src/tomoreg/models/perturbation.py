"""Turn velocities into a relative perturbation, and recognise a file that already holds one."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.errors import InputError

_ROUNDING = 2 * np.finfo(np.float32).eps
_SAMPLED = 40  # values along each axis
_FARTHEST = 2.5  # a reference this many times beyond all values is in another unit: feet make 3.3
_FAR = 1.25  # a reference this many times beyond all values gets a warning
_DIFFERENCE = re.compile(r"(d|delta_?|dln_?|dlog_?)(v|c|u|rho)[psvh]{0,2}(?![a-z])")
_ANOMALY = re.compile(r"perturb|anomal")
_VELOCITY = re.compile(r"veloc|speed|^(d|delta_?|dln_?|dlog_?)?(v|vel)[psvh]{0,2}(?![a-z])|^k?m(/s|.?s.?-1)")
_SLOWNESS = re.compile(r"slow|^[mun]?s(/k?m|/ft|.k?m.?-1)")
_OTHER = re.compile(r"rho|densit|temper|atten|resist|ratio|vp.?vs|poisson")


def _texts(attrs: Mapping[str, Any]) -> list[str]:
    return [str(attrs.get(f"source_{key}", "")).strip().lower() for key in ("variable", "title", "units")]


def quantity(attrs: Mapping[str, Any], otherwise: str = "") -> str:
    """'velocity' or 'slowness', as far as the array's names and unit tell."""
    kinds = (("", _OTHER), ("slowness", _SLOWNESS), ("velocity", _VELOCITY))
    return next((kind for kind, pattern in kinds if any(map(pattern.search, _texts(attrs)))), otherwise)


def sign_of_a_perturbation(attrs: Mapping[str, Any], values: np.ndarray, missing: float | None) -> str:
    """The evidence that the uncropped file already holds a perturbation, or "" if there is none."""
    name, title, unit = _texts(attrs)
    if unit in ("%", "percent", "pct", "per cent"):
        return f"its unit is '{attrs['source_units']}'"
    if _DIFFERENCE.match(name):
        return f"it is named '{attrs['source_variable']}'"
    sample = np.asarray(values[tuple(slice(None, None, n // _SAMPLED + 1) for n in values.shape)])
    known = sample[np.isfinite(sample) & (sample != missing)]
    # Velocities may be called a model with an anomaly, but they stay well away from zero.
    small = known.size and not _VELOCITY.search(unit) and 4 * float(known.min()) < known.max() <= 100
    if small and _ANOMALY.search(f"{name} {title}"):
        return f"it is described as '{attrs.get('source_title') or attrs['source_variable']}'"
    negative = known[known < 0]
    # A single negative value is more likely a mark for gaps.
    return (
        f"{len(negative) / sample.size:.0%} of its values are negative"
        if len(np.unique(negative)) > 2
        else ""
    )


def check_velocities(path: Path, values: np.ndarray, sign: str) -> list[str]:
    """Refuse cropped `values` that cannot be velocities. `sign` comes from `sign_of_a_perturbation`."""
    problem = f"{path}: `perturbation` needs positive velocities, but"
    if sign:
        raise InputError(f"{problem} the file holds a perturbation already: {sign}. Remove `perturbation`.")
    if negative := np.count_nonzero(values < 0):
        raise InputError(
            f"{problem} {negative} of {values.size} values are negative, down to {values.min():g}. "
            "Remove it if the file holds a perturbation already; if they mark gaps, set `missing` and `fill`."
        )
    zeros = values.size - np.count_nonzero(values)
    if 2 * zeros > values.size:
        raise InputError(
            f"{problem} {zeros} of {values.size} values are zero. Remove it if the file holds a perturbation "
            "already; if they mark gaps, set `missing: 0` and `fill`."
        )
    warning = (
        f"{path}: {zeros} of {values.size} velocities are zero, a perturbation of -100%. "
        "If they mark gaps, set `missing: 0` and `fill`."
    )
    return [warning] if zeros else []


def check_reference(path: Path, velocity: np.ndarray, reference: float, unit: str) -> list[str]:
    positive = velocity[velocity > 0]
    low, typical, high = (float(each) for each in np.quantile(positive, [0, 0.5, 1]))
    apart = max(low / reference, reference / high)
    fact = (
        f"{path}: `perturbation` is {reference:g}, but the values run from {low:g} to {high:g} {unit}".strip()
    )
    if apart > _FARTHEST or not 1 / 30 < reference / typical < 30:
        raise InputError(f"{fact}. Give the reference velocity in the file's unit, such as {typical:.4g}.")
    return [f"{fact}. Check that it is in the file's unit."] if apart > _FAR else []


def relative(path: Path, velocity: np.ndarray, reference: float | str) -> np.ndarray:
    v = velocity.astype(np.float64)
    v0 = v.mean(axis=None if reference == "mean" else (0, 1)) if isinstance(reference, str) else reference
    if not np.all(v0 > _ROUNDING * np.abs(v).max()):
        raise InputError(
            f"{path}: `perturbation` needs positive velocities, but the reference is {np.min(v0):g}. "
            "Use `crop` to take layers of zeros away."
        )
    result = (v - v0) / v0
    return (result if np.abs(result).max() > _ROUNDING else np.zeros_like(result)).astype(np.float32)
