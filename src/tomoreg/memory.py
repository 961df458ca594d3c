"""How much memory this machine lets tomoreg use."""

import resource
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

# The folder and the file of the memory limit, by the controller in /proc/self/cgroup (empty in cgroup v2).
_LIMITS = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}


def _cgroup_limits(root: Path) -> Iterator[int]:
    """The limits in bytes that containers and schedulers set on this process's cgroup and its parents."""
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


def process_mb() -> int:
    """What this process may use, which `ulimit -v` limits too."""
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return usable_mb() if limit == resource.RLIM_INFINITY else min(usable_mb(), limit // 10**6)
