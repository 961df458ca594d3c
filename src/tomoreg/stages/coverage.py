"""The rows that a coverage keeps, and how strongly they sense each cell."""

import logging

import numpy as np
import xarray as xr

from tomoreg.errors import InputError
from tomoreg.forward.grid import AXES
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Settings


def coverage_dataset(physics: Physics, settings: Settings) -> xr.Dataset:
    """`physics` is that of the whole survey, and `settings` are the coverage's."""
    rows, facts = physics.describe_coverage(settings["remove_pairs"], settings["around"])
    coverage = xr.Dataset(
        {"row": ("datum", rows)}, physics.grid.coords | {"datum": np.arange(len(rows))}, facts
    )
    if (sensitivity := physics.fixed_coverage(rows)) is None:
        return coverage
    is_whole = physics.masks_unsensed_cells and len(rows) == len(physics.rows)
    if is_whole and (unsensed := np.count_nonzero(sensitivity == 0)):
        coverage.attrs["notes"] = [
            f"No datum senses {unsensed} of the {sensitivity.size} cells of the grid. They are pale in the "
            "figures, and are left out of every metric."
        ]
        logging.getLogger("tomoreg").warning(*coverage.attrs["notes"])
    return coverage.assign(sensitivity=(AXES, sensitivity))


def masked(truth: xr.Dataset, coverage: xr.Dataset | None) -> xr.Dataset:
    """A true model with a `mask` of the cells that are scored, if the whole survey leaves any unsensed."""
    if coverage is None or (is_sensed := coverage["sensitivity"].values > 0).all():
        return truth
    if not truth["model"].values[is_sensed].any():
        raise InputError("models: a true model is zero in all cells that the data sense. Move its anomalies.")
    return truth.assign(mask=(AXES, is_sensed))
