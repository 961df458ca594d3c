"""Whatever stops a run, the same command finishes it with the table of an undisturbed run."""

import os
import shutil
import signal
import subprocess
import sys

import psutil
import pytest
from harness import BIN, RUN, TABLE, TINY, is_working, kill_group, table, wait_for, write_config

from tomoreg.stores.seal import verify


def test_kill_9_of_the_whole_group_while_stores_are_written(empty, finished):
    for pattern in (".partial-*operator.zarr", "reconstructions/*/*/*/.partial-*"):
        process = empty.start(TABLE)
        try:
            wait_for(lambda: any((empty / "results").glob(pattern)), process)  # noqa: B023
        finally:
            kill_group(process)
    empty.run(TABLE)
    assert empty.table() == finished.table()


def test_kill_9_of_the_main_process_alone(copied, finished):
    """Its job lives on with other settings, and ends only after the next run has."""
    write_config(copied.path, TINY | {"tolerance": 0.2})
    log = copied / "results/logs/invert/checkerboard/full/l2/seed0.log"
    log.unlink()
    process = copied.start("--cores", "1", RUN)
    try:
        wait_for(log.exists, process)
        os.killpg(process.pid, signal.SIGSTOP)
        os.link(log, copied / "orphan.log")
        orphans = psutil.Process(process.pid).children(recursive=True)
        assert f"locked by another run (process {process.pid}" in copied.run(TABLE, fails=True)
        process.kill()
        process.wait()

        write_config(copied.path, TINY)
        copied.run(TABLE)
        os.killpg(process.pid, signal.SIGCONT)
        wait_for(lambda: not any(map(is_working, orphans)))
    finally:
        kill_group(process)
    assert "outlived its run" in (copied / "orphan.log").read_text()
    assert verify(copied / RUN) == verify(finished / RUN)
    assert copied.table() == finished.table()


def test_a_failed_run_leaves_no_outdated_table_and_says_why(copied):
    (copied / "broken.py").write_text(
        "import tomoreg\nclass Broken(tomoreg.Method):\n    def solve(self, *given):\n        return 1 / 0\n"
    )
    write_config(copied.path, TINY | {"methods": {"hasty": {"file": "broken.py"}}})
    output = copied.run(fails=True)
    assert "broken.py, line 4: ZeroDivisionError" in output
    assert "Traceback" not in output
    assert not (copied / TABLE).exists()
    assert not (copied / "results/report.html").exists()
    verify(copied / RUN)


# Room for the lock, the snapshot and a log, but not for a reconstruction.
FULL_DISK = """
set -e
mkdir disk && mount -t tmpfs -o size=32m none disk && cp -r results config.yaml disk && cd disk
head -c 32768 /dev/zero > spare && (cat /dev/zero > filler || true) 2> /dev/null && rm spare
if "$0" run results/errors.csv; then exit 1; fi
rm filler
"$0" run results/errors.csv && cp results/errors.csv ../after.csv
"""


@pytest.fixture
def mounting(tmp_path):
    mounting = ["unshare", "--map-root-user", "--mount"] if os.geteuid() else ["unshare", "--mount"]
    probe = [*mounting, "mount", "-t", "tmpfs", "none", tmp_path]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("needs the right to mount a tmpfs in a namespace of its own")
    return mounting


def test_a_full_disk(copied, finished, mounting):
    shutil.rmtree(copied / RUN)
    output = copied.call(*mounting, "sh", "-c", FULL_DISK, BIN / "tomoreg")
    assert "No space left on device. Free some space, then run again" in output
    assert "Traceback" not in output
    assert table(copied / "after.csv") == finished.table()


# Each writer in a job of its own, on a disk that fills partway through the file.
WRITERS = """
import os, pathlib, types
import numpy, xarray
from matplotlib.figure import Figure
from tomoreg.atomic import write_text
from tomoreg.figures.style import save
from tomoreg.stores.netcdf import write_netcdf
from tomoreg.stores.store import write_store
from tomoreg.workflow.task import running

values = numpy.random.default_rng(0).random((100, 100))
dataset, figure = xarray.Dataset({name: (("x", "y"), values) for name in "abc"}), Figure()
figure.subplots().plot(values.ravel())
writers = {
    "a.pdf": lambda path: save(figure, path),
    "a.png": lambda path: save(figure, path),
    "a.nc": lambda path: write_netcdf(path, dataset),
    "a.zarr": lambda path: write_store(path, dataset),
    "a.html": lambda path: write_text(path, "text" * 9999),
}
for name, write in writers.items():
    if not os.fork():
        job = dict(threads=1, log=["log"], rule="any", input=[], output=[name], wildcards={})
        with running(types.SimpleNamespace(params={"code_digest": ""}, **job)):
            write(pathlib.Path("disk", name))
        break
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


def test_each_kind_of_file_that_fills_the_disk_is_one_message(empty, mounting):
    commands = 'mkdir disk && mount -t tmpfs -o size=8k none disk && "$0" -W ignore -c "$1"'
    output = empty.call(*mounting, "sh", "-c", commands, sys.executable, WRITERS)
    advice = "No space left on device. Free some space, then run again; finished results are kept."
    kinds = ("pdf", "png", "nc", "zarr", "html")
    assert output == "".join(f"tomoreg: disk/a.{kind}: {advice}\n1\n" for kind in kinds)
