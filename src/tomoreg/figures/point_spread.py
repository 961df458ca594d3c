"""Point-spread functions: what each method makes of a small anomaly at each point that the user names."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from tomoreg.figures.measured.trusted import SECTION, covered_by_any, plane_of, view_kind
from tomoreg.figures.panels import columns_for
from tomoreg.figures.planes import Plane
from tomoreg.figures.results import MethodResult, Results
from tomoreg.figures.settings import label
from tomoreg.figures.style import Scale
from tomoreg.figures.view import Picture, View
from tomoreg.typesetting.point_spread import widths_text

_MOST_COLUMNS = 4
_SCALE = Scale.about_zero("Response / its peak", 1)


def _planes(results: Results, plane: Plane, points: np.ndarray) -> list[Plane]:
    """Parallel to `plane`, through each point."""
    places = (results.grid.shown(point)[plane.normal] for point in points)
    return [Plane.through(plane.grid, plane.normal, place) for place in places]


def _views(results: Results, points: np.ndarray, columns: int | None) -> list[View]:
    """A view through each point, all with the same limits."""
    grid, store, is_measured = results.grid, results.of_sensors, results.experiment.measured
    if results.physics.stores_operator and not is_measured:
        plane = Plane.standard(grid) if 1 in grid.shape else Plane(grid, SECTION[0], 0)
        return [View(own, results.coverage.attrs, columns) for own in _planes(results, plane, points)]
    shown = covered_by_any(results) if is_measured else store["mask"].values > 0
    plane = plane_of(results, store, shown, SECTION)
    shown = np.broadcast_to(shown.any(axis=plane.normal, keepdims=True), shown.shape)
    return [view_kind(results)(own, store, shown, columns) for own in _planes(results, plane, points)]


def _picture(results: Results, method: MethodResult, functions: xr.Dataset, point: int) -> Picture:
    own = functions.isel(point=point)
    response = own["point_spread"].values
    scaled = response / (np.nanmax(np.abs(response)) or 1) if np.isfinite(response).any() else None
    title = f"{label(method.name)} at {functions.attrs['labels'][point]}\n{widths_text(own)}"
    return Picture(title, scaled, point=results.grid.shown(own["position"].values))


def point_spread(results: Results) -> Figure:
    """A row for each point and a column for each method. One method's panels are placed as usual."""
    stores, methods = results.stores("point_spreads"), results.methods
    points = stores[0]["position"].values
    columns = columns_for(len(methods), _MOST_COLUMNS) if len(methods) > 1 else None
    views = _views(results, points, columns)
    pictures = [
        (view, _picture(results, method, functions, point))
        for point, view in enumerate(views)
        for method, functions in zip(methods, stores, strict=True)
    ]
    views[0].description = "" if 1 in results.grid.shape else "sections through each point"
    panels = views[0].panels(f"{results.title}: point-spread functions", len(pictures), _SCALE)
    for index, (view, picture) in enumerate(pictures):
        view.draw(panels.axes[index], picture, _SCALE)
        panels.title(index, picture.title)
    return panels.figure
