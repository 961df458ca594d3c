"""A job's named inputs, each read once, when it is first needed."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Protocol

import xarray as xr

from tomoreg.stores.store import read_store


class Named(Protocol):
    """A dict, or a rule's `input`: a path or a list of paths for each name."""

    def items(self) -> Iterable[tuple[str, Any]]: ...


class Inputs:
    def __init__(self, named: Named) -> None:
        self.paths = {
            name: [Path(paths)] if isinstance(paths, str | Path) else list(map(Path, paths))
            for name, paths in named.items()
        }
        self._read: dict[str, list[xr.Dataset]] = {}

    def under(self, prefix: str) -> dict[str, list[Path]]:
        return {
            name.removeprefix(prefix): paths for name, paths in self.paths.items() if name.startswith(prefix)
        }

    def stores(self, name: str) -> list[xr.Dataset]:
        if name not in self._read:
            self._read[name] = list(map(read_store, self.paths[name]))
        return self._read[name]

    def optional(self, name: str) -> list[xr.Dataset]:
        """The stores of this name, or none if the job has no such input."""
        return self.stores(name) if name in self.paths or name in self._read else []

    def store(self, name: str) -> xr.Dataset:
        (only,) = self.stores(name)
        return only
