"""Methods by name: the built-in ones, those of installed packages, and a user's own file."""

import inspect
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tomoreg.errors import InputError, nearest
from tomoreg.methods.method import Method, what_is_missing
from tomoreg.methods.own_files import class_files
from tomoreg.own_files import blaming, run_file
from tomoreg.validation import explain

ENTRY_POINT_GROUP = "tomoreg.methods"

# Imported on demand, so that editing one reruns only its own jobs.
_BUILT_IN = {
    "l2": "tikhonov:L2",
    "laplacian": "tikhonov:Laplacian",
    "lsqr": "lsqr:LSQR",
    "l1": "sparse:L1",
    "l0": "sparse:L0",
    "tv": "total_variation:TV",
    "huber-tv": "total_variation:HuberTV",
    "tgv": "tgv:TGV",
    "tv-smooth": "tv_smooth:TVSmooth",
    "two-phase": "two_phase:TwoPhase",
    "level-set": "level_set.method:LevelSet",
    "matern": "matern:Matern",
    "layers": "layers.method:Layers",
}
# The penalties that need a wavelet, each with the wavelets that `method_names` lists. Others work too.
_IN_A_FRAME = {"l1": ("haar", "d4", "dt", "curvelet", "sym4"), "l0": ("haar", "d4", "dt")}


@cache
def _penalties() -> dict[str, EntryPoint]:
    built_in = {
        name: EntryPoint(name, f"tomoreg.methods.{at}", ENTRY_POINT_GROUP) for name, at in _BUILT_IN.items()
    }
    return built_in | {
        point.name: point for point in entry_points(group=ENTRY_POINT_GROUP) if point.name not in built_in
    }


def method_names() -> list[str]:
    """Every registered method, with the usual wavelets."""
    return [
        full
        for name in _penalties()
        for full in ([f"{name}-{w}" for w in _IN_A_FRAME[name]] if name in _IN_A_FRAME else [name])
    ]


def split_name(name: str) -> tuple[str, str | None]:
    """'l1-d4' is the penalty 'l1' with the wavelet 'd4'."""
    penalty, _, wavelet = name.partition("-")
    if name in _penalties():
        return name, None
    if penalty in _IN_A_FRAME and wavelet:
        return penalty, wavelet
    raise InputError(f"unknown method '{name}'. {nearest(name, method_names())}")


def class_in_file(path: str | Path) -> type[Method]:
    module = run_file(Path(path))
    found = [
        c
        for c in vars(module).values()
        if inspect.isclass(c) and issubclass(c, Method) and c.__module__ == module.__name__
    ]
    leaves = list(
        dict.fromkeys(c for c in found if not any(other is not c and issubclass(other, c) for other in found))
    )
    if len(leaves) != 1:
        raise InputError(
            f"{path}: it defines {len(leaves)} methods. "
            "Define exactly one subclass of tomoreg.Method or tomoreg.ProximalMethod."
        )
    return leaves[0]


def _registered_class(penalty: str) -> type[Method]:
    point = _penalties()[penalty]
    try:
        found = point.load()
    except Exception as error:
        raise InputError(
            f"the method '{penalty}' ({point.value}) does not load: {error}. Reinstall its package."
        ) from error
    if not (inspect.isclass(found) and issubclass(found, Method)):
        raise InputError(
            f"the entry point '{penalty}' ({point.value}) has to name a subclass of tomoreg.Method."
        )
    return found


def method_class(name: str | Path) -> type[Method]:
    """The class of a registered name, or of a Python file given as a Path."""
    return class_in_file(name) if isinstance(name, Path) else _registered_class(split_name(name)[0])


def make_method(
    name: str | Path, options: Mapping[str, Any] | None = None, kind: type[Method] | None = None
) -> Method:
    """`kind` is the name's `method_class`, if that has been loaded."""
    options, kind = dict(options or {}), kind or method_class(name)
    if not isinstance(name, Path):
        penalty, wavelet = split_name(name)
        if wavelet and options.setdefault("wavelet", wavelet) != wavelet:
            raise InputError(
                f"'{name}' already names its wavelet. Use the penalty '{penalty}' with `wavelet`."
            )
        if penalty in _IN_A_FRAME and "wavelet" not in options:
            raise InputError(f"the method '{name}' needs a wavelet, as in '{name}-d4'.")
    if kind.solve is Method.solve and kind.iterate is Method.iterate:
        raise InputError(f"{name}: the class {kind.__name__} lacks solve. Define what is missing.")
    if lack := what_is_missing(kind):
        raise InputError(f"{name}: {lack}")
    try:
        return kind.model_validate(options)
    except ValidationError as error:
        raise InputError(f"{name}: option {explain(error, kind)}") from None


@contextmanager
def method_of_recipe(recipe: Mapping[str, Any]) -> Iterator[Method]:
    """The method that a config describes. A failure inside a user's file or package becomes one message."""
    file, options = (
        recipe["file"],
        recipe["options"] | ({"wavelet": recipe["wavelet"]} if recipe["wavelet"] else {}),
    )
    method = make_method(Path(file) if file else recipe["penalty"], options)
    with blaming(next(iter(class_files(method)), None)):
        yield method
