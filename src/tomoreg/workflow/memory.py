"""The memory that the jobs of a local run have to share."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

# By the controller that /proc/self/cgroup names, which is none in version 2: its folder and its limit's file.
_LIMITS = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}


def _cgroup_limits(root: Path) -> Iterator[int]:
    """Containers and schedulers set these. The limit of each group above this process's own holds too."""
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            for mount, name in (_LIMITS[key] for key in controllers.split(",") if key in _LIMITS):
                own = Path(group.lstrip("/"))
                for folder in (own, *own.parents):
                    with suppress(OSError, ValueError):  # a group without a limit has no file, or says "max"
                        yield int((root / "sys/fs/cgroup" / mount / folder / name).read_text())


def usable_mb(root: Path = Path("/")) -> int:
    return min([psutil.virtual_memory().total, *_cgroup_limits(root)]) // 10**6
