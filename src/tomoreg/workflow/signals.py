"""Stop a run at Ctrl-C with one line, and say which signal killed a job."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

import psutil

interrupted = threading.Event()
_STOPPING = b"tomoreg: interrupted. Finished results are kept; run the same command to go on.\n"
_SECONDS_BETWEEN_SWEEPS = 0.1
_scripts: set[str] = set()  # a process is a job's if its command names one of these
_CAUSES = {
    "SIGKILL": "The likely cause is a lack of memory. Run fewer jobs at once (--cores), use a coarser grid, "
    "or on a cluster ask for more (--set-resources {rule}:mem_mb=N)",
    "SIGXCPU": "It passed a limit on CPU time. Raise that (`ulimit -t`)",
    **dict.fromkeys(
        ("SIGSEGV", "SIGBUS", "SIGILL", "SIGFPE", "SIGABRT"),
        "Compiled code crashed. Set PYTHONFAULTHANDLER=1 to see where",
    ),
}
_FROM_OUTSIDE = "A user or a scheduler stopped it, perhaps at a time limit"


def why_killed(status: int, rule: str) -> str | None:
    """A message if a signal ended the job. Python reports signal n as the status -n, a shell as 128 + n."""
    try:
        name = signal.Signals(-status if status < 0 else status - 128).name
    except ValueError:
        return None
    cause = _CAUSES.get(name, _FROM_OUTSIDE).format(rule=rule)
    return f"the {rule} job was killed by {name}. {cause}. Finished results are kept."


def _interrupt(*_: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C does not wait for the cleanup
    interrupted.set()
    with suppress(OSError):
        os.write(2, _STOPPING)  # `print` fails if it interrupts another
    raise KeyboardInterrupt


def listen() -> None:
    """From here on Ctrl-C prints one line. A process that was told to ignore it still does."""
    is_main = threading.current_thread() is threading.main_thread()
    if is_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        show = sys.excepthook

        def show_unless_interrupted(*error: Any) -> None:
            if not interrupted.is_set():
                show(*error)

        sys.excepthook = show_unless_interrupted
        signal.signal(signal.SIGINT, _interrupt)


def stop_if_interrupted() -> None:
    """Libraries catch KeyboardInterrupt. Raised again, it tells the shell that Ctrl-C ended the command."""
    if interrupted.is_set():
        raise KeyboardInterrupt


def _end_jobs() -> None:
    """Ctrl-C misses a job that starts a moment later, and `kill -INT` reaches no job at all."""
    interrupted.wait()
    while True:
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                if any(script in word for word in child.cmdline() for script in _scripts.copy()):
                    child.terminate()
        time.sleep(_SECONDS_BETWEEN_SWEEPS)


@cache
def _watch() -> None:
    threading.Thread(target=_end_jobs, daemon=True).start()


@contextmanager
def ending_at_interrupt(*scripts: str) -> Iterator[None]:
    """The processes that this thread starts for these scripts end quietly when the run is interrupted.

    They inherit a blocked SIGINT, since Python would answer it with a traceback, until `die_at_interrupt`.
    """
    _watch()
    _scripts.update(scripts)
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def die_at_interrupt() -> None:
    """Let Ctrl-C kill a job: compiled loops would delay a KeyboardInterrupt, and writes are atomic."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
