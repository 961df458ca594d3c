"""Velocities in sections or on maps, and how far they can be trusted."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from tomoreg.figures.measured.section import Section, frame_of
from tomoreg.figures.planes import Plane
from tomoreg.figures.results import MethodResult, Results
from tomoreg.figures.sheets import sheet_figure
from tomoreg.figures.style import SLOW_TO_FAST, Scale
from tomoreg.figures.view import Picture
from tomoreg.typesetting.wording import label

if TYPE_CHECKING:
    from tomoreg.figures.maps.view import Map

_SECTION, _SLICE = (1, 0), (2,)  # the normals of the planes to choose from


def _view_kind(results: Results) -> "type[Section] | type[Map]":
    if results.physics.view == "section":
        return Section
    from tomoreg.figures.maps.view import Map  # on demand: it is slow to import

    return Map


def _coverage(results: Results, method: MethodResult) -> np.ndarray:
    return (method.run["coverage"] if "coverage" in method.run else results.coverage["sensitivity"]).values


def _covered(results: Results, method: MethodResult) -> np.ndarray:
    crossed = _view_kind(results).covered(_coverage(results, method), results.grid)
    is_sensed = _coverage(results, method) > 0 if results.physics.masks_unsensed_cells else True
    return crossed & is_sensed & np.isfinite(method.image)


def _plane(results: Results, store: xr.Dataset, coverage: np.ndarray, normals: tuple[int, ...]) -> Plane:
    frame = frame_of(results.grid, store)
    return Plane.standard(frame) if 1 in frame.shape else Plane.best_covered(frame, coverage, normals)


def best_plane(results: Results, normals: tuple[int, ...]) -> Plane:
    coverage = np.sum([_coverage(results, method) for method in results.methods], axis=0)
    return _plane(results, results.data, coverage, normals)


def _figure(
    results: Results,
    what: str,
    pictures: Sequence[Picture],
    scale: Scale,
    normals: tuple[int, ...] = _SECTION,
) -> Figure:
    shown = np.any([np.asarray(picture.covered) for picture in pictures], axis=0)
    view = _view_kind(results)(best_plane(results, normals), results.data, shown)
    return view.figure(results.title + what, pictures, scale)


def _label(store: xr.Dataset) -> str:
    attrs = store.attrs
    unit = attrs.get("velocity_unit") or (attrs.get("unit") and f"length unit/{attrs['unit']}")
    return f"Velocity ({unit})" if unit else "Velocity"


def _scale(results: Results, velocities: np.ndarray) -> Scale:
    if results.is_signed:
        return Scale.about_zero("Model", np.percentile(np.abs(np.append(velocities, 0)), 99.5), "both")
    return _view_kind(results).velocity_scale(_label(results.data), velocities)


def velocity_scale(results: Results) -> Scale:
    seen = np.concatenate([m.image[_covered(results, m)] for m in results.methods])
    return _scale(results, seen)


def _velocities(results: Results) -> list[Picture]:
    return [Picture(m.title(m.score), m.image, _covered(results, m), m.body) for m in results.methods]


def velocities(results: Results) -> Figure:
    return _figure(results, "", _velocities(results), velocity_scale(results))


def slices(results: Results) -> Figure:
    """On a scale of their own, since velocity changes far more with depth than within a slice."""
    cut = best_plane(results, _SLICE).cut
    seen = np.concatenate([cut(m.image)[cut(_covered(results, m))] for m in results.methods])
    return _figure(results, "", _velocities(results), _scale(results, seen), _SLICE)


def sheets(results: Results) -> Figure:
    return sheet_figure(
        results.title,
        frame_of(results.grid, results.data),
        _velocities(results),
        velocity_scale(results),
    )


def rays(results: Results) -> Figure:
    pictures = [
        replace(picture, title=method.title(), rays=method.run["ray_points"].values)
        for picture, method in zip(_velocities(results), results.methods, strict=True)
    ]
    return _figure(results, ": rays", pictures, velocity_scale(results))


def percent_picture(
    results: Results, method: MethodResult, title: str, name: str, of: np.ndarray | float = 1.0
) -> Picture:
    """A model of residuals keeps its own unit."""
    values = method.run[name].values * (1 if results.is_signed else 100 / of) if name in method.run else None
    return Picture(title, values, _covered(results, method))


def recovery_pictures(results: Results) -> tuple[list[Picture], Scale]:
    pictures, limit = [], 1.0
    for method in results.methods:
        correlation = method.run.attrs.get("recovery_correlation")
        title = label(method.name) + ("" if correlation is None else f", correlation {correlation:.2f}")
        pictures.append(percent_picture(results, method, title, "recovery"))
    if tested := next((method for method in results.methods if "recovery_input" in method.run), None):
        side, unit = tested.run.attrs["recovery_block"], results.data.attrs.get("length_unit", "")
        title = f"Checkerboard, in columns of {side * results.grid.spacing[0]:.4g} {unit}".strip()
        pictures.insert(0, percent_picture(results, tested, title, "recovery_input"))
        limit = float(np.nanmax(np.asarray(pictures[0].values)))
    if results.is_signed:
        return pictures, Scale.about_zero("Model", limit, "both")
    scale = replace(Scale.about_zero("Change of velocity (%)", limit, "both"), colours=SLOW_TO_FAST)
    return pictures, scale


def recovery(results: Results) -> Figure:
    return _figure(results, ": recovery test", *recovery_pictures(results))


def spread_pictures(results: Results) -> tuple[list[Picture], Scale]:
    pictures = [percent_picture(results, m, m.title(), "spread", m.image) for m in results.methods]
    seen = [picture.values[picture.covered] for picture in pictures if picture.values is not None]
    limit = np.percentile(np.concatenate([[0], *seen]), 99)
    name = "Spread of the model" if results.is_signed else "Spread (% of velocity)"
    return pictures, replace(Scale.between(name, 0, limit, "max"), colours=colormaps["YlOrBr"])


def spread(results: Results) -> Figure:
    return _figure(results, ": spread between folds", *spread_pictures(results))


def true_and_found(results: Results) -> Figure:
    """For a synthetic study."""
    truth = results.store("model")
    mask, velocity = truth["mask"].values.astype(bool), truth["velocity"].values
    found = [Picture(m.title(m.score), m.run["velocity"].values, mask, m.body) for m in results.methods]
    view = _view_kind(results)(_plane(results, truth, mask, _SECTION), truth, mask)
    # A map's own scale is white at the median, which in a checkerboard is one of its two values.
    scale = Section.velocity_scale(_label(truth), velocity[mask])
    return view.figure(results.title, [Picture("True model", velocity, mask), *found], scale)


FIGURES: dict[str, Callable[[Results], Figure]] = {
    "velocity-map": velocities,
    "velocity-sections": velocities,
    "velocity-slices": slices,
    "velocity-sheets": sheets,
    "rays": rays,
    "recovery": recovery,
    "spread": spread,
    "slices": true_and_found,
}
