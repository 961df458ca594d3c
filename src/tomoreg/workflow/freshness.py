"""Whether a result is up to date, judged from the result itself and never from dates or `.snakemake/`."""

import hashlib
import json
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from tomoreg.atomic import PARTIAL_PREFIX, remove, write_text
from tomoreg.errors import StoreError
from tomoreg.stores.seal import checksum, verify

_ABANDONED_SECONDS = 3600


def _receipt(root: Path, outputs: Sequence[Path]) -> Path:
    """Where a job records its plain files, which cannot carry a seal as a store does."""
    name = hashlib.sha256(outputs[0].relative_to(root).as_posix().encode()).hexdigest()[:16]
    return root / ".tomoreg" / "receipts" / f"{name}.json"


def _record(outputs: Sequence[Path], fingerprint: str) -> list[object]:
    return [fingerprint, *(checksum(path) for path in outputs if path.suffix != ".zarr")]


def write_receipt(root: Path, outputs: Sequence[Path], fingerprint: str) -> None:
    if any(path.suffix != ".zarr" for path in outputs):
        write_text(_receipt(root, outputs), json.dumps(_record(outputs, fingerprint)))


def is_fresh(root: Path, outputs: Sequence[Path], fingerprint: str) -> bool:
    """Raises StoreError for a damaged store, and NewerFormatError for one that must be left alone."""
    stores = [path for path in outputs if path.suffix == ".zarr"]
    if any(not store.exists() or verify(store) != fingerprint for store in stores):
        return False
    try:
        return len(stores) == len(outputs) or json.loads(_receipt(root, outputs).read_bytes()) == _record(
            outputs, fingerprint
        )
    except (OSError, ValueError):
        return False


def require_fingerprint(store: Path, fingerprint: str) -> None:
    """Catches a store that a job left over from an earlier run has replaced meanwhile."""
    if verify(store) != fingerprint:
        raise StoreError(
            f"{store}: it was made from other settings, which changed during the run. Run the study again."
        )


def remove_abandoned(root: Path) -> None:
    """Delete what killed jobs left half-written. Recent scraps may belong to a job that still runs."""
    for folder, folders, files in os.walk(root):
        for path in (Path(folder, name) for name in folders + files if name.startswith(PARTIAL_PREFIX)):
            with suppress(FileNotFoundError):
                if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                    remove(path)
        folders[:] = [name for name in folders if not name.endswith(".zarr") and name != "logs"]
