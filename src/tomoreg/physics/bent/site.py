"""A survey's plane, layout, ground surface and grid. They depend on the sensors' positions, not the picks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.forward.grid import AXES, Grid
from tomoreg.physics.bent.grid import choose_grid, ray_box
from tomoreg.physics.ground import Ground, Outline
from tomoreg.physics.layout import (
    SHEER,
    STEEP,
    distinct,
    ground_of_survey,
    ground_through,
    layout_of,
    mostly_through_air,
    runs_up_a_cliff,
    sensor_spacing,
    surrounds_in_plan,
)
from tomoreg.physics.plane import FLAT, Plane, fit_plane, levelled

_MOST_STRAY = 0.1  # a 2D grid is refused if a sensor lies off the plane by this share of the line's length
_NOTABLE_SHORTENING = 0.01
_SAMPLES_PER_CELL = 8  # of a section's ground


@dataclass(frozen=True)
class Site:
    """Positions are in the user's coordinates, except that a section's x runs along its `plane`."""

    grid: Grid
    plane: Plane | None  # None in 3D and in plan
    source: np.ndarray
    receiver: np.ndarray
    ground: Ground | None  # None where the box has no air on top
    layout: str  # "surface", "cross-hole", "mixed" or "plan"
    refinement: tuple[int, ...] = (1, 1, 1)  # nodes a cell along each axis, for the times
    outline: Outline | None = None  # in plan, what lies beyond it is air
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, store: Any, grid: Grid) -> "Site":
        """From the store of a survey, or of data."""
        attrs, ends = store.attrs, (store["source"].values, store["receiver"].values)
        ground = Ground(store["ground"].values, int(np.sign(grid.step[2]))) if "ground" in store else None
        outline = Outline(store["outline"].values) if "outline" in store else None
        return cls(grid, Plane.of(attrs), *ends, ground, attrs["layout"], tuple(attrs["refinement"]), outline)

    @property
    def has_diving_waves(self) -> bool:
        return self.layout in ("surface", "mixed")

    @cached_property
    def surface(self) -> np.ndarray | None:
        """The z of the ground surface over each column of cells."""
        return self.ground.heights(self.grid.centres(0), self.grid.centres(1)) if self.ground else None

    @cached_property
    def depth(self) -> np.ndarray:
        """The depth of each cell's centre below the ground surface, which is negative in the air."""
        if self.outline:
            return np.where(self.outline.holds(self.grid), 0.0, -1.0)
        return self._top.cell_depths(self.grid)

    @cached_property
    def in_ground(self) -> np.ndarray:
        """The cells that are not air. Under a surface the lowest always count, so no column is all air."""
        is_lowest = np.arange(self.grid.shape[2]) == self.grid.shape[2] - 1
        return (self.depth >= 0) | (is_lowest & (self.outline is None))

    @cached_property
    def distance_from_ground(self) -> np.ndarray:
        """Each cell's distance from the surface, and 0 in the air. On a slope it is less than the depth."""
        depth = np.maximum(self.depth, 0)
        if self.ground is None or not np.ptp(self.ground.points[:, 2]):
            return depth
        from scipy.spatial import KDTree  # on demand: the Snakefile imports this file

        x, y, z = map(self.grid.centres, range(3))
        cells = np.stack(np.meshgrid(x, y, z, indexing="ij"), axis=-1)
        x = np.linspace(x[0], x[-1], _SAMPLES_PER_CELL * len(x)) if self.plane else x
        surface = np.dstack([*np.meshgrid(x, y, indexing="ij"), self.ground.heights(x, y)])
        return np.minimum(depth, KDTree(surface.reshape(-1, 3)).query(cells)[0])

    def depth_of(self, points: np.ndarray) -> np.ndarray:
        return self._top.depth(points)

    @property
    def _top(self) -> Ground:
        """The ground; without one, the top of the box."""
        return self.ground or Ground(np.array(self.grid.box)[None, :, 0], int(np.sign(self.grid.step[2])))

    def describe(self) -> str:
        axes = [axis for axis in range(3) if self.grid.shape[axis] > 1]
        counts = " × ".join(str(self.grid.shape[axis]) for axis in axes)
        sides = " × ".join(f"{self.grid.spacing[axis]:.3g}" for axis in axes)
        box = ", ".join("{} {:.7g} to {:.7g}".format(AXES[axis], *self.grid.box[axis]) for axis in axes)
        layout = (
            f"a plan at z = {self.source[0, 2]:z.7g}" if self.layout == "plan" else f"a {self.layout} layout"
        )
        return f"{layout} on {counts} cells of {sides} ({box})"


