"""Regularization studies for seismic tomography.

The public interface is what `import tomoreg` offers. Its submodules are private, except for
`tomoreg.workflow.sources.WORKFLOW`, which a Snakemake module needs. Progress goes to the logger `tomoreg` at
level INFO, and `OMP_NUM_THREADS` limits the threads.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tomoreg.api.arrays import invert
    from tomoreg.api.conformance import check_method
    from tomoreg.api.picks import invert_picks, read_picks
    from tomoreg.api.results import open_operator
    from tomoreg.errors import InputError
    from tomoreg.methods.method import Method
    from tomoreg.methods.proximal import ProximalMethod
    from tomoreg.methods.self_tuning import Choice, SelfTuningMethod

__all__ = [
    "Choice",
    "InputError",
    "Method",
    "ProximalMethod",
    "SelfTuningMethod",
    "check_method",
    "invert",
    "invert_picks",
    "open_operator",
    "read_picks",
]

# Each name is imported on first use, so that a job loads only what it runs.
_HOMES = {
    "Choice": "methods.self_tuning",
    "InputError": "errors",
    "Method": "methods.method",
    "ProximalMethod": "methods.proximal",
    "SelfTuningMethod": "methods.self_tuning",
    "check_method": "api.conformance",
    "invert": "api.arrays",
    "invert_picks": "api.picks",
    "open_operator": "api.results",
    "read_picks": "api.picks",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tomoreg' has no attribute '{name}'")
    return getattr(importlib.import_module(f"tomoreg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
