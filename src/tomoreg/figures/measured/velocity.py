"""Velocities in sections or on maps, and how far they can be trusted."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from tomoreg.figures.measured.section import Section, frame_of
from tomoreg.figures.measured.trusted import (
    SECTION,
    SLICE,
    best_plane,
    close_view,
    covered,
    plane_of,
    trusted,
    view_kind,
    view_of,
)
from tomoreg.figures.planes import Plane
from tomoreg.figures.results import MethodResult, Results
from tomoreg.figures.settings import label
from tomoreg.figures.sheets import sheet_figure
from tomoreg.figures.style import SLOW_TO_FAST, Scale, velocity_unit_of
from tomoreg.figures.view import Picture, View


def _figure(
    results: Results,
    what: str,
    pictures: Sequence[Picture],
    scale: Scale,
    normals: tuple[int, ...] = SECTION,
) -> Figure:
    return view_of(results, normals).figure(results.title + what, pictures, scale)


def _label(store: xr.Dataset) -> str:
    unit = velocity_unit_of(store.attrs)
    return f"Velocity ({unit})" if unit else "Velocity"


def _scale(results: Results, velocities: np.ndarray) -> Scale:
    if results.is_signed:
        limit = np.percentile(np.abs(np.append(velocities, 0)), 99.5)
        return Scale.about_zero("Model", limit, "both").as_configured()
    return view_kind(results).velocity_scale(_label(results.data), velocities).as_configured()


def values_for_scale(results: Results, cut: Callable[[np.ndarray], np.ndarray] = np.asarray) -> np.ndarray:
    """All methods' velocities in the trusted ground; if there is none, those in the covered ground."""
    for ground in (trusted, covered):
        values = np.concatenate([cut(m.image)[cut(ground(results, m))] for m in results.methods])
        if values.size:
            break
    return values


def velocity_scale(results: Results) -> Scale:
    return _scale(results, values_for_scale(results))


def _velocities(results: Results) -> list[Picture]:
    return [Picture(m.title(m.score), m.image, trusted(results, m), m.body) for m in results.methods]


def _with_interfaces(results: Results, pictures: Sequence[Picture]) -> list[Picture]:
    """`pictures` has one for each method."""
    return [
        replace(picture, interfaces=results.interfaces(method))
        for picture, method in zip(pictures, results.methods, strict=True)
    ]


def velocities(results: Results) -> Figure:
    return _figure(results, "", _with_interfaces(results, _velocities(results)), velocity_scale(results))


def alone(method: int, results: Results) -> Figure:
    """One method's section or map, on the colour scale that all methods share."""
    flag = results.methods[method].warning
    if not results.experiment.measured:
        view, pictures, scale = _beside_the_truth(results)
        return view.alone(pictures[1 + method], scale, flag)
    picture = _with_interfaces(results, _velocities(results))[method]
    return close_view(results).alone(picture, velocity_scale(results), flag)


def slices(results: Results) -> Figure:
    """Horizontal slices get their own scale, since velocity changes far more with depth than laterally."""
    seen = values_for_scale(results, best_plane(results, SLICE).cut)
    return _figure(results, "", _velocities(results), _scale(results, seen), SLICE)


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
    return Picture(title, values, covered(results, method))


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


def _deviation_scale(results: Results, name: str, pictures: Sequence[Picture]) -> Scale:
    seen = [picture.values[picture.vivid] for picture in pictures if picture.values is not None]
    limit = np.nanpercentile(np.concatenate([[0], *seen]), 99)
    name += " of the model" if results.is_signed else " (% of velocity)"
    return replace(Scale.between(name, 0, limit, "max"), colours=colormaps["YlOrBr"])


def spread_pictures(results: Results) -> tuple[list[Picture], Scale]:
    pictures = [percent_picture(results, m, m.title(), "spread", m.image) for m in results.methods]
    return pictures, _deviation_scale(results, "Spread", pictures)


def spread(results: Results) -> Figure:
    return _figure(results, ": spread between folds", *spread_pictures(results))


def uncertainty_pictures(results: Results) -> tuple[list[Picture], Scale]:
    """A small change of ln(velocity) is a relative change of the velocity."""
    pictures = [
        replace(percent_picture(results, m, m.title(), "uncertainty"), body=trusted(results, m))
        for m in results.methods
    ]
    return pictures, _deviation_scale(results, "Uncertainty", pictures)


def uncertainty(results: Results) -> Figure:
    return _figure(results, ": uncertainty", *uncertainty_pictures(results))


def _beside_the_truth(results: Results) -> tuple[View, list[Picture], Scale]:
    """The view, the pictures and the scale of a synthetic study's true and reconstructed velocities."""
    truth = results.store("model")
    mask, velocity = truth["mask"].values.astype(bool), truth["velocity"].values
    found = [Picture(m.title(m.score), m.run["velocity"].values, mask, m.body) for m in results.methods]
    plane = plane_of(results, truth, mask, SECTION)
    view = view_kind(results)(Plane.configured(plane.grid) or plane, truth, mask)
    # A map's own scale is white at the median, which in a checkerboard is one of its two values.
    scale = Section.velocity_scale(_label(truth), velocity[mask]).as_configured()
    return view, [Picture("True model", velocity, mask), *_with_interfaces(results, found)], scale


def true_and_found(results: Results) -> Figure:
    view, pictures, scale = _beside_the_truth(results)
    return view.figure(results.title, pictures, scale)


FIGURES: dict[str, Callable[[Results], Figure]] = {
    "velocity-map": velocities,
    "velocity-sections": velocities,
    "velocity-slices": slices,
    "velocity-sheets": sheets,
    "rays": rays,
    "recovery": recovery,
    "spread": spread,
    "uncertainty": uncertainty,
    "slices": true_and_found,
}
