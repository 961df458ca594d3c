"""The grid of a site, chosen from its sensors where the config leaves it open."""

import math
from collections.abc import Sequence

import numpy as np

from tomoreg.errors import InputError
from tomoreg.forward.grid import AXES, Grid
from tomoreg.physics.ground import Ground

_DEPTH_PER_OFFSET = 0.4  # how deep a surface survey's box reaches
_MARGIN_PER_OFFSET = 0.1  # room for rays to bend above and below boreholes
_CELLS_PER_SPACING = 2
_CELL_COUNTS = {2: (2_500, 8_000), 3: (8_000, 60_000)}  # the least and the most, by dimensions
_MOST_NODES = {2: 40_000, 3: 150_000}  # up to which coarse cells are divided for the times
_MOST_CELLS = 50_000_000
_SLOW, _HOPELESS = 10, 1000  # times the default grid's cells: for a warning, and for a refusal
_ROUNDING = 1e-6  # of the survey's size


def ray_box(
    source: np.ndarray, receiver: np.ndarray, ground: Ground | None, down: int, layout: str
) -> np.ndarray:
    """The (3, 2) box that rays may reach, with z counted downward."""
    sensors = np.vstack([source, receiver]) * (1, 1, down)
    box = np.column_stack([sensors.min(axis=0), sensors.max(axis=0)])
    if layout == "plan":
        return box
    paths = (receiver - source) * (1, 1, down)
    offsets = np.hypot(*paths[:, :2].T)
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
    middle = (source + receiver) / 2 * (1, 1, down)
    diving = np.maximum(middle[:, 2] + _DEPTH_PER_OFFSET * offsets - shallower_end, lower_end)
    box[2, 1] = max(box[2, 1], diving.max())
    if layout == "surface":  # rays dive into a cliff sideways
        uphill = -paths[:, 2:] * paths[:, :2] / np.where(offsets, offsets, np.inf)[:, None]
        reached = np.vstack([sensors[:, :2], middle[:, :2] + _DEPTH_PER_OFFSET * uphill])
        box[:2] = np.column_stack([reached.min(axis=0), reached.max(axis=0)])
    return box


def _cell_sides(extents: np.ndarray, spacing: float, layout: str, axes: list[int]) -> np.ndarray:
    """Half the sensors' spacing, within the counts allowed. Under a surface survey cells are half as high."""
    form = np.array([1, 1, 0.5 if layout == "surface" else 1])
    volume = np.prod(np.maximum(extents, spacing)[axes] / form[axes])
    coarsest, finest = ((volume / count) ** (1 / len(axes)) for count in _CELL_COUNTS[len(axes)])
    return form * float(f"{np.clip(spacing / _CELLS_PER_SPACING, finest, coarsest):.2g}")


def _whole_cells(needed: np.ndarray, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The counts and the box of cells that cover `needed` from its top, with one to spare on each side."""
    counts = np.ceil(np.ptp(needed, axis=1) / sides - _ROUNDING) + np.array([2, 2, 0])
    first = np.append((needed.mean(axis=1) - counts * sides / 2)[:2], needed[2, 0])
    return counts, np.column_stack([first, first + counts * sides])


def _require_inside(sensors: np.ndarray, box: np.ndarray, axes: list[int]) -> None:
    for axis in axes:
        (low, high), values = np.sort(box[axis]), sensors[:, axis]
        if values.min() < low - _ROUNDING * (high - low) or values.max() > high + _ROUNDING * (high - low):
            raise InputError(
                f"grid.box: its {AXES[axis]} runs from {low:.7g} to {high:.7g}, but the sensors' from "
                f"{values.min():.7g} to {values.max():.7g}. Widen the box, or leave it out."
            )


def _size_warnings(counts: np.ndarray, usual: float, cell: float | None, spacing: float) -> list[str]:
    """Refuse or warn of extreme `counts`. `usual` is the default total; `cell` is given if it set them."""
    total, sizes = math.prod(counts.tolist()), " × ".join(f"{count:.0f}" for count in counts)
    cause = f"grid: {sizes} cells"
    if cell:
        cause = (
            f"survey.cell: {cell:g} is {cell / spacing:.2g} times the sensors' spacing, and its {sizes} cells"
        )
    if counts.min() < 2 or total > _MOST_CELLS:
        raise InputError(
            f"{cause} do not suit bent rays. Give at least 2 along each axis and at most "
            f"{_MOST_CELLS:,} in all, or leave the key out."
        )
    slow = f"{cause} will take over {total / usual:,.0f} times as long as the default ones"
    if cell and total > _HOPELESS * usual:
        raise InputError(f"{slow}. Give it in the table's unit of length, or leave it out.")
    return [f"{slow}."] if total > _SLOW * usual else []


def choose_grid(
    sensors: np.ndarray,
    needed: np.ndarray,
    *,
    axes: list[int],
    down: int,
    layout: str,
    spacing: float,
    shape: Sequence[int] | None,
    box: Sequence[Sequence[float]] | None,
    cell: float | None,
) -> tuple[Grid, tuple[int, ...], list[str]]:
    """The grid, the nodes of a cell along each axis for the times, and warnings.

    `needed` is the box that rays may reach. A 2D grid has two `axes`, and one cell along the third.
    """
    needed, thin = needed.copy(), [axis for axis in range(3) if axis not in axes]
    if box is not None:
        needed[axes] = np.sort(np.array(box) * np.array([[1.0], [1.0], [down]])[axes], axis=1)
    fine = _cell_sides(np.ptp(needed, axis=1), spacing, layout, axes)
    usual = max(math.prod(_whole_cells(needed, fine)[0][axes]), _CELL_COUNTS[len(axes)][0])
    counts, edges = _whole_cells(needed, fine if cell is None else fine * cell / fine[0])
    if box is not None:
        counts, edges = np.maximum(counts - (2, 2, 0), 1), needed.copy()
    if shape is not None:
        counts[axes] = shape
    warnings = _size_warnings(counts[axes], usual, cell if shape is None else None, spacing)
    counts[thin], edges[thin] = 1, needed[thin] + np.array([-0.5, 0.5]) * np.ptp(edges[0]) / counts[0]
    edges[2] *= down
    _require_inside(sensors, edges, axes)
    grid = Grid(tuple(counts.astype(int).tolist()), tuple(map(tuple, (edges + 0.0).tolist())))

    refinement = np.maximum(np.round(grid.spacing / fine), 1).astype(int)
    refinement[thin] = 1
    while refinement.max() > 1 and grid.size * refinement.prod() > _MOST_NODES[len(axes)]:
        refinement[refinement.argmax()] -= 1
    return grid, tuple(refinement.tolist()), warnings
