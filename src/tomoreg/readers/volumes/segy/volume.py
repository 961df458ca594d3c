"""A SEG-Y file's traces, put on the grid that their headers describe."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.arrays.stored import check_memory
from tomoreg.readers.vertical import Direction
from tomoreg.readers.volumes.dims import Dim
from tomoreg.readers.volumes.raw import check_shape
from tomoreg.readers.volumes.segy.layout import Layout, read_layout

_COORDINATES = {"CDP": (181, 161), "source": (73, 97)}  # x's byte in the standard header and in the next
_ARC_SECONDS, _DEGREES, _SEXAGESIMAL = 2, 3, 4  # codes of the coordinates' unit
_DEAD, _DUMMY, _DEPTH = 2, 3, 25  # codes of a trace's kind
_TRACES_AT_ONCE = 4096
_DOWN = Direction(False, "SEG-Y's samples run from the top down")


def _scaled(values: np.ndarray, scalar: np.ndarray) -> np.ndarray:
    """A positive scalar multiplies, a negative one divides, and 0 is 1."""
    factor = scalar.astype(float)
    return values * np.maximum(factor, 1) / np.maximum(-factor, 1)


def _length_unit(file: Layout) -> str:
    return {1: "m", 2: "ft"}.get(int(file.binary(3255, "i2")), "")


def _coordinate(file: Layout, name: str, byte: int, extended_byte: int) -> Dim:
    exact = file.extended(extended_byte, "f8")
    values = np.where(exact != 0, exact, _scaled(file.field(byte, "i4"), file.field(71, "i2")))
    code = file.field(89, "i2")[0]
    if code == _SEXAGESIMAL:  # ±DDDMMSS.ss
        size = np.abs(values)
        values = np.sign(values) * (size // 10_000 * 3600 + size // 100 % 100 * 60 + size % 100)
    if code in (_ARC_SECONDS, _DEGREES, _SEXAGESIMAL):
        unit = "°E" if name.endswith("x") else "°N"
        return Dim(values=values if code == _DEGREES else values / 3600, given_unit=unit, alias=name)
    return Dim(values=values, given_unit=_length_unit(file), alias=name)


def _positions(file: Layout) -> Iterator[tuple[str, list[Dim]]]:
    """Each way in which headers place a trace, with a value for each trace."""
    lines = {"inline": 189, "crossline": 193}
    yield "inline/crossline", [Dim(values=file.field(at, "i4"), alias=name) for name, at in lines.items()]
    for name, (byte, extended) in _COORDINATES.items():
        x = _coordinate(file, f"{name} x", byte, extended)
        yield f"{name} x/y", [x, _coordinate(file, f"{name} y", byte + 4, extended + 8)]


def _trace_grid(path: Path, file: Layout) -> tuple[list[Dim], np.ndarray]:
    """The lateral axes (none to two), and each trace's place in their grid."""
    count = len(file.starts)
    for name, given in _positions(file):
        unique = [(dim, *np.unique(np.asarray(dim.values), return_inverse=True)) for dim in given]
        found = [(dim, values, index) for dim, values, index in unique if len(values) > 1]
        if not found:
            continue
        shape = [len(values) for _, values, _ in found]
        places = np.ravel_multi_index([index for _, _, index in found], shape)
        if len(np.unique(places)) < count:
            raise InputError(
                f"{path}: several traces have the same {name} position. Give a volume with one trace for "
                "each, or set `shape` to take the traces in the file's order."
            )
        if shape == [count, count]:  # an oblique line
            break
        if math.prod(shape) > 4 * count:
            raise InputError(
                f"{path}: the traces' {name} positions form no grid. "
                "Set `shape` to take them in the file's order."
            )
        return [replace(dim, values=values.astype(float)) for dim, values, _ in found], places
    return [], np.arange(count)


def _vertical(path: Path, file: Layout) -> tuple[Dim, list[str]]:
    """The z axis, from the binary header's sample interval or else the traces'. That is in µs or in mm."""
    of_file = file.since_2(3273, "f8") or file.binary(3217, "u2")
    of_trace = file.extended(145, "f8")[0] or file.field(117, "u2")[0]
    interval = float(of_file if 0 < of_file < math.inf else of_trace)
    if not 0 < interval < math.inf:
        warning = f"{path}: states no sample interval, so z counts samples from 0, also in `crop`."
        return Dim(stated=_DOWN), [warning]
    warnings = []
    if of_trace and abs(of_trace - interval) >= 1 and not file.since_2(3273, "f8"):
        warnings.append(
            f"{path}: the sample interval is {interval:g} in the binary header and {of_trace:g} in the "
            "first trace's. The binary header's is taken."
        )
    in_depth = file.field(29, "i2")[0] == _DEPTH
    step = interval if in_depth and interval < 1000 else interval / 1000  # revision 2 asks for whole lengths
    delays = _scaled(file.field(109, "i2"), file.field(215, "i2"))
    if np.ptp(delays):
        warnings.append(
            f"{path}: the traces' delays run from {delays.min():g} to {delays.max():g}, but all are taken "
            f"to start at {delays[0]:g}. Shift them to one datum."
        )
    values = np.arange(file.samples.max()) * step + delays[0]
    return Dim(values=values, given_unit=_length_unit(file) if in_depth else "", stated=_DOWN), warnings


def read_segy(path: Path, shape: Sequence[int] | None) -> tuple[np.ndarray, list[Dim], list[str]]:
    """(inline, crossline, sample), or (trace, sample) for a section. Absent and dead traces are NaN."""
    file = read_layout(path)
    count, samples = len(file.starts), int(file.samples.max())
    lateral, places = _trace_grid(path, file) if shape is None else ([], np.arange(count))
    stored = (*([dim.count for dim in lateral] or [count]), samples)
    if shape is not None:
        stored = check_shape(path, shape)
        if (math.prod(stored[:-1]), stored[-1]) != (count, samples):
            raise InputError(
                f"{path}: has {count} traces of {samples} samples, which is not `shape` {list(stored)}. "
                "Correct it; the samples come last."
            )
    check_memory(path, 4 * math.prod(stored), f"a volume of shape {stored}")
    traces = np.full((math.prod(stored[:-1]), samples), np.nan, dtype=np.float32)
    dead = np.isin(file.field(29, "i2"), (_DEAD, _DUMMY))
    for start in range(0, count, _TRACES_AT_ONCE):
        block = slice(start, start + _TRACES_AT_ONCE)
        values = file.traces(block)
        values[dead[block] & ~values.any(axis=1)] = np.nan
        traces[places[block]] = values
    vertical, warnings = _vertical(path, file)
    return traces.reshape(stored), [*(lateral or [Dim()] * (len(stored) - 1)), vertical], warnings
