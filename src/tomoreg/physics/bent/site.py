"""Where a survey stands: its plane, its ground, and a grid chosen from the sensors alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.forward.grid import AXES, Grid
from tomoreg.physics.ground import Ground, ground_of_survey, ground_through, layout_of
from tomoreg.physics.plane import Plane, fit_plane

_DEPTH_PER_OFFSET = 0.4  # how deep a surface survey's box reaches
_MARGIN_PER_OFFSET = 0.1  # room for rays to bend above and below boreholes
_CELLS_PER_SPACING = 2
_CELL_COUNTS = {2: (2_500, 8_000), 3: (8_000, 60_000)}  # the least and the most, by dimensions
_MOST_NODES = {2: 40_000, 3: 150_000}  # up to which coarse cells are divided for the times
_MOST_CELLS = 50_000_000
_MOST_STRAY = 0.1  # of the extent: beyond it a 2D grid is refused
_SHOT_HOLE = 0.1  # of the sensors' spacing: the least depth
_NOTABLE_SHORTENING = 0.01
_ROUNDING = 1e-6  # of the survey's size


@dataclass(frozen=True)
class Site:
    """All is in the grid's coordinates: the user's, but that a section's x runs along its `plane`."""

    grid: Grid
    plane: Plane | None  # None in 3D
    source: np.ndarray
    receiver: np.ndarray
    ground: Ground | None  # None where all of the box is ground
    layout: str  # "surface", "cross-hole" or "mixed"
    refinement: tuple[int, ...] = (1, 1, 1)  # nodes a cell along each axis, for the times
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, store: Any, grid: Grid) -> "Site":
        """From the store of a survey, or of data."""
        attrs, ends = store.attrs, (store["source"].values, store["receiver"].values)
        ground = Ground(store["ground"].values, int(np.sign(grid.step[2]))) if "ground" in store else None
        return cls(grid, Plane.of(attrs), *ends, ground, attrs["layout"], tuple(attrs["refinement"]))

    @cached_property
    def surface(self) -> np.ndarray | None:
        """The ground's z over each column of cells."""
        return self.ground.heights(self.grid.centres(0), self.grid.centres(1)) if self.ground else None

    @cached_property
    def depth(self) -> np.ndarray:
        """Of each cell's centre below the ground, and negative in the air."""
        return self._top.cell_depths(self.grid)

    @cached_property
    def in_ground(self) -> np.ndarray:
        """The lowest cells always count, so that no column is all air."""
        return (self.depth >= 0) | (np.arange(self.grid.shape[2]) == self.grid.shape[2] - 1)

    def depth_of(self, points: np.ndarray) -> np.ndarray:
        return self._top.depth(points)

    @property
    def _top(self) -> Ground:
        """The ground; without one, the top of the box."""
        return self.ground or Ground(np.array(self.grid.box)[None, :, 0], int(np.sign(self.grid.step[2])))

    def describe(self) -> str:
        axes = [0, 2] if self.plane else [0, 1, 2]
        counts = " × ".join(str(self.grid.shape[axis]) for axis in axes)
        sides = " × ".join(f"{self.grid.spacing[axis]:.3g}" for axis in axes)
        box = ", ".join("{} {:.7g} to {:.7g}".format(AXES[axis], *self.grid.box[axis]) for axis in axes)
        return f"a {self.layout} layout on {counts} cells of {sides} ({box})"


