"""SEG-Y and raw binary volumes."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.arrays import check_memory
from tomoreg.readers.text import read_bytes
from tomoreg.readers.volumes.axes import Dim

_SAMPLE_FORMAT_AT = 3224
_SAMPLE_FORMATS = (1, 2, 3, 5, 6, 8, 9, 10, 11, 12, 16)  # those that segyio decodes
_POSITIONS = {"inline/crossline": (189, 193), "CDP x/y": (181, 185), "source x/y": (73, 77)}  # header bytes
_TRACES_AT_ONCE = 4096


def _check_shape(path: Path, shape: Sequence[int]) -> tuple[int, ...]:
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
            "as in "
            '`shape: [210, 676, 676], dtype: ">f4", axes: zyx`; otherwise set `format`.'
        )
    shape = _check_shape(path, shape)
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


def _trace_grid(path: Path, file: Any) -> tuple[list[np.ndarray], np.ndarray]:
    """The coordinates along each lateral axis (none to two), and each trace's place in their grid."""
    count = file.tracecount
    for name, fields in _POSITIONS.items():
        found = [np.unique(file.attributes(field)[:], return_inverse=True) for field in fields]
        found = [(values, index) for values, index in found if len(values) > 1]
        if not found:
            continue
        shape = [len(values) for values, _ in found]
        places = np.ravel_multi_index([index for _, index in found], shape)
        if len(np.unique(places)) < count:
            raise InputError(
                f"{path}: several traces have the same {name} position. "
                "Give a volume with one trace for each, "
                "or set `shape` to take the traces in the file's order."
            )
        if shape == [count, count]:  # an oblique line
            break
        if math.prod(shape) > 4 * count:
            raise InputError(
                f"{path}: the traces' {name} positions form no grid. "
                "Set `shape` to take them in the file's order."
            )
        return [values.astype(float) for values, _ in found], places
    return [], np.arange(count)


def read_segy(path: Path, shape: Sequence[int] | None) -> tuple[np.ndarray, list[Dim]]:
    """(inline, crossline, sample), or (trace, sample) for a section. Absent traces are NaN."""
    import segyio

    code = read_bytes(path, _SAMPLE_FORMAT_AT + 2)[_SAMPLE_FORMAT_AT:]
    endian = "big" if int.from_bytes(code, "big") in _SAMPLE_FORMATS else "little"
    if int.from_bytes(code, "little") not in _SAMPLE_FORMATS and endian == "little":
        raise InputError(
            f"{path}: has no SEG-Y header with a known sample format. "
            "Save it again as SEG-Y with IEEE floats; "
            "for raw binary set `format: raw`."
        )
    with segyio.open(str(path), ignore_geometry=True, endian=endian) as file:
        count, samples = file.tracecount, np.asarray(file.samples, dtype=float)
        lateral, places = _trace_grid(path, file) if shape is None else ([], np.arange(count))
        stored = (*([len(values) for values in lateral] or [count]), len(samples))
        if shape is not None:
            stored = _check_shape(path, shape)
            if (math.prod(stored[:-1]), stored[-1]) != (count, len(samples)):
                raise InputError(
                    f"{path}: has {count} traces of {len(samples)} samples, "
                    f"which is not `shape` {list(stored)}. "
                    "Correct it; the samples come last."
                )
        check_memory(path, 4 * math.prod(stored), f"a volume of shape {stored}")
        traces = np.full((math.prod(stored[:-1]), len(samples)), np.nan, dtype=np.float32)
        for start in range(0, count, _TRACES_AT_ONCE):
            block = slice(start, min(count, start + _TRACES_AT_ONCE))
            traces[places[block]] = file.trace.raw[block]
    dims = [Dim(values=values) for values in lateral] or [Dim()] * (len(stored) - 1)
    return traces.reshape(stored), [*dims, Dim(values=samples)]
