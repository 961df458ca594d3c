"""Reconstructions beside the true model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from tomoreg.analysis.summary import scored_truth
from tomoreg.figures.panels import Panels
from tomoreg.figures.results import Results
from tomoreg.figures.sheets import sheet_figure
from tomoreg.figures.style import SKY, SLOW_TO_FAST, Scale, log_ticks, rises_with_speed, with_units
from tomoreg.figures.view import Picture, View


def _pictures(results: Results) -> list[Picture]:
    scored = results.scored
    found = (Picture(m.title(m.score), m.run["model"].values, scored, m.body) for m in results.methods)
    return [Picture("True model", results.truth, scored), *found]


def slices(results: Results) -> Figure:
    return View(results.plane, results.coverage.attrs).figure(
        results.title, _pictures(results), results.scale
    )


def alone(method: int, results: Results) -> Figure:
    view, flag = View(results.plane, results.coverage.attrs), results.methods[method].warning
    return view.alone(_pictures(results)[1 + method], results.scale, flag)


def sheets(results: Results) -> Figure:
    return sheet_figure(results.title, results.grid, _pictures(results), results.scale)


def histograms(results: Results) -> Figure:
    scored = np.isfinite(scored_truth(results.store("model")))
    models, truth = [method.run["model"].values[scored] for method in results.methods], results.truth[scored]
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
    panels.label(results.scale.label, "Voxels (%)")
    return panels.figure


def _maps(results: Results, variable: str) -> tuple[list[Picture], float]:
    plane = results.plane
    methods = [m for m in results.methods if variable == "bias" or m.summary.sizes["seed"] > 1]
    limit = np.nanpercentile([np.abs(plane.cut(method.summary[variable].values)) for method in methods], 99.5)
    return [Picture(m.title_of_all, m.summary[variable].values) for m in methods], float(np.nan_to_num(limit))


def _true_models(results: Results) -> int:
    return max(method.summary.attrs.get("true_models", 1) for method in results.methods)


def _map_figure(results: Results, pictures: list[Picture], scale: Scale) -> Figure:
    experiment, count = results.experiment, _true_models(results)
    title = experiment.title + (f", over {count} different true models" if count > 1 else "")
    hole = {} if experiment.varies("geometry") else results.coverage.attrs
    scale = replace(scale, label=with_units(scale.label, results.store("model").attrs))
    return View(results.plane, hole).figure(title, pictures, scale)


def bias(results: Results) -> Figure:
    pictures, limit = _maps(results, "bias")
    scale = Scale.about_zero("Mean error" if _true_models(results) > 1 else "Bias", limit, "both")
    if rises_with_speed(results.store("model").attrs):
        scale = replace(scale, colours=SLOW_TO_FAST)
    return _map_figure(results, pictures, scale)


def deviation(results: Results) -> Figure:
    pictures, limit = _maps(results, "standard_deviation")
    label = "Deviation of the error" if _true_models(results) > 1 else "Standard deviation"
    return _map_figure(results, pictures, Scale.between(label, 0, limit, "max"))


FIGURES: dict[str, Callable[[Results], Figure]] = {
    "slices": slices,
    "sheets": sheets,
    "histograms": histograms,
    "bias": bias,
    "deviation": deviation,
}
