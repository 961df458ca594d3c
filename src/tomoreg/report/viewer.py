"""The slice viewer's data: each volume as deflated bytes that index a colour table."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from tomoreg.figures.measured import velocity_scale
from tomoreg.figures.planes import Plane
from tomoreg.figures.results import Results
from tomoreg.figures.style import Scale
from tomoreg.forward.grid import Grid

_MOST_VOXELS = 9_000_000  # in the whole page; the paper's study has 6.8 million
_LEVELS = 128  # as many as the eye tells apart, and they deflate better than 256


def stride_for(grid: Grid, volumes: int) -> int:
    """Keep every n-th voxel along each axis, so that the page stays small at any size of study."""
    for stride in range(1, max(grid.shape)):
        if volumes * math.prod(-(-n // stride) for n in grid.shape) <= _MOST_VOXELS:
            return stride
    return max(grid.shape)


def _pack(volume: np.ndarray, scale: Scale, stride: int) -> str:
    share = np.nan_to_num(
        (volume[::stride, ::stride, ::stride] - scale.low) / (scale.high - scale.low), nan=0.5
    )
    levels = np.clip(np.floor(share * _LEVELS), 0, _LEVELS - 1).astype(np.uint8)
    return base64.b64encode(zlib.compress(levels.tobytes(), 4)).decode()


def viewer_data(results: Results, stride: int) -> dict[str, Any]:
    grid, coverage = results.grid, results.coverage
    if results.experiment.measured:
        scale, variable, panels = velocity_scale(results), "velocity", []
        plane = Plane.best_covered(grid, coverage["sensitivity"].values, (2, 1, 0))
    else:
        scale, variable, plane = Scale.of_model(results.truth), "model", Plane.standard(grid)
        panels = [
            {"name": "True model", "detail": "", "flag": "", "voxels": _pack(results.truth, scale, stride)}
        ]
    for method in results.methods:
        voxels = _pack(method.run[variable].values, scale, stride)
        panels.append({"name": method.name, "detail": method.score, "flag": method.flag, "voxels": voxels})
    hole = None
    if "hole_radius" in coverage.attrs:
        hole = {"centre": coverage.attrs["hole_centre"], "radius": coverage.attrs["hole_radius"]}
    return {
        "title": results.title,
        "shape": grid.shape,
        "box": grid.box,
        "stride": stride,
        "normal": plane.normal,
        "index": plane.index // stride,
        "hole": hole,
        "scale": {"label": scale.label, "low": scale.low, "high": scale.high},
        "colours": scale.colours((np.arange(_LEVELS) + 0.5) / _LEVELS, bytes=True).tolist(),
        "panels": panels,
    }
