"""The small slices beside a ranking. They are separate pictures, so that they wrap to any screen."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import Image

from tomoreg.figures.planes import Plane
from tomoreg.figures.results import Results
from tomoreg.figures.view import paint
from tomoreg.report.pictures import data_uri

_WIDTH = 100  # of the drawing's coordinates
_WIDE = 0.6  # below this ratio of height to width, a section needs twice the room


@dataclass(frozen=True)
class Thumbnail:
    name: str
    uri: str
    outline: str  # an SVG path


def _png(colours: np.ndarray) -> str:
    buffer = io.BytesIO()
    Image.fromarray(colours).save(buffer, "png")
    return data_uri(buffer.getvalue(), "image/png")


def _range(plane: Plane, side: int) -> str:
    ends = (f"{edge:.5g}" if abs(edge) < 1e4 else f"{edge:.0f}" for edge in plane.extent[2 * side :][:2])
    return f"{plane.names[side]} from " + " to ".join(ends).replace("-", "−")


def thumbnails(results: Results, order: list[str]) -> dict[str, Any]:
    """The true model, and then the methods in this order."""
    plane, scale = results.plane, results.scale
    across, up = plane.size(1)
    size = np.array([_WIDTH, _WIDTH * up / across])
    left, right, bottom, top = plane.extent
    stretch = size / [right - left, bottom - top]
    scored = None if results.scored is None else plane.cut(results.scored)

    def thumbnail(name: str, volume: np.ndarray, body: np.ndarray | None = None) -> Thumbnail:
        segments = [] if body is None else (plane.outline(body) - [left, top]) * stretch
        path = "".join("M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*segment.ravel()) for segment in segments)
        return Thumbnail(name, _png(paint(plane.cut(volume), scale, scored)), path)

    methods = sorted(results.methods, key=lambda m: order.index(m.name) if m.name in order else len(order))
    hole = plane.hole(results.coverage.attrs)
    seed = results.experiment.shown_seed
    return {
        "panels": [
            thumbnail("True model", results.truth),
            *(thumbnail(method.name, method.run["model"].values, method.body) for method in methods),
        ],
        "size": size.round(1).tolist(),
        "wide": up / across < _WIDE,
        "hole": hole and np.round([*(hole[0] - [left, top]) * stretch, *hole[1] * abs(stretch)], 1).tolist(),
        "scale": {
            "label": scale.label,
            "ends": [f"{end:.4g}".replace("-", "−") for end in (scale.low, scale.high)],
            "uri": _png(paint(np.linspace(scale.low, scale.high, 64)[None], scale)),
        },
        "caption": f"Seed {seed}, {plane.description}; {_range(plane, 0)} across, {_range(plane, 1)} upward."
        + " The hole is dashed." * bool(hole)
        + " A solid line outlines the body found." * any(method.body is not None for method in methods),
    }
