"""List the arrays in a NumPy or MATLAB file from its headers, and load one only if it fits in memory."""

import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
import psutil

from tomoreg.errors import InputError, nearest

_MATLAB_TYPES = {"double": "f8", "single": "f4", "logical": "u1", "sparse": "f8"} | {
    f"{sign}int{bits}": f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


@dataclass(frozen=True)
class Stored:
    """An array that has not been read yet."""

    shape: tuple[int, ...]
    dtype: np.dtype
    read: Callable[[], Any]
    sparse: bool = False
    entries: int | None = None  # of a sparse matrix, if its header tells

    @property
    def numeric(self) -> bool:
        return self.dtype.kind in "biufc"

    @property
    def rank(self) -> int:
        return sum(length > 1 for length in self.shape)

    def load(self, path: Path) -> Any:
        if self.dtype.hasobject:
            raise InputError(
                f"{path}: holds Python objects or MATLAB structs or cells, which are never unpickled or "
                "searched. Save a plain array of numbers."
            )
        count = (self.entries or 0) + self.shape[-1] if self.sparse else math.prod(self.shape)
        check_memory(path, count * self.dtype.itemsize, f"an array of shape {self.shape}")
        return self.read()


def check_memory(path: Path, needed: int, what: str) -> None:
    available = psutil.virtual_memory().available
    if needed > available:
        raise InputError(
            f"{path}: {what} needs {needed / 1e9:,.1f} GB of memory, and {available / 1e9:.1f} GB is free. "
            "If that size is wrong, the file is damaged; otherwise save a smaller part of it."
        )


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Libraries report a damaged file with exceptions of every type."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0][:200]
        raise InputError(
            f"{path}: cannot be read as {kind} ({cause}). It is damaged, cut short or in another format; "
            "save it again."
        ) from error


def choose(
    path: Path, arrays: Mapping[str, Stored], variable: str | None, candidates: list[str], what: str
) -> str:
    """The named array, or else the only candidate."""
    if variable is not None:
        if variable not in arrays:
            raise InputError(
                f"{path}: has no `variable` '{variable}'. {nearest(variable, filter(None, arrays))}"
            )
        return variable
    if len(candidates) == 1 or len(arrays) == 1:
        return (candidates or list(arrays))[0]
    if candidates:
        raise InputError(
            f"{path}: holds more than one {what}: {', '.join(candidates)}. Name one with `variable`."
        )
    held = ", ".join(f"{name} {array.shape}" for name, array in arrays.items()) or "nothing"
    raise InputError(f"{path}: holds no {what} of numbers, but {held}. Save one at the file's top level.")


def _npy_header(path: Path, file: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype]:
    old = np.lib.format.read_magic(file) == (1, 0)
    shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(
        file
    )
    if not dtype.hasobject and math.prod(shape) * dtype.itemsize > size - file.tell():
        raise InputError(
            f"{path}: is cut short: its header announces {dtype} of shape {shape}, and "
            f"{size - file.tell():,} bytes follow. Copy or save it again."
        )
    return shape, dtype


@contextmanager
def open_npy(path: Path) -> Iterator[dict[str, Stored]]:
    with path.open("rb") as file:
        shape, dtype = _npy_header(path, file, path.stat().st_size)
    yield {"": Stored(shape, dtype, partial(np.load, path, mmap_mode="r", allow_pickle=False))}


@contextmanager
def open_npz(path: Path) -> Iterator[dict[str, Stored]]:
    def read(member: zipfile.ZipInfo) -> np.ndarray:
        with archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    with zipfile.ZipFile(path) as archive:
        arrays = {}
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    shape, dtype = _npy_header(path, file, member.file_size)
                arrays[member.filename.removesuffix(".npy")] = Stored(shape, dtype, partial(read, member))
        yield arrays


def _mat5(path: Path) -> dict[str, Stored]:
    from scipy.io import loadmat, whosmat

    def read(name: str) -> Any:
        return loadmat(str(path), variable_names=[name], appendmat=False, spmatrix=False)[name]

    return {
        name: Stored(
            tuple(shape), np.dtype(_MATLAB_TYPES.get(kind, "O")), partial(read, name), kind == "sparse"
        )
        for name, shape, kind in whosmat(str(path), appendmat=False)
    }


def _mat73(item: Any) -> Stored:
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

    if "MATLAB_sparse" in item.attrs:
        shape = (int(np.ravel(item.attrs["MATLAB_sparse"])[0]), item["jc"].size - 1)
        entries = max((item[key].size for key in ("data", "ir") if key in item), default=0)
        return Stored(shape, np.dtype("f8"), read_sparse, sparse=True, entries=entries)
    kind = item.attrs.get("MATLAB_class", "double")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if not hasattr(item, "shape") or kind not in _MATLAB_TYPES or "MATLAB_empty" in item.attrs:
        return Stored((), np.dtype("O"), lambda: None)
    dtype = np.dtype("c16") if item.dtype.names else item.dtype
    return Stored(item.shape[::-1], dtype, lambda: values(item).T)


@contextmanager
def open_mat(path: Path) -> Iterator[dict[str, Stored]]:
    import h5py

    if not h5py.is_hdf5(path):
        yield _mat5(path)
        return
    with h5py.File(path, "r") as file:
        yield {name: _mat73(file[name]) for name in file if not name.startswith("#")}


OPENERS = {"npy": open_npy, "npz": open_npz, "mat": open_mat}


def array_format(path: Path, head: bytes) -> str | None:
    """The key in OPENERS that a file's first bytes call for."""
    for magic, name in ((b"\x93NUMPY", "npy"), (b"PK\x03\x04", "npz"), (b"MATLAB", "mat")):
        if head.startswith(magic):
            return name
    if path.suffix.lower() in (".pkl", ".pickle") or (
        path.suffix.lower() in (".npy", ".npz") and head.startswith(b"\x80")
    ):
        raise InputError(f"{path}: is a pickle, and nothing is unpickled. Save the array with numpy.save.")
    return suffix if (suffix := path.suffix.lower()[1:]) in OPENERS else None
