"""A user's Python file: running it beside its modules, and finding all that its results depend on."""

import ast
import hashlib
import os
import site
import sys
import sysconfig
import traceback
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache, wraps
from importlib import invalidate_caches
from pathlib import Path
from typing import Any

from tomoreg.errors import InputError, MethodError

_latest: dict[Path, set[str]] = {}  # the folder of the latest file, and the modules loaded before it
_appended: list[str] = []  # the folders that were added to the end of the import path, the latest first


def describe_failure(error: BaseException, file: str) -> str:
    """A message that names the last line of the user's code that ran, in this file or a module beside it."""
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
    return f"{where}, line {line}: {type(error).__name__}: {str(error).rstrip('.')}. Correct that file."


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
    """Unload the modules beside the last file run. They may be edited, or share names with another's."""
    while _latest:
        folder, earlier = _latest.popitem()
        for name in set(sys.modules) - earlier:
            file = Path(getattr(sys.modules[name], "__file__", None) or folder / name)
            is_beside = _files_of(name, [folder]) or (folder / name).is_dir()
            if is_beside and file.is_relative_to(folder):
                del sys.modules[name]


def run_file(path: Path) -> types.ModuleType:
    """Run a file that may import the modules beside it. No bytecode is cached, lest it hide a quick edit."""
    folder, wrote_bytecode = str(path.resolve().parent), sys.dont_write_bytecode
    module = types.ModuleType(f"tomoreg_method_{hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]}")
    module.__file__ = str(path)
    _forget_neighbours()
    sys.modules[module.__name__] = module
    _latest[Path(folder)] = set(sys.modules)
    # The folder is first on the path while the file runs, and then last, for imports inside its functions.
    sys.path[:] = [folder, *(entry for entry in sys.path if entry not in _appended)]
    sys.dont_write_bytecode = True
    invalidate_caches()
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        if not path.is_file():
            raise InputError(f"{path}: no such file. Give the path of a Python file.") from None
        raise InputError(describe_failure(error, str(path))) from error
    finally:
        sys.path.remove(folder)
        _appended[:] = [entry for entry in dict.fromkeys([folder, *_appended]) if entry not in sys.path]
        sys.path += _appended
        sys.dont_write_bytecode = wrote_bytecode
    return module


def own_function(path: Path, signature: str, other_name: str = "") -> Callable[..., Any]:
    """The function of this file that is named as in `signature`. Its failures become one message."""
    defined = vars(run_file(path))
    function = defined.get(signature.partition("(")[0]) or defined.get(other_name)
    if not callable(function) or hasattr(function, "shape"):  # a LinearOperator can be called too
        raise InputError(f"{path}: it defines no function `{signature}`. Define one of that name.")
    return with_one_message(function, path, signature)


def with_one_message(function: Callable[..., Any], path: Path, name: str) -> Callable[..., Any]:
    """The `function`, which the user's file at `path` made, with an InputError for any failure."""

    @wraps(function)
    def called(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            if any(frame.filename == str(path) for frame in traceback.extract_tb(error.__traceback__)):
                raise InputError(describe_failure(error, str(path))) from error
            cause = f"{type(error).__name__}: {error}".rstrip(".: ")
            raise InputError(f"{path}: `{name}` failed with {cause}. Correct that file.") from error

    return called


def _is_users(path: Path) -> bool:
    """Whether the file is the user's, and not part of Python, an installed package or tomoreg."""
    libraries = [
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
        str(Path(__file__).parent),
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
    """The files in `folders` that this one imports, even inside a function."""
    with suppress(SyntaxError, ValueError):  # its own import will say so
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (found for alias in node.names for found in _files_of(alias.name, folders))
            elif isinstance(node, ast.ImportFrom):
                where = list(file.resolve().parents)[node.level - 1 : node.level] if node.level else folders
                names = (".".join(filter(None, [node.module, alias.name])) for alias in node.names)
                yield from (found for name in names for found in _files_of(name, where))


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


@cache
def _listeners() -> list[dict[Path, bool]]:
    """The last one in this list notes the files that are opened. Python can never remove the hook."""
    listeners: list[dict[Path, bool]] = []

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if listeners and event == "open" and not isinstance(arguments[0], int):
            file, is_written = (
                Path(os.fsdecode(arguments[0])),
                bool(arguments[2] & (os.O_WRONLY | os.O_CREAT)),
            )
            listeners[-1][file] = listeners[-1].get(file, False) or is_written

    sys.addaudithook(hook)
    return listeners


@contextmanager
def noting_opened_files() -> Iterator[dict[Path, bool]]:
    """Each file that is opened meanwhile, and whether it is written."""
    _listeners().append(opened := dict[Path, bool]())
    try:
        yield opened
    finally:
        _listeners().pop()


def watched_files(path: Path, opened: Mapping[Path, bool] | None = None) -> list[Path]:
    """This Python file, the user's modules that it imports, and its data files.

    Those are the files that a string in the source names, and of those that were `opened` while it ran, the
    ones below its folder or the working one. A file that it wrote, such as a log, is none of them.
    """
    opened = {file.resolve(): is_written for file, is_written in (opened or {}).items()}
    sources, folders = [path, *imported_files([path])], [Path.cwd(), path.resolve().parent]
    candidates = [
        file
        for file in opened
        for folder in filter(file.is_relative_to, folders)
        if not any(part.startswith((".", "__pycache__")) for part in file.relative_to(folder).parts)
    ]
    for source in sources:
        with suppress(SyntaxError, ValueError):  # running it will say so
            nodes = ast.walk(ast.parse(source.read_bytes()))
            strings = [node.value for node in nodes if isinstance(node, ast.Constant)]
            candidates += [folder / text for text in strings if isinstance(text, str) for folder in folders]
    files = {file.resolve() for file in candidates if os.path.isfile(file)}  # noqa: PTH113 (any text is safe)
    data = (file for file in files if file.suffix != ".py" and _is_users(file) and not opened.get(file))
    return sources + sorted(data)
