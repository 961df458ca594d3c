import fcntl
import shutil

import pytest
from harness import TINY, Folder, copy_source, write_config
from shared_files import ROOT


@pytest.fixture(scope="session")
def source(tmp_path_factory):
    return copy_source(ROOT, tmp_path_factory.mktemp("source"))


@pytest.fixture(scope="session")
def finished(source, tmp_path_factory, request):
    """The tiny study, run once and undisturbed. Each worker gets a copy of the first one's run."""
    base = tmp_path_factory.getbasetemp()
    first = Folder((base.parent if hasattr(request.config, "workerinput") else base) / "first-run", source)
    console = first.path.with_suffix(".txt")
    with first.path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not console.exists():
            first.path.mkdir()
            write_config(first.path, TINY)
            console.write_text(first.run())
    folder = Folder(shutil.copytree(first.path, base / "finished"), source)
    folder.output = console.read_text()
    return folder


@pytest.fixture
def empty(source, tmp_path):
    write_config(tmp_path, TINY)
    return Folder(tmp_path, source)


@pytest.fixture
def copied(empty, finished):
    """The finished results in another place, with no .snakemake."""
    shutil.copytree(finished / "results", empty / "results")
    return empty
