"""The seal of a store: its format version, the job that made it, and a checksum of every file.

Zarr reads a missing chunk as fill values, so nothing but a checksum tells a damaged store from a
whole one. Checking a seal needs no array library, which keeps a dry run over thousands of stores short.
"""

import json
import os
import zlib
from pathlib import Path
from typing import Any, NamedTuple

from tomoreg.atomic import write_text
from tomoreg.errors import NewerFormatError, StoreError

FORMAT_VERSION = 1
SEAL = ".seal"


class Recipe(NamedTuple):
    """Digests of all that a result was made from. The seals of release 0.1 have none."""

    settings: str
    inputs: str
    code: str


def checksum(path: str | Path) -> int:
    value = 0
    with open(path, "rb") as file:  # noqa: PTH123 (a Path for each of 100,000 files is slow)
        while block := file.read(1 << 22):
            value = zlib.crc32(block, value)
    return value


def seal(store: Path, fingerprint: str, recipe: Recipe | None = None) -> None:
    files = {
        path.relative_to(store).as_posix(): checksum(path) for path in store.rglob("*") if path.is_file()
    }
    record = {"format_version": FORMAT_VERSION, "fingerprint": fingerprint, "files": files}
    (store / SEAL).write_text(json.dumps(record | {"recipe": recipe and recipe._asdict()}, sort_keys=True))


def read_seal(store: Path) -> dict[str, Any]:
    """The seal, which is empty if it cannot be read. The store's files are not checked."""
    try:
        return dict(json.loads((store / SEAL).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def fingerprint_of(store: Path) -> str | None:
    return read_seal(store).get("fingerprint")


def reseal(store: Path, recipe: Recipe) -> None:
    """Replace the recipe. The store keeps its date, and the fingerprint by which later stores refer to it."""
    before = store.stat()
    write_text(store / SEAL, json.dumps(read_seal(store) | {"recipe": recipe._asdict()}, sort_keys=True))
    os.utime(store, ns=(before.st_atime_ns, before.st_mtime_ns))


def _refuse_newer(store: Path) -> None:
    for name in (".zattrs", ".zmetadata", "zarr.json", SEAL):
        try:
            record = json.loads((store / name).read_bytes())
            attributes = record.get("attributes") or record.get("metadata", {}).get(".zattrs") or record
            version = int(attributes["format_version"])
        except (OSError, ValueError, KeyError, AttributeError, TypeError):
            continue
        if version > FORMAT_VERSION:
            raise NewerFormatError(
                f"{store}: written in format version {version}, newer than this tomoreg reads "
                f"({FORMAT_VERSION}). Upgrade tomoreg, or set another `output` folder."
            )


def verify(store: str | Path) -> str:
    """Return the fingerprint of a whole store; raise StoreError for any other."""
    store = Path(store)
    if not store.is_dir():
        raise StoreError(f"{store}: no such store. Run `tomoreg run` to build it.")
    _refuse_newer(store)
    try:
        record = json.loads((store / SEAL).read_bytes())
        changed = [name for name, value in record["files"].items() if checksum(f"{store}/{name}") != value]
        if not changed:
            return str(record["fingerprint"])
        cause = f"{changed[0]} fails its checksum"
    except FileNotFoundError as error:
        cause = f"{os.path.relpath(error.filename, store)} is missing"
    except (ValueError, KeyError, AttributeError, TypeError, IsADirectoryError, NotADirectoryError):
        cause = "its seal is unreadable"
    raise StoreError(f"{store}: damaged ({cause}). Run `tomoreg run` to rebuild it.")
