"""Ctrl-C stops a run with one line, and a job that a signal kills says so."""

import os
import signal
from contextlib import suppress

import psutil
import pytest
from harness import RUN, TABLE, TINY, is_working, kill_group, planned, wait_for, write_config

from tomoreg.workflow.signals import why_killed

STOPPED = "tomoreg: interrupted. Finished results are kept; run the same command to go on."
METHOD = """
import os, time
from tomoreg.methods.tikhonov import L2

class Own(L2):
    def iterate(self, *given):
        {}
"""


def use_method(folder, body, threads):
    (folder / "own.py").write_text(METHOD.format(body))
    write_config(
        folder.path, TINY | {"threads": threads, "methods": TINY["methods"] | {"l2": {"file": "own.py"}}}
    )


def runs(process, name):
    with suppress(psutil.Error):
        return any(name in " ".join(child.cmdline()) for child in psutil.Process(process.pid).children())
    return False


def interrupt(folder, process, is_due, send):
    try:
        wait_for(is_due, process)
        children = psutil.Process(process.pid).children(recursive=True)
        send(process.pid, signal.SIGINT)
        assert process.wait(120) == -signal.SIGINT
        wait_for(lambda: not any(map(is_working, children)))
    finally:
        kill_group(process)
    console = (folder / "console.txt").read_text()
    assert console.endswith(f"{STOPPED}\n") and "Traceback" not in console and "Error" not in console


@pytest.mark.parametrize(("threads", "starting"), [(1, "warm_start.py"), (2, ".invert.py")])
def test_ctrl_c_while_a_python_starts(copied, threads, starting):
    use_method(copied, "time.sleep(999)", threads)
    process = copied.start("--cores=2", RUN)
    interrupt(copied, process, lambda: runs(process, starting), os.killpg)


@pytest.mark.parametrize(("threads", "send"), [(1, os.kill), (2, os.killpg)])
def test_an_interrupt_ends_a_running_job_and_keeps_the_finished_ones(copied, threads, send):
    use_method(copied, "open('busy', 'w'); time.sleep(999)", threads)
    process = copied.start("--cores=2", RUN, "--forcerun", "data")
    interrupt(copied, process, (copied / "busy").exists, send)
    assert [rule for rule, _ in planned(copied.run("-n", RUN))] == ["invert"]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_killed_job_names_its_signal_and_the_likely_cause(copied, threads):
    use_method(copied, "os.kill(os.getpid(), 9)", threads)
    output = copied.run("--cores=2", TABLE, fails=True)
    message = "the invert job was killed by SIGKILL. The likely cause is a lack of memory."
    assert f"tomoreg: {RUN}: {message}" in output
    assert "None" not in output and "Traceback" not in output
    assert message in (copied / "results/logs/invert/checkerboard/full/l2/seed0.log").read_text()


@pytest.mark.parametrize(
    ("status", "words"),
    [(137, "SIGKILL. The likely"), (-11, "SIGSEGV. Compiled code"), (143, "SIGTERM. A user or a scheduler")],
)
def test_a_signal_is_read_from_the_status_of_python_or_a_shell(status, words):
    assert words in why_killed(status, "invert")


@pytest.mark.parametrize("status", [1, 9, 127, 128, 255])
def test_an_exit_code_is_no_signal(status):
    assert why_killed(status, "invert") is None
