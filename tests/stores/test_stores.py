"""Damaged stores, newer ones, and writers that race."""

import errno
import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from harness import RUN, TABLE, job_counts

import tomoreg
from tomoreg.atomic import remove_abandoned, replacing
from tomoreg.errors import NewerFormatError, StoreError
from tomoreg.stores.store import read_store, write_store

VALUES = xr.Dataset({"model": ("x", np.arange(100.0))})


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def make_newer(store):
    attributes = json.loads((store / ".zattrs").read_text())
    (store / ".zattrs").write_text(json.dumps(attributes | {"format_version": 99}))


DAMAGE = {
    "a missing chunk": lambda store: (store / "model/0").unlink(),
    "a chunk cut short": lambda store: os.truncate(store / "model/0", 20),
    "a flipped bit": lambda store: flip(store / "model/0"),
    "a missing array": lambda store: shutil.rmtree(store / "model"),
    "empty metadata": lambda store: os.truncate(store / ".zmetadata", 0),
    "no seal": lambda store: (store / ".seal").unlink(),
    "half a seal": lambda store: os.truncate(store / ".seal", 40),
}


@pytest.mark.parametrize("name", DAMAGE)
def test_a_damaged_store_is_named_with_its_fix(tmp_path, name):
    write_store(tmp_path / "a.zarr", VALUES)
    DAMAGE[name](tmp_path / "a.zarr")
    with pytest.raises(StoreError, match=r"a\.zarr: damaged .*Run `tomoreg run` to rebuild it"):
        read_store(tmp_path / "a.zarr")


def test_damaged_stores_are_rebuilt_without_snakemakes_records(copied, finished):
    (copied / RUN / "model/0.0.0").unlink()
    flip(copied / "results/data/checkerboard/full/seed0.zarr/observed/0")
    output = copied.run(TABLE)
    assert f"{RUN}: damaged (model/0.0.0 is missing)" in output
    # Snakemake also reruns the other inversion of the repaired data.
    assert job_counts(output) == {"data": 1, "invert": 2, "summary": 2, "tables": 1}
    assert copied.table() == finished.table()


def test_open_operator_refuses_a_damaged_store(copied):
    assert tomoreg.open_operator(copied / "results").shape == (3 * 48 * 2, 16**3)
    (copied / "results/coverages/full.zarr/row/0").unlink()
    with pytest.raises(tomoreg.InputError, match=r"full\.zarr: damaged"):
        tomoreg.open_operator(copied / "results")


def test_a_newer_store_is_refused_and_left_alone(copied):
    make_newer(copied / "results/operator.zarr")
    with pytest.raises(NewerFormatError, match=r"format version 99.*Upgrade tomoreg"):
        tomoreg.open_operator(copied / "results")
    output = copied.run("--forceall", fails=True)
    assert "operator.zarr: written in format version 99" in output
    assert "Traceback" not in output
    assert json.loads((copied / "results/operator.zarr/.zattrs").read_text())["format_version"] == 99


def test_a_failed_write_keeps_the_old_store_and_leaves_no_scraps(tmp_path, monkeypatch):
    def no_space(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    write_store(tmp_path / "a.zarr", VALUES)
    monkeypatch.setattr("tomoreg.stores.store.seal", no_space)
    with pytest.raises(OSError, match=r"a\.zarr"):
        write_store(tmp_path / "a.zarr", VALUES * 2)
    assert read_store(tmp_path / "a.zarr").equals(VALUES)
    assert [path.name for path in tmp_path.iterdir()] == ["a.zarr"]


def test_racing_writers_all_succeed_and_leave_one_whole_folder(tmp_path):
    def write(number):
        with replacing(tmp_path / "a.zarr") as scratch:
            scratch.mkdir()
            for name in "abc":
                (scratch / name).write_text(str(number))

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write, range(400)))
    assert [path.name for path in tmp_path.iterdir()] == ["a.zarr"]
    contents = [path.read_text() for path in (tmp_path / "a.zarr").iterdir()]
    assert contents == contents[:1] * 3


def test_only_old_scraps_are_removed(tmp_path):
    for name in (".partial-old.zarr", ".partial-new.zarr", "old.zarr"):
        (tmp_path / "data" / name).mkdir(parents=True)
        if "old" in name:
            os.utime(tmp_path / "data" / name, (0, 0))
    remove_abandoned(tmp_path)
    assert sorted(path.name for path in (tmp_path / "data").iterdir()) == [".partial-new.zarr", "old.zarr"]


COMPILING = """
import sys
from tomoreg.native.jit import jit

@jit
def twice(x):
    return x + x

print([twice(eval(number)) for number in sys.argv[1:]], sum(twice.stats.cache_hits.values()))
"""


def test_processes_share_one_compile_cache(empty):
    (empty / "compiling.py").write_text(COMPILING)
    empty.environment["NUMBA_CACHE_DIR"] = str(empty / "cache")
    command, numbers = [sys.executable, "compiling.py"], ["1", "0.25", "1j"]
    racing = [
        subprocess.Popen([*command, number], cwd=empty.path, env=empty.environment, stdout=subprocess.PIPE)
        for number in numbers
    ]
    assert [process.communicate()[0] for process in racing] == [b"[2] 0\n", b"[0.5] 0\n", b"[2j] 0\n"]
    os.truncate(next((empty / "cache").rglob("*.nbc")), 100)
    assert empty.call(*command, *numbers) == "[2, 0.5, 2j] 2\n"
