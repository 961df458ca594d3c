"""How the misfit came down, and where cross-validation stopped it."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tomoreg.figures.panels import Panels, say
from tomoreg.figures.results import MethodResult, Results
from tomoreg.figures.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, log_ticks

_COLOURS = (BLUE, ORANGE, GREEN, RED, SKY, PURPLE, "black")


def _levels(axes: Axes, method: MethodResult, colour: str) -> None:
    if "level_misfit" not in (run := method.run):
        return
    fitted, held_out = run["level_fitted"].values, run["level_misfit"].mean("fold").values
    chosen = np.abs(run["level"].values - run.attrs["chosen_level"]).argmin()
    axes.plot(fitted, held_out, "o-", color=colour, ms=2.5, lw=0.9)
    axes.plot(fitted[chosen], held_out[chosen], "*", color=colour, mec="black", mew=0.4, ms=9)


def _steps(axes: Axes, method: MethodResult, colour: str) -> None:
    if "step_misfit" in method.run and method.run.sizes["step"]:
        axes.plot(method.run["step_misfit"].values, "o-", color=colour, ms=2.5, lw=0.9)


def history(results: Results) -> Figure:
    methods = results.methods
    stepped = any(method.run.sizes.get("step") for method in methods)
    unit = f"RMS, {methods[0].misfit_unit}" if methods[0].misfit_unit else "√(χ²/N)"
    legend_rows = -(-len(methods) // 3)
    title = f"{results.title}: the misfit's history"
    panels = Panels(title, 1 + stepped, (2.9, 2.1), gap=(0.8, 0), left=0.8, bottom=0.6 + 0.16 * legend_rows)
    handles = []
    for method, colour in zip(methods, cycle(_COLOURS)):
        _levels(panels.axes[-1], method, colour)
        _steps(panels.axes[0], method, colour)
        handles.append(Line2D([], [], color=colour, label=method.title().replace("\n", " ")))
    if stepped:
        panels.axes[0].set(yscale="log", xlabel="Step", ylabel=f"Misfit ({unit})")
        panels.axes[0].locator_params(axis="x", integer=True)
        log_ticks(panels.axes[0].yaxis)
        if not methods[0].misfit_unit:
            panels.axes[0].axhline(1, color=GREY, lw=0.6, ls="--")
        panels.title(0, "The inversion of all data")
    folds = panels.axes[-1]
    if folds.lines:
        folds.set(
            xscale="log", yscale="log", xlabel=f"Fitted data ({unit})", ylabel=f"Held-out data ({unit})"
        )
        log_ticks(folds.xaxis, apart=0.2)
        log_ticks(folds.yaxis)
        folds.invert_xaxis()
    else:
        say(folds, "Not in these runs' stores")
    panels.title(len(panels.axes) - 1, "The folds, at each level that was tried")
    panels.figure.legend(handles=handles, loc="lower center", ncols=3)
    return panels.figure
