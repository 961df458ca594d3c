"""The physics of a stored survey, or of a store of data, which repeats the rows that it uses.

Each physics is imported on demand, and the rule that runs it names its modules.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy import sparse

from tomoreg.forward.grid import AXES, Grid
from tomoreg.forward.survey import rows_around_hole
from tomoreg.measured.bent.ground import Ground
from tomoreg.measured.bent.plane import Plane
from tomoreg.measured.bent.site import Site
from tomoreg.measured.geometry import FITTED_STARTS
from tomoreg.measured.physics import Physics
from tomoreg.stores.datasets import survey_of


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
    from tomoreg.measured.given_velocity import velocity_from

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

    attrs: dict[str, Any] = {"quantity": "slowness", "unit": "s/km", "scale": 1.0} | store.attrs
    first, second = (store[end].values[:, [1, 0]] for end in ("source", "receiver"))
    quantity = Quantity(attrs["quantity"], attrs["unit"], attrs["scale"])
    return GreatCircles(MapGrid.from_attrs(attrs, grid), first, second, quantity)


def traced_rays(store: xr.Dataset, grid: Grid, inversion: Mapping[str, Any] | None = None) -> Physics:
    """Bent rays or great circles, which need no stored operator."""
    if store.attrs["rays"] == "bent":
        return _bent_rays(store, grid, inversion or {})
    return _great_circles(store, grid)


def straight_rays(data: xr.Dataset, grid: Grid, matrix: sparse.csr_array, background: float | str) -> Physics:
    """`matrix` holds the operator's rows for these data, and `background` is the model's setting."""
    from tomoreg.measured.straight import StraightRays

    return StraightRays(
        grid,
        matrix,
        row_scale=data["row_scale"].values,
        background_velocity=data.attrs["background_velocity"],
        background_time=data["background_time"].values,
        fits_background=background == "fit",
    )


def _around_hole(
    survey: xr.Dataset, grid: Grid, count: int, around: Sequence[float]
) -> tuple[np.ndarray, dict[str, Any]]:
    """`around` starts with a longitude and a latitude. On the map, paths are nearly straight."""
    from tomoreg.measured.sphere.arcs import unit_vectors
    from tomoreg.measured.sphere.grid import MapGrid

    projection = MapGrid.from_attrs(survey.attrs, grid).projection

    def on_map(points: np.ndarray) -> np.ndarray:
        return np.pad(projection.to_map(unit_vectors(points[:, 1], points[:, 0])), ((0, 0), (0, 1)))

    paths, centre = survey_of(survey), on_map(np.array([around]))[0]
    paths = dataclasses.replace(paths, source=on_map(paths.source), receiver=on_map(paths.receiver))
    rows, radius = rows_around_hole(paths, count, centre)
    return rows, {"hole_centre": centre.tolist(), "hole_radius": radius}


def traced_coverage(survey: xr.Dataset, grid: Grid, remove_pairs: int, around: Sequence[float]) -> xr.Dataset:
    """Where bent rays pass depends on the model, so their coverage has no `sensitivity`."""
    rows, facts = np.arange(survey.sizes["datum"]), dict[str, Any]()
    if remove_pairs:
        rows, facts = _around_hole(survey, grid, remove_pairs, around)
    coverage = xr.Dataset({"row": ("datum", rows)}, grid.coords | {"datum": np.arange(len(rows))}, facts)
    if survey.attrs["rays"] == "great-circle":
        coverage["sensitivity"] = AXES, _great_circles(survey, grid).coverage(np.ones(grid.shape), rows)
    return coverage
