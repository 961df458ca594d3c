"""The ground that the data cover, the part of it that can be trusted, and the view that shows it."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from tomoreg.figures.measured.section import Section, frame_of
from tomoreg.figures.planes import Plane
from tomoreg.figures.results import MethodResult, Results
from tomoreg.stores.uncertainty import is_resolved

if TYPE_CHECKING:
    from tomoreg.figures.maps.view import Map

SECTION, SLICE = (1, 0), (2,)  # the normals of the planes to choose from


def view_kind(results: Results) -> "type[Section] | type[Map]":
    if results.physics.view == "section":
        return Section
    from tomoreg.figures.maps.view import Map  # on demand: it is slow to import

    return Map


def _coverage(results: Results, method: MethodResult) -> np.ndarray:
    return (method.run["coverage"] if "coverage" in method.run else results.coverage["sensitivity"]).values


def covered(results: Results, method: MethodResult) -> np.ndarray:
    crossed = view_kind(results).covered(_coverage(results, method), results.grid)
    is_sensed = _coverage(results, method) > 0 if results.physics.masks_unsensed_cells else True
    return crossed & is_sensed & np.isfinite(method.image)


def trusted(results: Results, method: MethodResult) -> np.ndarray:
    """The cells that the figures and the viewer show in full colour, and that the findings speak of."""
    return covered(results, method) & is_resolved(method.run)


def plane_of(results: Results, store: xr.Dataset, coverage: np.ndarray, normals: tuple[int, ...]) -> Plane:
    frame = frame_of(results.grid, store)
    if 1 in frame.shape:
        return Plane.standard(frame)
    return Plane.configured(frame, normals) or Plane.best_covered(frame, coverage, normals)


def best_plane(results: Results, normals: tuple[int, ...]) -> Plane:
    coverage = np.sum([_coverage(results, method) for method in results.methods], axis=0)
    return plane_of(results, results.data, coverage, normals)


def covered_by_any(results: Results) -> np.ndarray:
    return np.any([covered(results, method) for method in results.methods], axis=0)


def view_of(results: Results, normals: tuple[int, ...] = SECTION) -> "Section | Map":
    """A section is cropped to the covered ground, whether that is resolved or not."""
    return view_kind(results)(best_plane(results, normals), results.data, covered_by_any(results))
