import inspect
import re
import runpy

import pytest
from shared_files import ROOT

import tomoreg

SCRIPT = runpy.run_path(str(ROOT / "docs/reference/make_python.py"))


def test_the_page_is_up_to_date():
    assert SCRIPT["PAGE"].read_text(encoding="utf-8") == SCRIPT["page"](), "Run `make docs`."


@pytest.mark.parametrize("name", [name for name in tomoreg.__all__ if name.islower()])
def test_the_page_describes_every_parameter_and_the_result(name):
    section = SCRIPT["page"]().partition(f"\n## {name}\n")[2].partition("\n## ")[0]
    described = re.findall(r"\w+", " ".join(re.findall(r"(?m)^- `(.*?)`", section)))
    assert sorted(described) == sorted(inspect.signature(getattr(tomoreg, name)).parameters)
    assert "**Returns**" in section
