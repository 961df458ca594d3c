"""Start a job's script in a fork of a process that has already imported the libraries.

Importing them takes longer than most jobs do. A job is still a process of its own, and imports
tomoreg afresh. The server runs this file, and ends when its socket closes, however the run ends.
"""

import atexit
import gc
import importlib
import os
import runpy
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from functools import cache

_LIBRARIES = (
    *("snakemake.logging", "snakemake.iocontainers", "psutil", "pydantic.main", "xarray", "zarr", "numba"),
    *("scipy.sparse.linalg", "scipy.ndimage", "scipy.special", "scipy.interpolate", "jinja2"),
    *("matplotlib.figure", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"),
)
# pandas imports pyarrow where that is installed, and its allocator would start a thread.
_NO_THREADS = {"JE_ARROW_MALLOC_CONF": "background_thread:false"}
_STARTED = b"+"
_one_at_a_time = threading.Lock()


@cache
def _server(folder: str, environment: frozenset[tuple[str, str]]) -> socket.socket:
    """One server for each folder and environment, since libraries read both as they load."""
    ours, its = socket.socketpair()
    with its:
        command = [sys.executable, "-P", __file__, str(its.fileno())]
        variables = _NO_THREADS | dict(environment)
        process = subprocess.Popen(command, cwd=folder, env=variables, pass_fds=[its.fileno()])
    atexit.register(process.wait)  # runs after `ours.close`, so that `time` counts the jobs
    atexit.register(ours.close)
    return ours


def run(script: str, environment: Mapping[str, str]) -> int | None:
    """The script's exit code, or None if it could not be started here."""
    reply = b""
    ours, its = socket.socketpair()
    with ours, suppress(OSError):
        with its, _one_at_a_time:
            server = _server(os.getcwd(), frozenset(environment.items()))  # noqa: PTH109
            ours.sendall(os.fsencode(script))
            ours.shutdown(socket.SHUT_WR)
            socket.send_fds(server, [_STARTED], [its.fileno()])
        while part := ours.recv(16):
            reply += part
    return int(reply.removeprefix(_STARTED) or -signal.SIGKILL) if reply else None


def _start(connection: socket.socket) -> str:
    """Returns in the job's process. This one stays behind to report how the job ends."""
    with connection, connection.makefile("rb") as request:
        script = os.fsdecode(request.read())
        with suppress(OSError):
            connection.sendall(_STARTED)
            if not (job := os.fork()):
                return script
            connection.sendall(b"%d" % os.waitstatus_to_exitcode(os.waitpid(job, 0)[1]))
    os._exit(0)


def _serve(requests: socket.socket) -> str:
    """Returns only in a job's process, with its script."""
    with requests:
        while True:
            descriptors = socket.recv_fds(requests, 1, 1)[1]
            with suppress(ChildProcessError):
                while os.waitpid(-1, os.WNOHANG)[0]:
                    pass
            if not descriptors:
                os._exit(0)
            if not os.fork():
                break
            os.close(descriptors[0])
    return _start(socket.socket(fileno=descriptors[0]))


def _leave_if(succeeded: threading.Event) -> None:
    """Exit without Python's teardown, which would copy the memory that the fork shares with the server."""
    if succeeded.is_set():
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(0)


def _main() -> None:
    atexit.register(_leave_if, succeeded := threading.Event())
    # As signals.die_at_interrupt, which cannot be imported here. Ctrl-C ends the server with all its forks.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGINT})
    gc.disable()
    for library in _LIBRARIES:
        importlib.import_module(library)
    sys.modules["numba"].njit(lambda: 0)()  # its first call sets up the compiler
    if sys.modules["psutil"].Process().num_threads() > 1:
        return  # a fork could inherit a lock that another thread holds, so each job starts a new Python
    gc.freeze()  # a collection would copy every shared page
    gc.enable()
    sys.argv = [_serve(socket.socket(fileno=int(sys.argv[1])))]
    sys.modules["numpy"].random.seed()  # else all jobs would share one unseeded stream
    runpy.run_path(sys.argv[0], run_name="__main__")
    succeeded.set()


if __name__ == "__main__":
    _main()
