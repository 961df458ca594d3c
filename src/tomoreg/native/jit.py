"""`jit`: numba's compiler with a disk cache that many nodes can share.

Numba's own cache numbers its files through an index that it rewrites without a lock, so two jobs
compiling different signatures, or for different CPUs, can end up loading each other's code. Here a
file is named by a digest of all that went into it, and appears by a rename. So several installations
can share one NUMBA_CACHE_DIR too.
"""

import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from tomoreg.atomic import replacing

# Every fast-math flag but those that would let NaN and infinity slip through unseen.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


class _FilePerKey:
    def __init__(self, folder: str, function: Callable[..., Any]) -> None:
        self._stem = Path(folder) / f"{function.__module__}.{function.__name__}"
        sources = Path(inspect.getfile(function)).read_bytes() + Path(__file__).read_bytes()
        self._origin = sources + f"{numba.__version__} {sys.version_info[:2]}".encode()

    def _path(self, key: Any) -> Path:
        signature, processor, _ = key
        digest = hashlib.sha256(self._origin + repr((signature, processor)).encode()).hexdigest()
        return Path(f"{self._stem}-{digest[:24]}.nbc")

    def load(self, key: Any) -> Any:
        with suppress(OSError):
            content = self._path(key).read_bytes()
            if hashlib.sha256(content[32:]).digest() == content[:32]:
                return pickle.loads(content[32:])
        return None

    def save(self, key: Any, compiled: Any) -> None:
        content = dumps(compiled)
        with suppress(OSError), replacing(self._path(key)) as scratch:
            scratch.write_bytes(hashlib.sha256(content).digest() + content)

    def flush(self) -> None:
        """Nothing goes stale: another source has another file name."""


def jit(function: Callable[..., Any]) -> Any:
    """Compile a function that calls jitted functions of its own file only. It releases the GIL."""
    compiled: Any = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder can be written: compile in every process
        cache: Any = FunctionCache(function)
        cache._cache_file = _FilePerKey(os.environ.get("NUMBA_CACHE_DIR") or cache.cache_path, function)
        compiled._cache = cache
    return compiled
