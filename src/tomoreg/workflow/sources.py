"""A digest of the source that a job runs: its script, and every module of tomoreg that this imports.

Only imports at the top of a file count. Modules that are loaded on demand, such as each method's,
are named by the job that needs them.
"""

import ast
import hashlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the workflow inside the package; in a checkout it lies at the top.
WORKFLOW = PACKAGE / "_packaged" if (PACKAGE / "_packaged").is_dir() else PACKAGE.parents[1]

# These move results about or word messages, and cannot change a number.
_NEUTRAL = ("workflow.", "errors", "validation", "stores.store", "stores.seal", "atomic", "stores.layout")


def script_path(name: str) -> Path:
    return WORKFLOW / "scripts" / f"{name}.py"


def templates() -> list[Path]:
    return sorted(path for path in (PACKAGE / "report" / "templates").iterdir() if path.is_file())


def module_path(module: str) -> Path | None:
    package, _, inner = module.partition(".")
    path = PACKAGE / (inner.replace(".", "/") + ".py")
    return path if package == "tomoreg" and not inner.startswith(_NEUTRAL) and path.is_file() else None


@cache
def _imported(path: Path) -> list[Path]:
    modules = []
    for node in ast.parse(path.read_bytes()).body:
        if isinstance(node, ast.ImportFrom):
            modules += [f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
    return [found for module in modules if (found := module_path(module))]


def closure(roots: Iterable[Path]) -> set[Path]:
    found, waiting = set(), list(roots)
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imported(path) if path.suffix == ".py" else []
    return found


@cache
def source_digest(*roots: Path) -> str:
    """It depends on the files' contents alone, so a reinstall or a move reruns nothing."""
    digests = sorted(hashlib.sha256(path.read_bytes()).digest() for path in closure(roots))
    return hashlib.sha256(b"".join(digests)).hexdigest()
