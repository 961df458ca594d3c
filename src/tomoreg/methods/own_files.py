"""The user's files that a method is made of, or names in its options."""

import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from tomoreg.methods.method import Method


def class_files(method: Method) -> list[Path]:
    """The source of the method's classes that are not tomoreg's own."""
    ours = ("tomoreg", "pydantic", *sys.stdlib_module_names)
    classes = [kind for kind in type(method).__mro__ if kind.__module__.partition(".")[0] not in ours]
    return list(dict.fromkeys(Path(inspect.getfile(kind)) for kind in classes))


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