def _is_plan(source: np.ndarray, receiver: np.ndarray, plane: Plane) -> bool:
    is_level = np.ptp(np.append(source[:, 2], receiver[:, 2])) <= FLAT * plane.extent
    return bool(is_level and plane.stray > _MOST_STRAY * plane.extent and surrounds_in_plan(source, receiver))


def _section_plane(plane: Plane, spacing: float, dimensions: int | None) -> Plane | None:
    """The plane of a 2D section, or None for 3D. A line may wander by up to its sensors' spacing."""
    is_line = plane.is_flat or plane.stray <= min(_MOST_STRAY * plane.extent, spacing)
    if dimensions == 2 and plane.stray > _MOST_STRAY * plane.extent:
        raise InputError(
            f"grid: it is 2D, but the sensors lie up to {plane.stray:.3g} off the nearest vertical plane, "
            f"over a length of {plane.extent:.3g}. Give three sizes, or leave the grid out, or set "
            "`layout: plan` under `survey`."
        )
    return plane if dimensions == 2 or (dimensions is None and is_line) else None


def _given_ground(points: np.ndarray, plane: Plane | None, down: int, span: np.ndarray) -> Ground:
    """The surface through a user's points: (m, 2) for a profile along x, or (m, 3) in their coordinates."""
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
    """Raise a given ground surface to the sensors that stand a little above it."""
    depth = ground.depth(sensors)
    if -depth.min() > allowance:
        x, _, z = sensors[depth.argmin()]
        raise InputError(
            f"the elevation table puts the sensor at x = {x:.7g}, z = {z:.7g} in the air, {-depth.min():.3g} "
            "above the ground. Check that the table's z has the same datum, unit and direction as the "
            "sensors'."
        )
    raised = sensors[depth < 0]
    replaced = (ground.points[:, None, :2] == raised[:, :2]).all(axis=2).any(axis=1)
    return Ground(np.vstack([ground.points[~replaced], raised]), ground.down)


def _shortening(before: np.ndarray, after: np.ndarray) -> list[str]:
    lost = 1 - np.linalg.norm(after, axis=1) / np.linalg.norm(before, axis=1)
    if not (count := np.count_nonzero(lost > _NOTABLE_SHORTENING)):
        return []
    return [
        f"The sensors do not lie in one plane: the section shortens {count} of {len(lost)} paths by over "
        f"{_NOTABLE_SHORTENING:.0%}, and one by {lost.max():.0%}. To invert in 3D, give three sizes in "
        "`grid.shape`."
    ]


def _steepest_ground(source: np.ndarray, receiver: np.ndarray, down: int, layout: str | None) -> float:
    """The slope beyond which sensors are taken to lie in a borehole."""
    if layout not in (None, "surface") or layout_of(source, receiver, down) == "surface":
        return STEEP
    return SHEER if layout or runs_up_a_cliff(source, receiver, down) else STEEP


