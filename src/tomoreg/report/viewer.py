"""The slice viewer's data: each volume as deflated bytes that index a colour table."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from tomoreg.figures.captions import PALE_UNRESOLVED
from tomoreg.figures.planes import Plane
from tomoreg.figures.results import Results
from tomoreg.figures.style import Scale
from tomoreg.figures.view import paint
from tomoreg.forward.grid import Grid

_MOST_VOXELS = 9_000_000  # in the whole page; the paper's study has 6.8 million
_LEVELS = 127  # as many as the eye tells apart, and they deflate better than 256. The next is blank
_ON_A_MAP = "East of the centre", "North of the centre", "z"
_IN_BODY = 128  # added to the level, within the body that a method found


def stride_for(grid: Grid, volumes: int) -> int:
    """Keep every n-th voxel along each axis, so that the page stays small at any size of study."""
    for stride in range(1, max(grid.shape)):
        if volumes * math.prod(-(-n // stride) for n in grid.shape) <= _MOST_VOXELS:
            return stride
    return max(grid.shape)


def _deflated(voxels: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(voxels.tobytes(), 4)).decode()


def _pale(vivid: np.ndarray | None, stride: int) -> str | None:
    """A byte for each voxel, which is 1 where the figures veil it. None if they veil nothing."""
    return None if vivid is None or vivid.all() else _deflated(~vivid[::stride, ::stride, ::stride])


def _pack(volume: np.ndarray, scale: Scale, stride: int, body: np.ndarray | None = None) -> str:
    kept = (slice(None, None, stride),) * 3
    share = (volume[kept] - scale.low) / (scale.high - scale.low)
    levels = np.nan_to_num(np.clip(np.floor(share * _LEVELS), 0, _LEVELS - 1), nan=_LEVELS).astype(np.uint8)
    if body is not None:
        levels[body[kept]] += _IN_BODY
    return _deflated(levels)


def viewer_data(results: Results, stride: int) -> dict[str, Any]:
    panels: list[dict[str, Any]]
    if results.experiment.measured:
        from tomoreg.figures.measured.trusted import best_plane, trusted  # slow to import
        from tomoreg.figures.measured.velocity import velocity_scale

        scale, plane, panels = velocity_scale(results), best_plane(results, (2, 1, 0)), []
        volumes = [method.image for method in results.methods]
        veils = [_pale(trusted(results, method), stride) for method in results.methods]
        meaning = PALE_UNRESOLVED if results.optional("ensembles") else "The data miss the pale ground."
    else:
        scale, plane = results.scale, results.plane
        volumes = [method.run["model"].values for method in results.methods]
        veils, meaning = [_pale(results.scored, stride)] * len(volumes), "Pale ground is not scored."
        voxels = _pack(results.truth, scale, stride)
        panels = [{"name": "True model", "detail": "", "flag": "", "voxels": voxels, "pale": veils[0]}]
    for method, volume, pale in zip(results.methods, volumes, veils, strict=True):
        names = {"name": method.name, "detail": method.score, "flag": method.flag}
        panels.append(names | {"voxels": _pack(volume, scale, stride, method.body), "pale": pale})
    values = scale.low + (scale.high - scale.low) * (np.arange(_LEVELS) + 0.5) / _LEVELS
    frame = plane.frame
    hole = frame.hole(results.coverage.attrs)
    sizes = [Plane(frame, normal, 0).size(1) for normal in range(3)]
    return {
        "title": results.title,
        "shape": frame.shape,
        "box": frame.box,
        "names": _ON_A_MAP if results.physics.view == "map" else frame.names,
        "units": ("km",) * 3 if results.physics.view == "map" else frame.units,
        "hasTruth": not results.experiment.measured,
        "ratios": [height / width for width, height in sizes],
        "stride": stride,
        "normal": plane.normal,
        "index": plane.index // stride,
        "hole": hole and {"centre": hole[0].tolist(), "semiAxes": hole[1].tolist()},
        "scale": {"label": scale.label, "low": scale.low, "high": scale.high},
        "colours": paint(values, scale).tolist(),
        "paleColours": paint(values, scale, np.zeros(_LEVELS, bool)).tolist(),
        "paleMeans": meaning if any(veils) else "",
        "panels": panels,
    }
