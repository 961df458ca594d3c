"""The arrays in a MATLAB file of any version."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.arrays.stored import Stored

_TYPES = {"double": "f8", "single": "f4", "logical": "?", "sparse": "f8"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}
# The codes of the level 5 format.
_CLASSES = dict(enumerate(["f8", "f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], start=5))
_SPARSE, _OPAQUE, _COMPRESSED, _LOGICAL = 5, 17, 15, 0x200
_FILE_HEADER, _VARIABLE_HEADER = 128, 4096  # bytes; the second is ample


def _fields(data: bytes, order: str) -> Iterator[bytes]:
    """The contents of successive tagged elements. One of four bytes or fewer shares a word with its tag."""
    at = 0
    while True:
        kind, size = struct.unpack_from(f"{order}II", data, at)
        yield data[at + 4 : at + 4 + (kind >> 16)] if kind >> 16 else data[at + 8 : at + 8 + size]
        at += 8 if kind >> 16 else 8 + size + -size % 8


def _level5_headers(path: Path) -> Iterator[tuple[str, tuple[int, ...], int]]:
    """Each variable's name, shape and flags. SciPy's listing fails on objects, such as strings and tables."""
    with path.open("rb") as file:
        order = "<" if file.read(_FILE_HEADER).endswith(b"IM") else ">"
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end = file.tell() + size
            if end > path.stat().st_size:
                raise InputError(f"{path}: is cut short inside a variable. Copy or save it again.")
            data = file.read(min(size, _VARIABLE_HEADER))
            if kind == _COMPRESSED:
                data = zlib.decompressobj().decompress(data, _VARIABLE_HEADER)[8:]
            fields = _fields(data, order)
            flags = struct.unpack_from(f"{order}I", next(fields))[0]
            shape = () if flags & 0xFF == _OPAQUE else np.frombuffer(next(fields), f"{order}i4").tolist()
            if name := next(fields).decode("latin-1"):  # MATLAB's internal data for objects have no name
                yield name, tuple(shape), flags
            file.seek(end)


def _before_73(path: Path) -> dict[str, Stored]:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import matfile_version

    def read(name: str) -> Any:
        return loadmat(str(path), variable_names=[name], appendmat=False, spmatrix=False)[name]

    if matfile_version(str(path), appendmat=False)[0] == 0:  # version 4
        return {
            name: Stored(tuple(shape), np.dtype(_TYPES.get(kind, "O")), partial(read, name), kind == "sparse")
            for name, shape, kind in whosmat(str(path), appendmat=False)
        }
    return {
        name: Stored(
            shape,
            np.dtype("?" if flags & _LOGICAL else _CLASSES.get(flags & 0xFF, "O")),
            partial(read, name),
            sparse=flags & 0xFF == _SPARSE,
        )
        for name, shape, flags in _level5_headers(path)
    }


def _from_hdf5(item: Any) -> Stored:
    """HDF5 holds MATLAB's column-major arrays with their axes reversed."""
    from scipy.sparse import csc_array

    def values(dataset: Any) -> np.ndarray:
        data = dataset[()]
        return data["real"] + 1j * data["imag"] if data.dtype.names else data

    def read_sparse() -> csc_array:
        if "data" not in item:  # MATLAB leaves it out of a matrix of zeros
            return csc_array(shape)
        pointers = item["jc"][()].astype(np.int64)
        return csc_array((values(item["data"]), item["ir"][()].astype(np.int64), pointers), shape=shape)

    kind = item.attrs.get("MATLAB_class", "double")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if "MATLAB_sparse" in item.attrs:
        shape = (int(np.ravel(item.attrs["MATLAB_sparse"])[0]), item["jc"].size - 1)
        entries = max((item[key].size for key in ("data", "ir") if key in item), default=0)
        return Stored(shape, np.dtype(_TYPES.get(kind, "f8")), read_sparse, sparse=True, entries=entries)
    if not hasattr(item, "shape") or kind not in _TYPES or "MATLAB_empty" in item.attrs:
        return Stored((), np.dtype("O"), lambda: None)
    dtype = np.dtype("c16") if item.dtype.names else item.dtype
    return Stored(item.shape[::-1], dtype, lambda: values(item).T)


@contextmanager
def open_mat(path: Path) -> Iterator[dict[str, Stored]]:
    import h5py

    if not h5py.is_hdf5(path):
        yield _before_73(path)
        return
    with h5py.File(path, "r") as file:
        yield {name: _from_hdf5(file[name]) for name in file if not name.startswith("#")}
