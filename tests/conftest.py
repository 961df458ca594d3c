import gc
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from shared_files import ROOT

pytest_plugins = ["drawn_fixtures", "study_fixtures"]
# Hundreds of the processes that the tests start would each compile the package anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# And each copy of the source would compile its loops anew.
os.environ.setdefault("NUMBA_CACHE_DIR", str(ROOT / ".pytest_cache" / "numba"))


def pytest_collection_modifyitems(items):
    """Whatever starts Snakemake is slow. Files with slow tests go first, so that the workers end together."""
    for item in items:
        if item.path.parent.name == "workflow" or {"source", "shell"} & set(item.fixturenames):
            item.add_marker("slow")
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: item.path not in slow)
    gc.freeze()  # no collection need look through the libraries and the collected tests again


@pytest.fixture
def shell(tmp_path):
    """Runs commands as a user with this environment activated would, in an empty folder."""

    def run(commands, fails=False):
        environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        done = subprocess.run(
            ["sh", "-ec", commands], cwd=tmp_path, env=environment, text=True, capture_output=True
        )
        assert (done.returncode != 0) == fails, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done.stdout + done.stderr

    return run


@pytest.fixture
def blocks():
    """The code blocks of one language on a page of the docs."""
    return lambda page, language: re.findall(
        rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S
    )
