"""One run at a time in an output folder."""

import atexit
import errno
import fcntl
import json
import os
import socket
from pathlib import Path

import psutil

from tomoreg.errors import InputError

RUN_VARIABLE = "TOMOREG_RUN"  # names a file that exists until the next run takes the folder


def _is_alive(pid: int, started: float) -> bool:
    """The start time tells the lock's owner from a later process with the same number."""
    try:
        process = psutil.Process(pid)
        return process.status() != psutil.STATUS_ZOMBIE and abs(process.create_time() - started) < 2
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return True


def _release(descriptor: int, owner: int) -> None:
    if os.getpid() == owner:  # not a forked child
        os.ftruncate(descriptor, 0)


def acquire(root: Path, *, from_other_hosts: bool = False) -> None:
    """Hold the folder until this process ends. An old lock is cleared only if its owner is provably dead.

    The kernel's lock dies with its process, but some shared file systems keep it on one node or
    lack it. So the file also names its owner, and an owner on another host is presumed alive.
    """
    path = root / ".tomoreg" / "lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, held = os.open(path, os.O_RDWR | os.O_CREAT, 0o666), False
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        held = error.errno in (errno.EAGAIN, errno.EACCES)
    try:
        host, pid, started = json.loads(os.read(descriptor, 4096))
    except (ValueError, TypeError):
        host = pid = started = None

    elsewhere = host not in (None, socket.gethostname())
    if held or (not from_other_hosts if elsewhere else pid and _is_alive(pid, started)):
        os.close(descriptor)
        fix = (
            "If that run has ended, use --unlock."
            if elsewhere and not held
            else "Wait for it, or set another `output`."
        )
        raise InputError(
            f"{root}: locked by another run (process {pid or '?'} on {host or 'this host'}). {fix}"
        )
    os.ftruncate(descriptor, 0)
    os.pwrite(
        descriptor,
        json.dumps([socket.gethostname(), os.getpid(), psutil.Process().create_time()]).encode(),
        0,
    )
    atexit.register(_release, descriptor, os.getpid())


def clear(root: Path) -> None:
    """--unlock: the user vouches that an owner on another host has ended. The lock ends with this process."""
    if root.is_dir():
        acquire(root, from_other_hosts=True)