def _sensor_spacing(source: np.ndarray, receiver: np.ndarray) -> float:
    """The usual distance between neighbours, among the sources or the receivers, whichever are more."""
    sensors = max(np.unique(receiver, axis=0), np.unique(source, axis=0), key=len)
    if len(sensors) == 1:
        return float(np.linalg.norm(source - receiver, axis=1).max())
    sample = sensors[:: 1 + len(sensors) // 200]
    return float(np.median([np.partition(np.linalg.norm(sensors - at, axis=1), 1)[1] for at in sample]))


def _ray_box(source: np.ndarray, receiver: np.ndarray, ground: Ground | None, down: int) -> np.ndarray:
    """The (3, 2) box that rays may reach, with z counted downward."""
    sensors = np.vstack([source, receiver]) * (1, 1, down)
    box = np.column_stack([sensors.min(axis=0), sensors.max(axis=0)])
    offsets = np.hypot(*(source - receiver)[:, :2].T)
    margin = _MARGIN_PER_OFFSET * (offsets.max() or np.ptp(box[2]))
    box[2, 1] += margin
    if ground is None:
        # Above the highest sensor there may be air, unless z = 0 says where the ground is.
        box[2, 0] -= np.clip(box[2, 0], 0, margin)
        return box
    x, y = (np.linspace(box[axis, 0], box[axis, 1], 200 if np.ptp(box[axis]) else 1) for axis in (0, 1))
    box[2, 0] = min(box[2, 0], (down * ground.heights(x, y)).min())
    shallower_end = np.minimum(ground.depth(source), ground.depth(receiver))
    lower_end = np.maximum(down * source[:, 2], down * receiver[:, 2])
    middle = down * (source[:, 2] + receiver[:, 2]) / 2
    diving = np.maximum(middle + _DEPTH_PER_OFFSET * offsets - shallower_end, lower_end)
    box[2, 1] = max(box[2, 1], diving.max())
    return box


def _rounded(length: float) -> float:
    """To two digits."""
    return float(f"{length:.2g}")


def _cell_sides(extents: np.ndarray, spacing: float, layout: str, axes: list[int]) -> np.ndarray:
    """Half the sensors' spacing, within the counts allowed. Under a surface survey cells are half as high."""
    form = np.array([1, 1, 0.5 if layout == "surface" else 1])
    volume = np.prod(np.maximum(extents, spacing)[axes] / form[axes])
    coarsest, finest = ((volume / count) ** (1 / len(axes)) for count in _CELL_COUNTS[len(axes)])
    return form * _rounded(np.clip(spacing / _CELLS_PER_SPACING, finest, coarsest))


def _whole_cells(needed: np.ndarray, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The counts and the box of cells that cover `needed` from its top, with one to spare on each side."""
    counts = np.ceil(np.ptp(needed, axis=1) / sides - _ROUNDING).astype(int) + np.array([2, 2, 0])
    first = np.append((needed.mean(axis=1) - counts * sides / 2)[:2], needed[2, 0])
    return counts, np.column_stack([first, first + counts * sides])


def _in_three(values: Sequence, middle: object) -> np.ndarray:
    return np.array(values if len(values) == 3 else [values[0], middle, values[1]])


def _choose_plane(source: np.ndarray, receiver: np.ndarray, dimensions: int | None) -> Plane | None:
    """A line that wanders by less than its sensors' spacing says nothing of a third dimension."""
    plane = fit_plane(np.vstack([source, receiver]))
    is_line = plane.is_flat or plane.stray <= min(
        _MOST_STRAY * plane.extent, _sensor_spacing(source, receiver)
    )
    if dimensions == 2 and plane.stray > _MOST_STRAY * plane.extent:
        raise InputError(
            f"grid: it is 2D, but the sensors lie up to {plane.stray:.3g} off the nearest vertical plane, "
            f"over a length of {plane.extent:.3g}. Give three sizes, or leave the grid out."
        )
    return plane if dimensions == 2 or (dimensions is None and is_line) else None


def _given_ground(points: np.ndarray, plane: Plane | None, down: int, span: np.ndarray) -> Ground:
    """(m, 2) points are a profile along the grid's x, and (m, 3) ones are in the user's coordinates."""
    if points.shape[1] == 2:
        return Ground(np.insert(points, 1, 0.0, axis=1), down)
    if plane is None:
        return Ground(points, down)
    along = np.union1d(
        np.linspace(span[0], span[1], 1000), plane.project(points)[plane.aside(points) <= plane.stray, 0]
    )
    height = Ground(points, down).height(plane.horizontal(along))
    return Ground(np.column_stack([along, np.zeros_like(along), height]), down)


def _over_sensors(ground: Ground, sensors: np.ndarray, allowance: float) -> Ground:
    """A given ground, raised to the sensors that stand a little above it."""
    depth = ground.depth(sensors)
    if -depth.min() > allowance:
        x, _, z = sensors[depth.argmin()]
        raise InputError(
            f"the elevation table puts the sensor at x = {x:.7g}, z = {z:.7g} in the air, {-depth.min():.3g} "
            "above the ground. Give the table the sensors' datum, unit and direction of z."
        )
    raised = sensors[depth < 0]
    replaced = (ground.points[:, None, :2] == raised[:, :2]).all(axis=2).any(axis=1)
    return Ground(np.vstack([ground.points[~replaced], raised]), ground.down)


def _require_inside(sensors: np.ndarray, box: np.ndarray, axes: list[int]) -> None:
    for axis in axes:
        (low, high), values = np.sort(box[axis]), sensors[:, axis]
        if values.min() < low - _ROUNDING * (high - low) or values.max() > high + _ROUNDING * (high - low):
            raise InputError(
                f"grid.box: its {AXES[axis]} runs from {low:.7g} to {high:.7g}, but the sensors' from "
                f"{values.min():.7g} to {values.max():.7g}. Widen the box, or leave it out."
            )


def _shortening(before: np.ndarray, after: np.ndarray) -> tuple[str, ...]:
    lost = 1 - np.linalg.norm(after, axis=1) / np.linalg.norm(before, axis=1)
    if not (count := np.count_nonzero(lost > _NOTABLE_SHORTENING)):
        return ()
    return (
        f"The sensors do not lie in one plane: the section shortens {count} of {len(lost)} paths by over "
        f"{_NOTABLE_SHORTENING:.0%}, and one by {lost.max():.0%}. A grid with three sizes keeps them whole.",
    )


def survey_site(
    source: np.ndarray,
    receiver: np.ndarray,
    *,
    elevation: bool,
    shape: Sequence[int] | None = None,
    box: Sequence[Sequence[float]] | None = None,
    cell: float | None = None,
    ground: np.ndarray | str | None = None,
) -> Site:
    """Sensors are (n, 3) in the user's coordinates, where z points up if it is an `elevation`.

    Whatever of `shape`, `box` and `cell` (a cell's width) is missing is chosen from the sensors. `ground` is
    a table of points, "none" if all of the box is ground, or None to follow the surface sensors.
    """
    down, given = -1 if elevation else 1, shape if shape is not None else box
    layout = layout_of(source, receiver, elevation=elevation)
    plane = _choose_plane(source, receiver, None if given is None else len(given))
    axes, paths = [0, 2] if plane else [0, 1, 2], receiver - source
    if plane:
        source, receiver = plane.project(source), plane.project(receiver)
    sensors, spacing = np.unique(np.vstack([source, receiver]), axis=0), _sensor_spacing(source, receiver)

    if isinstance(ground, np.ndarray):
        span = np.array([sensors[:, 0].min() - spacing, sensors[:, 0].max() + spacing])
        surface: Ground | None = _over_sensors(_given_ground(ground, plane, down, span), sensors, spacing / 2)
    else:
        surface = ground_of_survey(source, receiver, down, _SHOT_HOLE * spacing) if ground is None else None

    # Under a surface line the rays dive whether or not there is air above.
    needed = _ray_box(source, receiver, surface or ground_through(sensors, down), down)
    if box is not None:
        needed = np.sort(_in_three(box, (0, 0)) * np.array([[1.0], [1.0], [down]]), axis=1)
    fine = _cell_sides(np.ptp(needed, axis=1), spacing, layout, axes)
    counts, edges = _whole_cells(needed, fine if cell is None else fine * cell / fine[0])
    if box is not None:
        counts, edges = np.maximum(counts - (2, 2, 0), 1), needed
    counts = counts if shape is None else _in_three(shape, 1)
    if plane:
        counts[1], edges[1] = 1, np.array([-0.5, 0.5]) * np.ptp(edges[0]) / counts[0]
    if counts[axes].min() < 2 or math.prod(counts.tolist()) > _MOST_CELLS:
        raise InputError(
            f"grid: {' × '.join(map(str, counts[axes]))} cells cannot serve for bent rays. Give at least 2 "
            f"an axis and at most {_MOST_CELLS:,} in all, or leave the grid out."
        )
    edges[2] *= down
    _require_inside(sensors, edges, axes)
    grid = Grid(tuple(counts.tolist()), tuple(map(tuple, (edges + 0.0).tolist())))

    refinement = np.maximum(np.round(grid.spacing / fine), 1).astype(int)
    refinement[1] = 1 if plane else refinement[1]
    while refinement.max() > 1 and grid.size * refinement.prod() > _MOST_NODES[len(axes)]:
        refinement[refinement.argmax()] -= 1
    warnings = _shortening(paths, receiver - source)
    return Site(grid, plane, source, receiver, surface, layout, tuple(refinement.tolist()), warnings)
