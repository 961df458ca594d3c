import shutil

import pytest
from harness import TINY, Folder, copy_source, write_config
from shared_files import ROOT


@pytest.fixture(scope="session")
def source(tmp_path_factory):
    return copy_source(ROOT, tmp_path_factory.mktemp("source"))


@pytest.fixture(scope="session")
def finished(source, tmp_path_factory):
    """The tiny study, run once and undisturbed."""
    folder = Folder(tmp_path_factory.mktemp("finished"), source)
    write_config(folder.path, TINY)
    folder.output = folder.run()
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
