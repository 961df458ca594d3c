"""A user's Python file whose function `simulate` makes the data that are inverted."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from tomoreg.errors import InputError, nearest
from tomoreg.own_files import own_function

_ARGUMENTS = ("model", "clean", "signal", "survey", "rng", "level")


def load_simulation(path: Path) -> tuple[Callable[..., Any], list[str]]:
    """The file's function, and the arguments that it asks for."""
    if not path.is_file():
        raise InputError(
            f"simulation.file: there is no file '{path}'. Give its path, from the folder you run in."
        )
    function = own_function(path, "simulate")
    parameters = inspect.signature(function).parameters
    for name, own in parameters.items():
        if name not in _ARGUMENTS and own.default is own.empty and own.kind is not own.VAR_KEYWORD:
            raise InputError(f"{path}: `simulate` cannot be given '{name}'. {nearest(name, _ARGUMENTS)}")
    takes_all = any(own.kind is own.VAR_KEYWORD for own in parameters.values())
    return function, [name for name in _ARGUMENTS if takes_all or name in parameters]


def simulated(path: Path, must_be_positive: bool, **offered: Any) -> np.ndarray:
    """The file's data, one for each of the `clean` ones among the `offered` arguments."""
    function, wanted = load_simulation(path)
    returned = function(**{name: offered[name] for name in wanted})
    try:
        data = np.ma.filled(returned, np.nan)
    except (ValueError, TypeError):  # a ragged list, or masked whole numbers
        data = np.array(None)
    count = len(offered["clean"])
    if data.dtype.kind not in "iuf" or data.shape != (count,):
        found = f"{data.dtype} of shape {data.shape}" if data.dtype != object else type(returned).__name__
        raise InputError(
            f"{path}: `simulate` returned {found}. Return {count} real numbers, one for each row of `clean`."
        )
    if not (is_valid := np.isfinite(data) & ((data > 0) | (not must_be_positive))).all():
        raise InputError(
            f"{path}: `simulate` returned {data[is_valid.argmin()]:g} for row {is_valid.argmin()}. "
            f"Return a {'positive' if must_be_positive else 'finite'} number for each row."
        )
    return data
