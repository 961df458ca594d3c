"""Write beside the target, then rename: a reader sees the whole of a file or none of it."""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from tomoreg.errors import lack_of_space

PARTIAL_PREFIX = ".partial-"
_ABANDONED_SECONDS = 3600


def remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)


def _beside(target: Path) -> Path:
    return target.with_name(f"{PARTIAL_PREFIX}{uuid.uuid4().hex[:12]}-{target.name}")


def _swap(scratch: Path, target: Path) -> None:
    """A rename cannot replace a folder that holds files, and a second writer may put one there meanwhile."""
    while True:
        try:
            scratch.replace(target)
            return
        except OSError as error:
            if error.errno not in (errno.ENOTEMPTY, errno.EEXIST, errno.EISDIR, errno.ENOTDIR):
                raise
        with suppress(FileNotFoundError):
            remove(target.rename(_beside(target)))


@contextmanager
def replacing(target: str | Path) -> Iterator[Path]:
    """Yield a scratch path, with the target's suffix, that becomes `target` if the block succeeds."""
    target = Path(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = _beside(target)
    try:
        yield scratch
        _swap(scratch, target)
    except Exception as error:
        if number := lack_of_space(error):  # a failed write names no file, or the scratch
            raise OSError(number, os.strerror(number), str(target)) from None
        raise
    finally:
        remove(scratch)


def write_text(target: str | Path, text: str) -> None:
    with replacing(target) as scratch:
        scratch.write_text(text, encoding="utf-8")


def remove_abandoned(root: Path) -> None:
    """Delete what killed jobs left half-written. Recent files may belong to a job that still runs."""
    for folder, folders, files in os.walk(root):
        for path in (Path(folder, name) for name in folders + files if name.startswith(PARTIAL_PREFIX)):
            with suppress(FileNotFoundError):
                if time.time() - path.stat().st_mtime > _ABANDONED_SECONDS:
                    remove(path)
        folders[:] = [name for name in folders if not name.endswith(".zarr") and name != "logs"]
