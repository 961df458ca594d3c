"""The physics of a stored survey, or of a store of data, which repeats the rows that it uses.

Each physics is imported on demand, and the rule that runs it names its modules.
"""

from collections.abc import Mapping
from typing import Any

import xarray as xr
from scipy import sparse

from tomoreg.forward.grid import Grid
from tomoreg.measured.bent.ground import Ground
from tomoreg.measured.bent.plane import Plane
from tomoreg.measured.bent.site import Site
from tomoreg.measured.physics import Physics


def site_of(store: xr.Dataset, grid: Grid) -> Site:
    attrs, down = store.attrs, 1 if grid.step[2] > 0 else -1
    return Site(
        grid=grid,
        plane=attrs["plane"] and Plane(**attrs["plane"]),
        source=store["source"].values,
        receiver=store["receiver"].values,
        ground=Ground(store["ground"].values, down) if "ground" in store else None,
        layout=attrs["layout"],
        refinement=tuple(attrs["refinement"]),
    )


def _bent_rays(store: xr.Dataset, grid: Grid, inversion: Mapping[str, Any]) -> Physics:
    from tomoreg.measured.bent.physics import BentRays
    from tomoreg.measured.start import FITTED_STARTS, velocity_from

    site, start = site_of(store, grid), inversion.get("start", "auto")
    return BentRays(
        site,
        start=start if start in FITTED_STARTS else velocity_from(start, site),
        bounds=tuple(inversion.get("bounds", (None, None))),
        vertical_weight=inversion.get("vertical_weight"),
    )


def _great_circles(store: xr.Dataset, grid: Grid) -> Physics:
    from tomoreg.measured.sphere.grid import MapGrid
    from tomoreg.measured.sphere.physics import GreatCircles
    from tomoreg.measured.sphere.quantity import Quantity

    attrs = {"quantity": "slowness", "unit": "s/km", "scale": 1.0} | store.attrs
    latitudes_and_longitudes = (store[end].values[:, [1, 0]] for end in ("source", "receiver"))
    quantity = Quantity(attrs["quantity"], attrs["unit"], attrs["scale"])
    return GreatCircles(MapGrid.from_attrs(attrs, grid), *latitudes_and_longitudes, quantity)


def traced_rays(store: xr.Dataset, grid: Grid, inversion: Mapping[str, Any] | None = None) -> Physics:
    """Bent rays or great circles, which need no stored operator."""
    if store.attrs["rays"] == "bent":
        return _bent_rays(store, grid, inversion or {})
    return _great_circles(store, grid)


def straight_rays(data: xr.Dataset, grid: Grid, matrix: sparse.csr_array) -> Physics:
    """`matrix` holds the operator's rows for these data."""
    from tomoreg.measured.straight import StraightRays

    return StraightRays(
        grid,
        matrix,
        row_scale=data["row_scale"].values,
        background_velocity=data.attrs["background_velocity"],
        background_time=data["background_time"].values,
    )
