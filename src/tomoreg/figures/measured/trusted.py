"""The ground that the data cover, the part of it that can be trusted, and the view that shows it."""

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from tomoreg.figures.measured.section import Section, frame_of
from tomoreg.figures.planes import Plane
from tomoreg.figures.results import MethodResult, Results
from tomoreg.physics.trusted import covered_cells, ray_lengths, trusted_cells

if TYPE_CHECKING:
    from tomoreg.figures.maps.view import Map

SECTION, SLICE = (1, 0), (2,)  # the normals of the planes to choose from
_MARGIN_BELOW = 0.5  # of the resolved range of depths


def view_kind(results: Results) -> "type[Section] | type[Map]":
    if results.physics.view == "section":
        return Section
    from tomoreg.figures.maps.view import Map  # on demand: it is slow to import

    return Map


def covered(results: Results, method: MethodResult) -> np.ndarray:
    return covered_cells(results.on_data, method.run, results.coverage)


def trusted(results: Results, method: MethodResult) -> np.ndarray:
    """The cells that the figures and the viewer show in full colour, and that the findings speak of."""
    return trusted_cells(results.on_data, method.run, results.coverage)


def plane_of(results: Results, store: xr.Dataset, coverage: np.ndarray, normals: tuple[int, ...]) -> Plane:
    frame = frame_of(results.grid, store)
    if 1 in frame.shape:
        return Plane.standard(frame)
    return Plane.configured(frame, normals) or Plane.best_covered(frame, coverage, normals)


def best_plane(results: Results, normals: tuple[int, ...]) -> Plane:
    coverage = np.sum([ray_lengths(method.run, results.coverage) for method in results.methods], axis=0)
    return plane_of(results, results.data, coverage, normals)


def covered_by_any(results: Results) -> np.ndarray:
    return np.any([covered(results, method) for method in results.methods], axis=0)


def view_of(results: Results, normals: tuple[int, ...] = SECTION) -> "Section | Map":
    """A section is cropped to the covered ground, whether that is resolved or not."""
    return view_kind(results)(best_plane(results, normals), results.data, covered_by_any(results))


def close_view(results: Results) -> "Section | Map":
    """A section that ends a little below the deepest resolved cell or interface of any method."""
    shown, grid = covered_by_any(results), results.grid
    is_deep = np.any([trusted(results, method) for method in results.methods], axis=(0, 1, 2))
    for interface in (each for method in results.methods for each in results.interfaces(method)):
        bottom = interface.ground + np.sign(grid.step[2]) * np.fmax(interface.depth, interface.deepest)
        is_deep[np.abs(grid.centres(2) - bottom[np.isfinite(bottom), None]).argmin(axis=1)] = True
    if is_deep.any():
        first, last = np.flatnonzero(is_deep)[[0, -1]]
        shown[..., last + 2 + round(_MARGIN_BELOW * (last - first)) :] = False
    return view_kind(results)(best_plane(results, SECTION), results.data, shown)
