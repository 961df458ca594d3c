import json
import os
import socket
import subprocess
import sys

import psutil
import pytest

from tomoreg.errors import InputError
from tomoreg.workflow import lock

HOST = socket.gethostname()


def left_by(root, content):
    (root / ".tomoreg").mkdir()
    (root / ".tomoreg/lock").write_text(content if isinstance(content, str) else json.dumps(content))


def dead_process():
    process = subprocess.Popen([sys.executable, "-c", ""])
    process.wait()
    return process.pid


@pytest.mark.parametrize(
    "owner",
    [lambda: [HOST, dead_process(), 0.0], lambda: [HOST, os.getppid(), 0.0], lambda: "", lambda: '["cut sh'],
    ids=["dead", "its number reused", "released", "cut short"],
)
def test_the_lock_of_a_dead_owner_is_cleared(tmp_path, owner):
    left_by(tmp_path, owner())
    lock.acquire(tmp_path)
    assert json.loads((tmp_path / ".tomoreg/lock").read_text())[:2] == [HOST, os.getpid()]


def test_a_live_owner_is_respected_where_the_file_system_has_no_locks(tmp_path):
    left_by(tmp_path, [HOST, os.getppid(), psutil.Process(os.getppid()).create_time()])
    with pytest.raises(InputError, match=f"process {os.getppid()} .*Wait for it"):
        lock.acquire(tmp_path)


def test_an_owner_on_another_host_is_presumed_alive(tmp_path):
    left_by(tmp_path, ["login2", dead_process(), 0.0])
    with pytest.raises(InputError, match=r"on login2.*If that run has ended, use --unlock"):
        lock.acquire(tmp_path)


def test_a_held_lock_is_respected_before_its_owner_has_signed(tmp_path):
    lock.acquire(tmp_path)
    os.truncate(tmp_path / ".tomoreg/lock", 0)
    with pytest.raises(InputError, match="locked by another run"):
        lock.acquire(tmp_path)
