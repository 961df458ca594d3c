"""Regularization studies for seismic tomography.

What this module exports is the public interface; every submodule is private. The names load on
first use, so that a job imports only what it runs.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tomoreg.conformance import check_method
    from tomoreg.errors import InputError
    from tomoreg.inversion import invert
    from tomoreg.methods.method import Method
    from tomoreg.methods.proximal import ProximalMethod
    from tomoreg.stores.datasets import open_operator

__all__ = ["InputError", "Method", "ProximalMethod", "check_method", "invert", "open_operator"]

_HOMES = {
    "InputError": "errors",
    "Method": "methods.method",
    "ProximalMethod": "methods.proximal",
    "check_method": "conformance",
    "invert": "inversion",
    "open_operator": "stores.datasets",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tomoreg' has no attribute '{name}'")
    return getattr(importlib.import_module(f"tomoreg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
