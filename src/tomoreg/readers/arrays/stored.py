"""An array that is known from its header, and loaded only if it fits in memory."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from tomoreg.errors import InputError, nearest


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
                f"{path}: holds Python objects, or MATLAB text, tables, structs or cells, which are never "
                "unpickled or searched. Save a plain array of numbers."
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
    """Turn any exception into an InputError, since libraries report a damaged file with every type."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = (str(error).strip().splitlines() or [type(error).__name__])[0][:200]
        raise InputError(
            f"{path}: cannot be read as {kind} ({cause}). It may be cut short, be in another format, or use "
            "a part of this one that tomoreg does not know. Save the array again, by itself."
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
