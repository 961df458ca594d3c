"""How far a run's model can be trusted, from the ensemble of models that fit the same data."""

import numpy as np
import xarray as xr

from tomoreg.stores.datasets import image_of, on_grid

_LEAST_RESOLUTION = 0.5


def with_uncertainty(run: xr.Dataset, ensemble: xr.Dataset | None) -> xr.Dataset:
    """The run with `uncertainty` and `resolution`. Without an ensemble it stays as it is.

    The uncertainty is the RMS distance of the ensemble's models from the run's, in ln(velocity) or, where
    there is no velocity, in the model's unit. So it holds both their scatter and the run's own bias.
    """
    if ensemble is None:
        return run
    with np.errstate(invalid="ignore", divide="ignore"):
        own = np.log(image_of(run)) if "velocity" in run else image_of(run)
    uncertainty = np.hypot(ensemble["deviation"].values, own - ensemble["mean"].values)
    return run.assign(on_grid(uncertainty=uncertainty, resolution=ensemble["resolution"].values))


def is_resolved(run: xr.Dataset) -> np.ndarray:
    """The cells that the data constrain. For a run without an ensemble that is every cell."""
    if "resolution" not in run:
        return np.ones(run["model"].shape, bool)
    return run["resolution"].values >= _LEAST_RESOLUTION
