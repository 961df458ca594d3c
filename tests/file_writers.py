"""Formats that no library here writes, put together from their specifications."""

import struct

import h5py
import numpy as np


def mat73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[name] = np.atleast_2d(array).T
            file[name].attrs["MATLAB_class"] = np.bytes_("single")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def _element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + b"\0" * (-len(data) % 8)


def matlab_object(name, kind):
    """A variable of the opaque class, as MATLAB saves a string, table or datetime."""
    ids = _element(6, struct.pack("<II", 13, 0)) + _element(5, struct.pack("<ii", 6, 1)) + _element(1, b"")
    ids += _element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    names = b"".join(_element(1, text.encode()) for text in (name, "MCOS", kind))
    return _element(14, _element(6, struct.pack("<II", 17, 0)) + names + _element(14, ids))


def header(length, order, fields, first=1):
    """`fields` map a byte's number to a type, as `struct` names it, and a value."""
    block = bytearray(length)
    for byte, (kind, value) in fields.items():
        struct.pack_into(order + kind, block, byte - first, value)
    return bytes(block)


def write_segy(path, traces, headers, binary=None, order=">", extras=lambda k: [], before=b"", after=b""):
    """IEEE floats, unless the traces are bytes already. `extras` gives a trace's further headers."""
    fields = {3217: ("H", 10_000), 3221: ("H", len(traces[0])), 3225: ("H", 5)} | (binary or {})
    parts = [b" " * 3200, header(400, order, fields, first=3201), before]
    for k, (trace, own) in enumerate(zip(traces, headers, strict=True)):
        parts.append(header(240, order, {115: ("H", len(trace))} | own))
        parts += [header(240, order, extra) for extra in extras(k)]
        parts.append(trace if isinstance(trace, bytes) else np.asarray(trace, f"{order}f4").tobytes())
    path.write_bytes(b"".join([*parts, after]))
