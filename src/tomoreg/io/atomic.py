"""Write beside the target, then rename: a reader sees the whole of a file or none of it."""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PARTIAL_PREFIX = ".partial-"


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _beside(target: Path) -> Path:
    return target.with_name(f"{PARTIAL_PREFIX}{uuid.uuid4().hex[:12]}-{target.name}")


@contextmanager
def replacing(target: str | Path) -> Iterator[Path]:
    """Yield a scratch path, with the target's suffix, that becomes `target` if the block succeeds."""
    target = Path(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch, old = _beside(target), _beside(target)
    try:
        yield scratch
        if target.is_dir():  # a rename cannot replace a folder that holds files
            target.rename(old)
        scratch.replace(target)
    finally:
        remove(scratch)
        remove(old)


def write_text(target: str | Path, text: str) -> None:
    with replacing(target) as scratch:
        scratch.write_text(text, encoding="utf-8")
