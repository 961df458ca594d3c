import os
import signal
import sys

import psutil
import pytest
from harness import wait_for

from tomoreg.workflow import warm_start

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs start warm on Linux only")
ONE_THREAD = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # as for a job


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    script, environment = tmp_path_factory.mktemp("warm") / "a job.py", ONE_THREAD | {"MARK": "set"}

    def run(code):
        script.write_text(f"import os, sys, numpy\n{code}")
        return warm_start.run(str(script), environment)

    # Tests that run in a shell's background inherit an ignored Ctrl-C, and so would the jobs.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield run
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.parametrize(
    ("code", "status"),
    [
        ("assert (os.environ['MARK'], __name__) == ('set', '__main__')", 0),
        ("assert 'xarray' in sys.modules and 'tomoreg' not in sys.modules", 0),
        ("assert os.environ['JE_ARROW_MALLOC_CONF'] == 'background_thread:false'", 0),
        ("sys.exit(3)", 3),
        ("1 / 0", 1),
        ("os.kill(os.getpid(), 9)", -signal.SIGKILL),
        ("os.kill(os.getpid(), 2)", -signal.SIGINT),
    ],
)
def test_a_job_ends_as_it_would_in_a_new_python(run, code, status):
    assert run(code) == status


def test_jobs_share_no_state(run, tmp_path):
    drawn = tmp_path / "drawn"
    code = f"assert not hasattr(numpy, 'left'); numpy.left = open({str(drawn)!r}, 'a')\n"
    assert [run(code + "print(numpy.random.rand(), file=numpy.left, flush=True)") for _ in "ab"] == [0, 0]
    assert len(set(drawn.read_text().split())) == 2


def test_without_its_server_a_job_is_handed_back(run):
    assert run("") == 0
    (server,) = [child for child in psutil.Process().children() if warm_start.__file__ in child.cmdline()]
    server.kill()
    wait_for(lambda: server.status() == psutil.STATUS_ZOMBIE)
    assert run("") is None


def test_a_server_in_which_a_library_starts_a_thread_forks_no_job(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import threading\nthreading.Thread(target=threading.Event().wait, daemon=True).start()\n"
    )
    (tmp_path / "job.py").touch()
    assert warm_start.run(str(tmp_path / "job.py"), ONE_THREAD | {"PYTHONPATH": str(tmp_path)}) is None
