"""The rows that a coverage keeps, and how strongly they sense each cell."""

import numpy as np
import xarray as xr

from tomoreg.forward.grid import AXES
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Settings


def coverage_dataset(physics: Physics, settings: Settings) -> xr.Dataset:
    """`physics` is that of the whole survey, and `settings` are the coverage's."""
    rows, facts = physics.describe_coverage(settings["remove_pairs"], settings["around"])
    coverage = xr.Dataset(
        {"row": ("datum", rows)}, physics.grid.coords | {"datum": np.arange(len(rows))}, facts
    )
    sensitivity = physics.fixed_coverage(rows)
    return coverage if sensitivity is None else coverage.assign(sensitivity=(AXES, sensitivity))
