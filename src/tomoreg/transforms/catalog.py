"""Frames by name. Each is imported on demand, so that editing one reruns only the jobs that use it."""

import importlib

import pywt

from tomoreg.transforms.frame import Frame

_REDUNDANT = {"dt": ("dual_tree", "DualTree"), "curvelet": ("curvelet", "Curvelet")}


def frame_names() -> list[str]:
    """Not `dmey`: PyWavelets calls it orthogonal, but it is so only to two digits."""
    return [
        "haar",
        "d4",
        *_REDUNDANT,
        *(name for family in ("sym", "db", "coif") for name in pywt.wavelist(family)),
    ]


def frame_module(name: str) -> str:
    return "tomoreg.transforms." + (_REDUNDANT[name][0] if name in _REDUNDANT else "orthogonal")


def make_frame(name: str, shape: tuple[int, ...], levels: int | None = None) -> Frame:
    module = importlib.import_module(frame_module(name))
    if name in _REDUNDANT:
        return getattr(module, _REDUNDANT[name][1])(shape, levels)
    return module.OrthogonalWavelet(shape, name, levels)
