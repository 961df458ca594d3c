"""Reconstructions beside the true model."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from tomoreg.figures.images import Volumes, plane_figure, sheet_figure
from tomoreg.figures.panels import Panels
from tomoreg.figures.planes import Plane
from tomoreg.figures.results import Results
from tomoreg.figures.style import SKY, Scale, log_ticks


def _volumes(results: Results) -> Volumes:
    return [
        ("True model", results.truth),
        *((m.title(m.score), m.run["model"].values) for m in results.methods),
    ]


def slices(results: Results) -> Figure:
    plane, scale = Plane.standard(results.grid), Scale.of_model(results.truth, "both")
    return plane_figure(results.title, plane, _volumes(results), scale, results.coverage.attrs)


def sheets(results: Results) -> Figure:
    return sheet_figure(results.title, results.grid, _volumes(results), Scale.of_model(results.truth, "both"))


def histograms(results: Results) -> Figure:
    models, truth = [method.run["model"].values for method in results.methods], results.truth
    # Percentiles keep a few wild voxels from squeezing every panel.
    ends = [truth.min(), truth.max(), *np.ravel([np.nanpercentile(m, (0.05, 99.95)) for m in models])]
    margin = 0.04 * float(np.ptp(ends)) or 1.0
    edges = np.linspace(min(ends) - margin, max(ends) + margin, 71)
    reference = 100 * np.histogram(truth, edges)[0] / truth.size
    floor = max(50 / truth.size, 1e-3)
    panels = Panels(f"{results.title}: amplitudes", len(models), (1.6, 1.25))
    for index, (method, model) in enumerate(zip(results.methods, models, strict=True)):
        axes = panels.axes[index]
        axes.set(yscale="log", xlim=(edges[0], edges[-1]), ylim=(floor, 130))
        share = 100 * np.histogram(model, edges)[0] / model.size
        x, lowest = np.repeat(edges, 2)[1:-1], floor / 2
        axes.fill_between(x, lowest, np.repeat(np.maximum(share, lowest), 2), color=SKY, lw=0)
        axes.plot(x, np.repeat(np.maximum(reference, lowest), 2), color="black", lw=0.6)
        log_ticks(axes.yaxis)
        panels.title(index, method.title())
    panels.label("Model value", "Voxels (%)")
    return panels.figure


def _maps(results: Results, variable: str) -> tuple[Plane, Volumes, float]:
    plane = Plane.standard(results.grid)
    methods = [m for m in results.methods if variable == "bias" or m.summary.sizes["seed"] > 1]
    volumes = [(method.title_of_all, method.summary[variable].values) for method in methods]
    return plane, volumes, float(np.nanpercentile([np.abs(plane.cut(v)) for _, v in volumes], 99.5))


def bias(results: Results) -> Figure:
    plane, volumes, limit = _maps(results, "bias")
    scale = Scale.about_zero("Bias", limit, "both")
    return plane_figure(results.experiment.title, plane, volumes, scale, results.coverage.attrs)


def deviation(results: Results) -> Figure:
    plane, volumes, limit = _maps(results, "standard_deviation")
    scale = Scale.between("Standard deviation", 0, limit, "max")
    return plane_figure(results.experiment.title, plane, volumes, scale, results.coverage.attrs)


FIGURES: dict[str, Callable[[Results], Figure]] = {
    "slices": slices,
    "sheets": sheets,
    "histograms": histograms,
    "bias": bias,
    "deviation": deviation,
}
