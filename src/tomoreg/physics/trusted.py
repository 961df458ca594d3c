"""The cells that a run on measured data covers, and those of them in which its model can be trusted."""

import numpy as np
import xarray as xr

from tomoreg.forward.grid import Grid
from tomoreg.physics.base import Physics
from tomoreg.physics.covered import covered
from tomoreg.stores.datasets import image_of
from tomoreg.stores.uncertainty import is_resolved

_LEAST_CROSSING = 0.1  # of a cell's side: less is the fringe of a path through the next cell


def ray_lengths(run: xr.Dataset, coverage: xr.Dataset) -> np.ndarray:
    """In each cell: the run's own, where its rays depend on the model, or else the coverage's."""
    return (run["coverage"] if "coverage" in run else coverage["sensitivity"]).values


def crossed_on_a_map(lengths: np.ndarray, grid: Grid) -> np.ndarray:
    """A single path is enough to cover a cell, however dense an array elsewhere is."""
    return lengths >= _LEAST_CROSSING * grid.spacing[0]


def covered_cells(physics: Physics, run: xr.Dataset, coverage: xr.Dataset) -> np.ndarray:
    lengths = ray_lengths(run, coverage)
    crossed = crossed_on_a_map(lengths, physics.grid) if physics.view == "map" else covered(lengths)
    is_sensed = lengths > 0 if physics.masks_unsensed_cells else True
    return crossed & is_sensed & np.isfinite(image_of(run))


def trusted_cells(physics: Physics, run: xr.Dataset, coverage: xr.Dataset) -> np.ndarray:
    """The cells that the figures show in full colour. `run` comes from `with_uncertainty`."""
    return covered_cells(physics, run, coverage) & is_resolved(run)
