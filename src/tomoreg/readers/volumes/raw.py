"""Raw binary volumes."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from tomoreg.errors import InputError


def check_shape(path: Path, shape: Sequence[int]) -> tuple[int, ...]:
    if len(shape) not in (2, 3) or not all(isinstance(n, int | np.integer) and n > 0 for n in shape):
        raise InputError(f"{path}: `shape` cannot be {shape}. Give two or three positive whole numbers.")
    return tuple(int(n) for n in shape)


def _wild_fraction(sample: np.ndarray) -> float:
    with np.errstate(invalid="ignore"):
        size = np.abs(sample)
        return float(np.mean((size > 1e20) | ((size < 1e-20) & (size > 0))))


def read_raw(path: Path, shape: Sequence[int] | None, dtype: str | None, order: str | None) -> np.ndarray:
    if shape is None or dtype is None:
        raise InputError(
            f"{path}: is not in a format that describes itself. For raw binary, give `shape` and `dtype`, "
            'as in `shape: [210, 676, 676], dtype: ">f4", axes: zyx`; otherwise set `format`.'
        )
    shape = check_shape(path, shape)
    try:
        kind = np.dtype(dtype)
    except (TypeError, ValueError, SyntaxError):
        kind = np.dtype("O")
    if kind.kind not in "biuf":
        raise InputError(
            f"{path}: `dtype` cannot be '{dtype}'. Give a real NumPy type, such as '<f4' or '>i2'."
        )
    if order not in (None, "C", "F"):
        raise InputError(
            f"{path}: `order` cannot be '{order}'. Give C (last axis fastest) or F (first fastest)."
        )
    expected, size = math.prod(shape) * kind.itemsize, path.stat().st_size
    if expected != size:
        raise InputError(
            f"{path}: has {size:,} bytes, but `shape` {list(shape)} of `dtype` {dtype} takes {expected:,}. "
            "Correct them, and remove any header or record marks from the file."
        )
    flat = np.memmap(path, dtype=kind, mode="r")
    sample = np.array(flat[:: max(1, flat.size // 4099)])
    if (
        kind.kind == "f"
        and kind.itemsize > 2
        and _wild_fraction(sample) > 0.1
        and not _wild_fraction(sample.byteswap())
    ):
        raise InputError(
            f"{path}: as `dtype` {dtype} the values are absurdly large or small, and in the other byte order "
            f'they are not. Set `dtype: "{kind.newbyteorder().str}"`.'
        )
    return flat.reshape(shape, order="F" if order == "F" else "C")
