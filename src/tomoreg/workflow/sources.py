"""A digest of the source that a job runs: its script, and every module of tomoreg that this imports.

Every import counts, wherever it stands. A registry loads a method, a wavelet or a physics by its name, and
the rule adds the one that its job uses. Comments, docstrings and layout do not count.
"""

import ast
import hashlib
import json
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from tomoreg.atomic import write_text
from tomoreg.digests import file_digest

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the workflow inside the package; in a checkout it lies at the top.
WORKFLOW = PACKAGE / "_packaged" if (PACKAGE / "_packaged").is_dir() else PACKAGE.parents[1]
_KEPT = PACKAGE / "__pycache__" / "digests"

# These move results about or word messages, and cannot change a number.
_NEUTRAL = (
    "workflow.",
    "errors",
    "validation",
    "stores.store",
    "stores.seal",
    "atomic",
    "stores.layout",
    "memory",
)


def _module_path(module: str) -> Path | None:
    package, _, inner = module.partition(".")
    if package != "tomoreg" or not inner or inner.startswith(_NEUTRAL):
        return None
    stem = PACKAGE / inner.replace(".", "/")
    return next(filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py")), None)


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _parse(source: bytes) -> tuple[str, list[str]]:
    """The digest of the code, and the names that it imports."""
    tree, modules = ast.parse(source), []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            modules += [f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
    blocks: list[ast.AST] = [tree]
    for block in blocks:
        if isinstance(body := getattr(block, "body", None), list):
            body[:] = [node for node in body if not _is_docstring(node)]
            blocks += body
    return hashlib.sha256(ast.unparse(tree).encode()).hexdigest(), modules


@cache
def _parser_version() -> bytes:
    return sys.version.encode() + Path(__file__).read_bytes()


def _parse_once(source: bytes) -> tuple[str, list[str]]:
    """Parsing the package takes a quarter of a dry run. Each answer is cached under its source's hash."""
    kept = _KEPT / f"{hashlib.sha256(_parser_version() + source).hexdigest()[:32]}.json"
    with suppress(OSError, ValueError):
        return tuple(json.loads(kept.read_bytes()))
    answer = _parse(source)
    with suppress(OSError):  # an installation may be read-only
        write_text(kept, json.dumps(answer))
    return answer


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """The digest of a file's code, and the files that it imports."""
    if path.suffix != ".py":
        return hashlib.sha256(path.read_bytes()).digest(), []
    digest, modules = (_parse_once if path.is_relative_to(PACKAGE) else _parse)(path.read_bytes())
    return bytes.fromhex(digest), list(filter(None, map(_module_path, modules)))


@cache
def source_digest(*sources: str | Path) -> str:
    """The digest of these modules (by name) and files (by path). A reinstall or a move does not change it."""
    found, waiting = set(), [_module_path(name) if isinstance(name, str) else name for name in sources]
    while waiting:
        if (path := waiting.pop()) and path not in found:
            found.add(path)
            waiting += _read(path)[1]
    digests = sorted(_read(path)[0] for path in found)
    return hashlib.sha256(b"".join(digests)).hexdigest()[:32]


def code(script: str | Path, *sources: str | Path) -> str:
    """A rule's `code_digest` param. `script` is a name under scripts/, or the Path of a user's own."""
    path = WORKFLOW / "scripts" / f"{script}.py" if isinstance(script, str) else script
    return f"{path.stem}@{source_digest(path, *sources)}"


@cache
def content_of(*files: Path) -> list[str]:
    """A `content` param for a user's files and folders. Of Python files, only the code counts."""
    return [_code_or_content(path)[:32] for path in files]


def _code_or_content(path: Path) -> str:
    if path.suffix == ".py":
        with suppress(SyntaxError, ValueError):  # the job that imports it will say so
            return _read(path)[0].hex()
    return file_digest(path, "methods")


def templates() -> list[Path]:
    return sorted(path for path in (PACKAGE / "report" / "templates").iterdir() if path.is_file())
