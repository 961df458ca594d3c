"""The grid's box in an orthographic view, on plain 2D axes. mplot3d takes seconds over a mesh."""

from itertools import combinations, product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from PIL import Image, ImageDraw

from tomoreg.figures.frame import Frame
from tomoreg.forward.grid import Grid

_TURN, _TILT = np.radians(32), np.radians(22)
_RIGHT = np.array([np.cos(_TURN), np.sin(_TURN), 0])
_TOWARD = np.array([np.sin(_TURN) * np.cos(_TILT), -np.cos(_TURN) * np.cos(_TILT), np.sin(_TILT)])
_VIEW = np.array([_RIGHT, np.cross(_TOWARD, _RIGHT), _TOWARD])
_LIGHT = np.array([-0.35, 0.6, 0.72])
_PIXELS = 1100


class Scene:
    """Points are placed by their fraction of the way along each axis of the box."""

    def __init__(self, axes: Axes, grid: Grid) -> None:
        self.axes, self.box, self.frame = axes, np.array(grid.box, float), Frame.of(grid)
        lengths = self.frame.lengths((0, 1, 2))
        self.sides = np.maximum(lengths / lengths.max(), 0.15) * [1, 1, -1]  # z index 0 is the top
        corners = np.array(list(product((0, 1), repeat=3)), float)
        self.radius = 1.02 * np.abs(self.project(corners)[:, :2]).max()
        edges = [(a, b) for a, b in combinations(corners, 2) if np.abs(a - b).sum() == 1]
        for hidden, order in ((True, 0), (False, 4)):
            chosen = [e for e in edges if any((corner == (0, 1, 1)).all() for corner in e) == hidden]
            lines = list(self.project(np.array(chosen))[..., :2])
            axes.add_collection(
                LineCollection(lines, colors="0.7" if hidden else "0.3", lw=0.6, zorder=order)
            )
        self._label_edges()
        axes.set(xlim=(-self.radius, self.radius), ylim=(-self.radius, self.radius))
        axes.set_axis_off()

    def _label_edges(self) -> None:
        edges = (((0, 0, 1), (-5, -9)), ((1, 0, 1), (13, -7)), ((0, 0, 0), (-4, 0)))
        for axis, (start, offset) in enumerate(edges):
            first, last = (f"{edge:.6g}".replace("-", "−") for edge in self.box[axis])
            for fraction, text in (
                (0.06, first),
                (0.5, self.frame.label(axis).replace(" (", "\n(")),
                (0.94, last),
            ):
                place = self.project(np.array(start) + fraction * np.eye(3)[axis])
                align = "right" if axis == 2 else "center"
                size = 8 if fraction == 0.5 else 6.5
                self.axes.annotate(
                    text,
                    tuple(place[:2]),
                    offset,
                    textcoords="offset points",
                    ha=align,
                    va="center",
                    size=size,
                    annotation_clip=False,
                )

    def project(self, fractions: np.ndarray) -> np.ndarray:
        """Right, up, and toward the viewer."""
        return ((fractions - 0.5) * self.sides) @ _VIEW.T

    def place(self, points: np.ndarray) -> np.ndarray:
        return self.project((points - self.box[:, 0]) / (self.box[:, 1] - self.box[:, 0]))[..., :2]

    def surface(self, mesh: np.ndarray, colour: str) -> None:
        """Paint triangles (n, 3, 3), given in fractions, from far to near."""
        triangles = self.project(mesh)
        normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        normals *= np.sign(normals[:, 2:]) / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-30)
        light = np.clip(normals @ _LIGHT, 0, 1)[:, None]
        shades = 255 * np.clip(np.array(to_rgb(colour)) * (0.35 + 0.7 * light) + 0.22 * light**4, 0, 1)
        pixels = (triangles[..., :2] * [1, -1] / self.radius + 1) * _PIXELS / 2
        order = np.argsort(triangles[..., 2].sum(axis=1))
        image = Image.new("RGBA", (_PIXELS, _PIXELS), (255, 255, 255, 0))
        pen = ImageDraw.Draw(image)
        for corners, shade in zip(
            pixels[order].reshape(-1, 6).tolist(), shades[order].astype(int).tolist(), strict=True
        ):
            pen.polygon(corners, fill=tuple(shade))
        extent = (-self.radius, self.radius, -self.radius, self.radius)
        self.axes.imshow(np.asarray(image.reduce(2)), extent=extent, aspect="auto", zorder=2)
