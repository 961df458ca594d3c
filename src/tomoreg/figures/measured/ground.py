"""The ground as travel times show it, and how far that can be trusted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from tomoreg.figures.images import sheet_figure
from tomoreg.figures.measured.section import Picture, Section, frame_of
from tomoreg.figures.planes import Plane
from tomoreg.figures.results import MethodResult, Results
from tomoreg.figures.style import SLOW_TO_FAST, Scale
from tomoreg.figures.survey import Survey
from tomoreg.measured.reach import reached
from tomoreg.typesetting.wording import label

SECTION, SLICE = (1, 0), (2,)  # the normals of the planes to choose from
_EXTREMES = (0.5, 99.5)  # percentiles: wilder values gather at the sensors
_RED_TO_BLUE = colormaps["Spectral"]  # with no white in it, which would pass for faded ground
_NOT_STORED = "Not in this run's store"


def coverage_of(results: Results, method: MethodResult) -> np.ndarray:
    return (method.run["coverage"] if "coverage" in method.run else results.coverage["sensitivity"]).values


def reach_of(results: Results, method: MethodResult) -> np.ndarray:
    return reached(coverage_of(results, method)) & np.isfinite(method.run["velocity"].values)


def best_plane(results: Results, normals: tuple[int, ...]) -> Plane:
    frame = frame_of(results.grid, results.data)
    if 1 in frame.shape:
        return Plane.standard(frame)
    return Plane.best_covered(
        frame, np.sum([coverage_of(results, m) for m in results.methods], axis=0), normals
    )


def _figure(
    results: Results, what: str, pictures: Sequence[Picture], scale: Scale, normals: tuple[int, ...] = SECTION
) -> Figure:
    shown = np.any([picture.reached for picture in pictures], axis=0)
    return Section(best_plane(results, normals), results.data, shown).figure(
        results.title + what, pictures, scale
    )


def scale_of(seen: np.ndarray, attrs: Mapping[Any, Any]) -> Scale:
    unit = attrs.get("velocity_unit") or (attrs.get("unit") and f"length unit/{attrs['unit']}")
    low, high = np.percentile(seen, _EXTREMES) if seen.size else (0, 1)
    scale = Scale.between(f"Velocity ({unit})" if unit else "Velocity", low, high, "both")
    return replace(scale, colours=_RED_TO_BLUE)


def velocity_scale(results: Results) -> Scale:
    seen = np.concatenate([m.run["velocity"].values[reach_of(results, m)] for m in results.methods])
    return scale_of(seen, results.data.attrs)


def _velocities(results: Results) -> list[Picture]:
    return [
        Picture(m.title(m.score), m.run["velocity"].values, reach_of(results, m), m.body)
        for m in results.methods
    ]


def sections(results: Results) -> Figure:
    return _figure(results, "", _velocities(results), velocity_scale(results))


def slices(results: Results) -> Figure:
    """On a scale of their own, since velocity changes far more with depth than within a slice."""
    plane, pictures = best_plane(results, SLICE), _velocities(results)
    seen = np.concatenate(
        [plane.cut(p.values)[plane.cut(p.reached)] for p in pictures if p.values is not None]
    )
    return _figure(results, "", pictures, scale_of(seen, results.data.attrs), SLICE)


def sheets(results: Results) -> Figure:
    volumes = [(m.title(m.score), m.run["velocity"].values) for m in results.methods]
    return sheet_figure(results.title, frame_of(results.grid, results.data), volumes, velocity_scale(results))


def rays(results: Results) -> Figure:
    pictures = [
        replace(picture, title=method.title(), rays=method.run["ray_points"].values)
        for picture, method in zip(_velocities(results), results.methods, strict=True)
    ]
    return _figure(results, ": rays", pictures, velocity_scale(results))


def _percent(method: MethodResult, name: str, of: np.ndarray | float = 1.0) -> np.ndarray | None:
    return 100 * method.run[name].values / of if name in method.run else None


def recovery(results: Results) -> Figure:
    tested = [method for method in results.methods if "recovery" in method.run]
    pictures = []
    for method in results.methods:
        correlation = method.run.attrs.get("recovery_correlation")
        title = label(method.name) + ("" if correlation is None else f", correlation {correlation:.2f}")
        pictures.append(
            Picture(title, _percent(method, "recovery"), reach_of(results, method), absent=_NOT_STORED)
        )
    limit = 1.0
    if tested:
        pattern = 100 * tested[0].run["recovery_input"].values
        limit = float(np.nanmax(pattern))
        pictures.insert(0, Picture("Checkerboard", pattern, np.any([p.reached for p in pictures], axis=0)))
    scale = replace(Scale.about_zero("Change of velocity (%)", limit, "both"), colours=SLOW_TO_FAST)
    return _figure(results, ": recovery test", pictures, scale)


def spread(results: Results) -> Figure:
    pictures = [
        Picture(
            m.title(),
            _percent(m, "spread", m.run["velocity"].values),
            reach_of(results, m),
            absent=_NOT_STORED,
        )
        for m in results.methods
    ]
    seen = [p.values[p.reached] for p in pictures if p.values is not None]
    limit = np.percentile(np.concatenate([[0], *seen]), 99)
    return _figure(
        results, ": spread between folds", pictures, Scale.between("Spread (% of velocity)", 0, limit, "max")
    )


def layout(survey: Survey) -> Figure:
    frame = frame_of(survey.grid, survey.store)
    plane = Plane.standard(frame)
    # Seen from above, a 3D survey shows all its sensors.
    flat = frame if 1 in frame.shape else replace(frame, shape=(*frame.shape[:2], 1))
    section = Section(Plane(flat, plane.normal, 0), survey.store, np.ones(flat.shape, bool))
    panels = section.panels("Sources, receivers and cells", 1, None)
    left, right, bottom, top = section.plane.extent
    across, up = (flat.shape[axis] + 1 for axis in section.plane.axes)
    panels.axes[0].vlines(np.linspace(left, right, across), bottom, top, color="0.85", lw=0.3)
    panels.axes[0].hlines(np.linspace(bottom, top, up), left, right, color="0.85", lw=0.3)
    section.draw_sensors(panels.axes[0])
    return panels.figure


FIGURES: dict[str, Callable[[Results], Figure]] = {
    "velocity-slices": slices,
    "velocity-sections": sections,
    "velocity-sheets": sheets,
    "rays": rays,
    "recovery": recovery,
    "spread": spread,
}
