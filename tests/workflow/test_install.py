"""Installations outside the checkout, never activated. They borrow this environment's dependencies."""

import os
import shutil
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
import yaml
from harness import BIN, TABLE, Folder, copy_source
from shared_files import ROOT


def install(folder, *requirement):
    """Returns the new environment's `tomoreg`."""
    prefix = folder / "environment"
    venv.create(prefix, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(prefix)}))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    del folder.environment["PYTHONPATH"]
    options = ["--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed"]
    folder.call(prefix / "bin/python", "-m", "pip", "install", *options, *requirement)
    assert str(prefix) in folder.call(prefix / "bin/python", "-c", "import tomoreg; print(tomoreg.__file__)")
    return prefix / "bin/tomoreg"


def test_a_wheel_runs_the_study_and_brings_the_examples(empty, finished, source):
    # This builds the wheel by way of the sdist.
    empty.call(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", source)
    tomoreg = install(empty, *(empty / "dist").glob("*.whl"))
    empty.call(tomoreg, "run", TABLE)
    assert empty.table() == finished.table()

    (conda,) = (empty / "environment").rglob("_packaged/envs/environment.yaml")
    (pip,) = [
        entry["pip"]
        for entry in yaml.safe_load(conda.read_text())["dependencies"]
        if "pip" in entry and entry != "pip"
    ]
    assert pip and all((conda.parent / line.split()[-1]).is_file() for line in pip)

    empty.call(tomoreg, "init", "new")
    examples = [path for name in ("profiles", "studies") for path in (source / "workflow" / name).rglob("*")]
    for path in [source / "config.yaml", *examples]:
        if path.is_file() and "__pycache__" not in path.parts:
            copy = empty / "new" / path.relative_to(source)
            assert (copy.read_bytes(), os.access(copy, os.X_OK)) == (
                path.read_bytes(),
                os.access(path, os.X_OK),
            )


def test_an_installation_from_git_takes_up_the_checkouts_results(copied, finished, source):
    if not (git := shutil.which("git")):
        pytest.skip("needs git")
    copied.environment["PATH"] += os.pathsep + str(Path(git).parent)
    repository = Folder(copy_source(source, copied / "repository"))
    repository.call(git, "init")
    repository.call(git, "add", ".")
    repository.call(git, "-c", "user.name=A", "-c", "user.email=a@example.org", "commit", "-m", "All")
    tomoreg = install(copied, f"git+{repository.path.as_uri()}")
    shutil.rmtree(repository.path)
    (copied / "results/report.html").unlink()
    assert "[2/2] all" in copied.call(tomoreg, "run")
    assert (copied / "results/report.html").exists()


def test_init_keeps_what_is_there(empty):
    before = (empty / "config.yaml").read_text()
    assert "kept config.yaml" in empty.call(BIN / "tomoreg", "init")
    assert (empty / "config.yaml").read_text() == before


# Stands for Python, and for the pip of its environments. The install fails while `broken` exists.
PYTHON = """#!/bin/sh
case "$*" in
  *venv*) mkdir -p .venv/bin; for name in python pip tomoreg; do cp "$0" .venv/bin/$name; done;;
  *--requirement*) echo installing; test ! -e broken;;
  run*) echo "ran $*";;
esac
"""


def test_make_installs_once_and_starts_anew_after_an_interrupted_install(empty):
    if not shutil.which("make", path=os.defpath):
        pytest.skip("needs make")
    shutil.copytree(ROOT / "envs", empty / "envs")
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(ROOT / name, empty.path)
    (empty / "python").write_text(PYTHON)
    (empty / "python").chmod(0o755)
    empty.environment = {"PATH": os.defpath}
    make = ["make", "--silent", "PYTHON=./python", "ARGS=-n"]

    assert empty.call(*make, "study") == "installing\nran run -n\n"
    assert empty.call(*make, "study") == "ran run -n\n"
    (empty / "broken").touch()
    empty.call(*make, "test", fails=True)
    (empty / "broken").rename(empty / ".venv/half-a-package")
    assert empty.call(*make, "study") == "installing\nran run -n\n"
    assert not (empty / ".venv/half-a-package").exists()
