"""Figures of measured travel times, in the user's units and coordinates."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from tomoreg.figures.images import Volumes, plane_figure, sheet_figure
from tomoreg.figures.panels import Panels
from tomoreg.figures.planes import Plane
from tomoreg.figures.results import Results
from tomoreg.figures.style import BLUE, GREY, Scale
from tomoreg.figures.survey import Survey


def velocity_scale(results: Results) -> Scale:
    """Set by the covered voxels, less the extremes, which gather at the sensors."""
    seen = np.concatenate([m.run["velocity"].values[~results.uncovered] for m in results.methods])
    seen = seen[np.isfinite(seen)]
    low, high = np.percentile(seen, (0.5, 99.5)) if seen.size else (0, 1)
    return Scale.between("Velocity", low, high, "both")


def volumes(results: Results) -> Volumes:
    return [(method.title(method.score), method.run["velocity"].values) for method in results.methods]


def viewer_plane(results: Results) -> Plane:
    return Plane.best_covered(results.grid, results.coverage["sensitivity"].values, (2, 1, 0))


def _velocity(results: Results, normals: tuple[int, ...]) -> Figure:
    plane = Plane.best_covered(results.grid, results.coverage["sensitivity"].values, normals)
    scale, bodies = velocity_scale(results), [method.body for method in results.methods]
    return plane_figure(
        results.title, plane, volumes(results), scale, results.coverage.attrs, results.uncovered, bodies
    )


def slices(results: Results) -> Figure:
    return _velocity(results, (2,))


def sections(results: Results) -> Figure:
    return _velocity(results, (1, 0))


def sheets(results: Results) -> Figure:
    return sheet_figure(results.title, results.grid, volumes(results), velocity_scale(results))


def residuals(results: Results) -> Figure:
    data = results.data
    times, weighted = data["observed"].values, "error" in data
    errors = data["error"].values if weighted else 1.0
    before = (times - data["background_time"].values) / errors
    after = [method.run["residual"].values / errors for method in results.methods]
    limit = 1.05 * float(np.nanmax(np.abs([before, *after]))) or 1.0
    panels = Panels(f"{results.title}: residuals", 1 + len(after), (1.7, 1.4), left=0.75)
    for index, (method, values) in enumerate(zip([None, *results.methods], [before, *after], strict=True)):
        axes, square = panels.axes[index], float(np.mean(values**2))
        if weighted:
            axes.axhspan(-1, 1, color="0.9", lw=0)
        axes.axhline(0, color="black", lw=0.5)
        axes.plot(
            times,
            values,
            "o",
            color=BLUE if method else GREY,
            ms=1.6,
            mew=0,
            alpha=0.7,
            rasterized=len(times) > 2000,
        )
        axes.set_ylim(-limit, limit)
        detail = f"χ²/N = {square:.2f}" if weighted else f"RMS {np.sqrt(square):.3g}"
        panels.title(index, method.title(detail) if method else f"Background, {detail}")
    panels.label("Observed time", "Residual / error" if weighted else "Residual")
    return panels.figure


FIGURES: dict[str, Callable[[Results], Figure]] = {
    "velocity-slices": slices,
    "velocity-sections": sections,
    "velocity-sheets": sheets,
    "residuals": residuals,
}
SURVEY_FIGURES: dict[str, Callable[[Survey], Figure]] = {}
