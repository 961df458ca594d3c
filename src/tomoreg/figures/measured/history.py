"""How the misfit came down, and where cross-validation stopped it."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tomoreg.figures.panels import Panels, say
from tomoreg.figures.results import MethodResult, Results
from tomoreg.figures.style import GREY, line_legend, line_style, log_ticks


def _targets(axes: Axes, method: MethodResult, style: dict[str, Any]) -> None:
    if "level_misfit" not in (run := method.run):
        return
    fitted, held_out = run["level_fitted"].values, run["level_misfit"].mean("fold").values
    chosen = np.abs(run["level"].values - run.attrs["chosen_level"]).argmin()
    axes.plot(fitted, held_out, marker="o", ms=2.5, lw=0.9, **style)
    axes.plot(fitted[chosen], held_out[chosen], "*", color=style["color"], mec="black", mew=0.4, ms=9)


def _draw_steps(axes: Axes, results: Results, unit: str) -> None:
    for index, method in enumerate(results.methods):
        axes.plot(method.run["step_misfit"].values, marker="o", ms=2.5, lw=0.9, **line_style(index))
    axes.set(yscale="log", xlabel="Step", ylabel=f"Misfit ({unit})")
    axes.locator_params(axis="x", integer=True)
    if "error" in results.data:
        axes.axhline(1, color=GREY, lw=0.6, ls="--")
    log_ticks(axes.yaxis)


def _draw_targets(axes: Axes, results: Results, unit: str) -> None:
    for index, method in enumerate(results.methods):
        _targets(axes, method, line_style(index))
    if not axes.lines:
        say(axes, "Not in these runs' stores")
        return
    axes.set(xscale="log", yscale="log", xlabel=f"Fitted data ({unit})", ylabel=f"Held-out data ({unit})")
    log_ticks(axes.xaxis, apart=0.2)
    log_ticks(axes.yaxis)
    axes.invert_xaxis()


def history(results: Results) -> Figure:
    methods, parts = results.methods, {}
    if all(method.run.sizes.get("step") for method in methods):
        parts["The inversion of all data"] = _draw_steps
    if not parts or any(method.run.sizes["level"] > 1 for method in methods):
        parts["Cross-validation of the target misfit"] = _draw_targets
    unit = "√(χ²/N)" if "error" in results.data else f"RMS, {methods[0].misfit_unit}"
    legend = line_legend(method.title() for method in methods)
    title = f"{results.title}: the misfit's history"
    panels = Panels(title, len(parts), (2.9, 2.1), gap=(0.8, 0.8), left=0.8, legend=legend)
    for index, (name, draw) in enumerate(parts.items()):
        draw(panels.axes[index], results, unit)
        panels.title(index, name)
    return panels.figure
