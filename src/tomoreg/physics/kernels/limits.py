"""The checks of whether straight rays in a constant background hold for a result."""

import numpy as np

from tomoreg.forward.grid import Grid
from tomoreg.forward.survey import Survey
from tomoreg.physics.covered import covered
from tomoreg.physics.layout import ground_through

_USE_BENT = "Set `rays: bent` under `survey`."
_BURIED = 0.2  # of the median offset: a shot no deeper than this still belongs to a surface line
_MOST_CONTRAST = 0.25  # of the slowness, either way
_EXTREME_PERCENT = 2  # of the cells may exceed that, since extreme values gather at the sensors


def _is_surface_line(survey: Survey, grid: Grid) -> bool:
    """Whether all sensors lie near the ground surface. A grid of one layer is a map, and does not count."""
    sensors = np.unique(np.vstack([survey.source, survey.receiver]), axis=0)
    ground = ground_through(sensors, int(np.sign(grid.step[2]))) if grid.shape[2] > 1 else None
    return ground is not None and bool(ground.depth(sensors).max() <= _BURIED * np.median(survey.length))


def past_straight_rays(survey: Survey, grid: Grid, model: np.ndarray, coverage: np.ndarray) -> str:
    """Why straight rays do not hold for this change of slowness, if they do not."""
    if _is_surface_line(survey, grid):
        return (
            "The sensors all lie on the ground surface, so the first arrivals are diving or head waves. "
            f"Straight rays cannot model those, and the velocities are not to be trusted. {_USE_BENT}"
        )
    changes = np.abs(model[covered(coverage)])
    if changes.size and np.percentile(changes, 100 - _EXTREME_PERCENT) > _MOST_CONTRAST:
        return (
            f"The slowness departs from the background by more than {_MOST_CONTRAST:.0%}, which bends rays "
            f"too much for straight ones. {_USE_BENT}"
        )
    return ""


def kernel_warnings(row_sums: np.ndarray) -> list[str]:
    """A kernel integrates to 1. A row far from that is cut off by the box, or too fine for the grid."""
    share = float(np.mean(np.abs(row_sums - 1) > 0.25))
    if share < 0.1:
        return []
    return [
        f"{share:.0%} of the kernels sum to more than 25% away from 1, so velocity anomalies are distorted. "
        "Widen grid.box if it cuts the kernels off; else use finer voxels or check the wavelength's units."
    ]
