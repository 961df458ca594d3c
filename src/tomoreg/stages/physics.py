"""A job's physics, from its params and the stores that it reads."""

import xarray as xr

from tomoreg.forward.grid import Grid
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Settings
from tomoreg.physics.registry import physics_named
from tomoreg.stores.datasets import operator_of, spectrum_of


def physics_for(
    name: str,
    grid: Settings,
    operator: xr.Dataset | None,
    store: xr.Dataset,
    settings: Settings | None = None,
    coverage: xr.Dataset | None = None,
    spectrum: xr.Dataset | None = None,
) -> Physics:
    """The physics of the rows of `store`, which is a survey's or one of data."""
    # A store of data without `survey_row` has all the rows of its coverage.
    if coverage is not None and "survey_row" not in store:
        store = store.assign(survey_row=("datum", coverage["row"].values))
    whole = None if operator is None else operator_of(operator)
    if whole is not None and spectrum is not None:
        whole.spectrum = spectrum_of(spectrum)
    physics = physics_named(name)(store, Grid.from_settings(grid), whole, settings)
    if physics.operator is not None and coverage is not None and coverage.sizes["datum"] == len(physics.rows):
        physics.operator.gram_norm = coverage.attrs.get("gram_norm")
    return physics
