"""The arrays in a .npy or .npz file."""

import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from tomoreg.errors import InputError
from tomoreg.readers.arrays.stored import Stored, reading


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


def holds_a_vector(path: Path) -> bool:
    if path.suffix.lower() != ".npy":
        return False
    with reading(path, "a NumPy array"), open_npy(path) as arrays:
        return arrays[""].rank <= 1


def read_vector(path: Path, is_positive: bool = False) -> np.ndarray:
    with reading(path, "a NumPy array"), open_npy(path) as arrays:
        if (stored := arrays[""]).rank > 1 or stored.dtype.kind not in "iuf":
            raise InputError(
                f"{path}: it holds {stored.dtype} of shape {stored.shape}. Save a vector of real numbers."
            )
        values = np.array(stored.load(path), float).ravel()
    if not (is_valid := np.isfinite(values) & ((values > 0) | (not is_positive))).all():
        raise InputError(
            f"{path}: its value at index {is_valid.argmin()} is {values[is_valid.argmin()]:g}. "
            f"Give only {'positive' if is_positive else 'finite'} numbers."
        )
    return values
