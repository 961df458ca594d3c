"""A user's Python file: running it beside its modules, and finding all that its results depend on."""

import ast
import hashlib
import inspect
import site
import sys
import sysconfig
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import invalidate_caches
from pathlib import Path
from typing import Any

from tomoreg.errors import InputError, MethodError
from tomoreg.methods.method import Method

_latest: dict[Path, set[str]] = {}  # the folder of the latest file, and the modules loaded before it
_appended: list[str] = []  # the folders that were added to the end of the import path, the latest first


def describe_failure(error: Exception, file: str) -> str:
    """It names the last line of the user's that ran: in this file, or in a module beside it."""
    folder = Path(file).resolve().parent
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename == file
        or (Path(frame.filename).is_relative_to(folder) and _is_users(Path(frame.filename)))
    ]
    where, line = (
        (frames[-1].filename, frames[-1].lineno) if frames else (file, getattr(error, "lineno", "?"))
    )
    return f"{where}, line {line}: {type(error).__name__}: {error}. Correct that file."


@contextmanager
def blaming(file: Path | None) -> Iterator[None]:
    """A failure inside this file becomes one message."""
    try:
        yield
    except (MemoryError, MethodError):
        raise
    except Exception as error:
        if not any(frame.filename == str(file) for frame in traceback.extract_tb(error.__traceback__)):
            raise
        raise MethodError(describe_failure(error, str(file))) from error


def _forget_neighbours() -> None:
    """Those of the latest file. They may have been edited, and another folder may use the same names."""
    while _latest:
        folder, earlier = _latest.popitem()
        for name in set(sys.modules) - earlier:
            file = Path(getattr(sys.modules[name], "__file__", None) or folder / name)
            is_beside = _files_of(name, [folder]) or (folder / name).is_dir()
            if is_beside and file.is_relative_to(folder):
                del sys.modules[name]


def run_file(path: Path) -> types.ModuleType:
    """It can import the modules beside it. No bytecode is cached: it would miss an edit within the second."""
    folder, wrote_bytecode = str(path.resolve().parent), sys.dont_write_bytecode
    module = types.ModuleType(f"tomoreg_method_{hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]}")
    module.__file__ = str(path)
    _forget_neighbours()
    sys.modules[module.__name__] = module
    _latest[Path(folder)] = set(sys.modules)
    # First while the file runs, as for a script. Afterwards last, for the imports inside its functions.
    sys.path[:] = [folder, *(entry for entry in sys.path if entry not in _appended)]
    sys.dont_write_bytecode = True
    invalidate_caches()
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), module.__dict__)
    except Exception as error:
        if not path.is_file():
            raise InputError(
                f"{path}: no such file. Give the path of a Python file that defines a method."
            ) from None
        raise InputError(describe_failure(error, str(path))) from error
    finally:
        sys.path.remove(folder)
        _appended[:] = [entry for entry in dict.fromkeys([folder, *_appended]) if entry not in sys.path]
        sys.path += _appended
        sys.dont_write_bytecode = wrote_bytecode
    return module


def _is_users(path: Path) -> bool:
    """Neither Python's own, nor an installed package's, nor tomoreg's."""
    libraries = [
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
        str(Path(__file__).parents[1]),
    ]
    return not any(path.resolve().is_relative_to(Path(folder).resolve()) for folder in libraries)


def _files_of(module: str, folders: list[Path]) -> list[Path]:
    """The source of a module and of the packages above it, from the first folder that has any."""
    parts = module.split(".")
    for folder in folders:
        stems = (folder.joinpath(*parts[:depth]) for depth in range(1, len(parts) + 1))
        candidates = (
            file for stem in stems for file in (stem / "__init__.py", stem.with_name(f"{stem.name}.py"))
        )
        if found := [file.resolve() for file in candidates if file.is_file()]:
            return found
    return []


def _imported_by(file: Path, folders: list[Path]) -> Iterator[Path]:
    """Every import counts, wherever it stands."""
    with suppress(SyntaxError, ValueError):  # its own import will say so
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (found for alias in node.names for found in _files_of(alias.name, folders))
            elif isinstance(node, ast.ImportFrom):
                where = list(file.resolve().parents)[node.level - 1 : node.level] if node.level else folders
                names = (".".join(filter(None, [node.module, alias.name])) for alias in node.names)
                yield from (found for name in names for found in _files_of(name, where))


def class_files(method: Method) -> list[Path]:
    """The source of the method's classes that are not tomoreg's own."""
    ours = ("tomoreg", "pydantic", *sys.stdlib_module_names)
    classes = [kind for kind in type(method).__mro__ if kind.__module__.partition(".")[0] not in ours]
    return list(dict.fromkeys(Path(inspect.getfile(kind)) for kind in classes))


def imported_files(files: list[Path]) -> list[Path]:
    """The user's other modules that these import, directly or through each other."""
    folders = [*(file.resolve().parent for file in files), *map(Path, sys.path)]
    folders = [folder for folder in dict.fromkeys(folders) if _is_users(folder)]
    found = [file.resolve() for file in files]
    for file in found:
        found += [
            new for new in dict.fromkeys(_imported_by(file, folders)) if new not in found and _is_users(new)
        ]
    return found[len(files) :]


def option_files(method: Method) -> list[Path]:
    """The files and folders that a user's method names in its options, such as a network's weights."""

    def paths_in(value: Any) -> Iterator[Path]:
        if isinstance(value, dict | list | tuple):
            for item in value.values() if isinstance(value, dict) else value:
                yield from paths_in(item)
        elif isinstance(value, str | Path):
            with suppress(OSError, ValueError):
                is_folder = (
                    isinstance(value, Path)
                    and value.is_dir()
                    and not Path.cwd().is_relative_to(value.resolve())
                )
                yield from [Path(value)] if is_folder or Path(value).is_file() else []

    return list(paths_in(method.model_dump())) if class_files(method) else []
