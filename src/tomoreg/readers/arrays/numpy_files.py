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
from tomoreg.readers.arrays.stored import Stored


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