def _found_ground(
    source: np.ndarray, receiver: np.ndarray, down: int, steepest: float, layout: str | None
) -> tuple[Ground | None, str | None, list[str]]:
    """The ground that the sensors imply, the layout if that is stated or follows, and warnings."""
    ground, water = ground_of_survey(source, receiver, down, steepest)
    if layout:
        return ground, layout, []
    if water:
        warning = (
            f"The shots stand {water:.3g} above the receivers' ground surface, as in a survey on water. The "
            "layer between them is part of the model. Confirm that with `layout: mixed` under `survey`, or "
            "correct the elevations."
        )
        return ground, "mixed", [warning]
    if not mostly_through_air(source, receiver, ground):
        return ground, None, []
    cause = "If the ground surface runs through the sensors, most straight paths cross the air"
    if layout_of(source, receiver, down, steepest) == "surface":
        fix = "If they cross rock, set `ground: none` under `survey`. For a valley, set `layout: surface`."
        return ground, None, [f"{cause}. {fix}"]
    warning = (
        f"{cause}. So the whole grid is taken as rock, as with `ground: none`. If there is air, give a table "
        "of the topography as `survey.ground`."
    )
    return None, "cross-hole", [warning]


def survey_site(
    source: np.ndarray,
    receiver: np.ndarray,
    *,
    elevation: bool,
    shape: Sequence[int] | None = None,
    box: Sequence[Sequence[float]] | None = None,
    cell: float | None = None,
    ground: np.ndarray | str | None = None,
    layout: str | None = None,
    has_z: bool = True,
) -> Site:
    """Sensors are (n, 3) in the user's coordinates, where z points up if it is an `elevation`.

    Whatever of `shape`, `box`, `cell` (a cell's width) and `layout` is missing is chosen from the sensors.
    `ground` is a table of points, "none" if all of the box is ground, or None to follow the surface sensors.
    Unless the survey `has_z`, its sensors are put on that table's ground.
    """
    down, given, paths = -1 if elevation else 1, shape if shape is not None else box, receiver - source
    dimensions, warnings = None if given is None else len(given), []
    nearest, is_table = fit_plane(np.vstack([source, receiver])), isinstance(ground, np.ndarray)
    if layout is None and dimensions != 3 and not is_table and _is_plan(source, receiver, nearest):
        layout = "plan"
        warnings.append(
            "The sensors lie at one level and surround an area, which is inverted as one horizontal slice. "
            "Confirm that with `layout: plan` under `survey`, or set `layout: surface` for a 3D refraction "
            "survey."
        )
    if layout == "plan":
        if nearest.is_flat or dimensions == 3 or is_table:
            raise InputError(
                "survey.layout: a plan needs sensors that spread in x and y, and takes neither a grid of "
                "three sizes nor a table of the topography. Remove `layout`, or the key that conflicts."
            )
        plane, axes, (source, receiver) = None, [0, 1], levelled(source, receiver)
    elif plane := _section_plane(nearest, sensor_spacing(source, receiver), dimensions):
        axes, source, receiver = [0, 2], plane.project(source), plane.project(receiver)
    else:
        axes = [0, 1, 2]
    warnings += _shortening(paths, receiver - source)
    spacing, surface = sensor_spacing(source, receiver), None

    if isinstance(ground, np.ndarray):
        x = np.append(source[:, 0], receiver[:, 0])
        surface = _given_ground(ground, plane, down, np.array([x.min() - spacing, x.max() + spacing]))
        if not has_z:
            source, receiver = (
                np.column_stack([end[:, :2], surface.height(end[:, :2])]) for end in (source, receiver)
            )
    sensors = distinct(source, receiver)
    steepest = _steepest_ground(source, receiver, down, layout)
    if surface:
        surface = _over_sensors(surface, sensors, spacing / 2)
    elif ground is None and layout not in ("plan", "cross-hole"):
        surface, layout, doubts = _found_ground(source, receiver, down, steepest, layout)
        warnings += doubts
    layout = layout or layout_of(source, receiver, down, steepest)

    # Under a surface line the rays dive whether or not there is air above.
    top = surface or (ground_through(sensors, down, steepest) if layout in ("surface", "mixed") else None)
    grid, refinement, doubts = choose_grid(
        sensors,
        ray_box(source, receiver, top, down, layout),
        axes=axes,
        down=down,
        layout=layout,
        spacing=spacing,
        shape=shape,
        box=box,
        cell=cell,
    )
    outline = Outline.around(sensors) if layout == "plan" and ground is None else None
    return Site(grid, plane, source, receiver, surface, layout, refinement, outline, (*warnings, *doubts))
