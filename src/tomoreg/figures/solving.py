"""How each run got to its result: the search for the parameter, and the iterations."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tomoreg.figures.panels import Panels, say
from tomoreg.figures.results import MethodResult, Results
from tomoreg.figures.style import BLUE, GREY, ORANGE, line_legend, line_style, log_ticks

_SYMBOLS = {"mu": "μ"}
_SCORES = {
    "gcv": "GCV score",
    "cross-validation": "Held-out misfit",
    "l-curve": "Penalty",
    "best": "Error (%)",
}


def _plottable(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The points that logarithmic axes can show."""
    return np.isfinite(x) & np.isfinite(y) & (x > 0) & (y > 0)


def _trials(axes: Axes, method: MethodResult, target: float) -> None:
    run = method.run
    x, y = run["trial_parameter"].values.astype(float), run["trial_misfit_ratio"].values.astype(float)
    is_short = run["trial_iterations"].values < min(
        run.attrs["iterations"], run["trial_iterations"].values.max(initial=0)
    )
    shown = _plottable(x, y)
    result = np.array([run.attrs.get("parameter"), run.attrs["misfit_ratio"]], float)
    if run.attrs["status"] == "cross-validated" and (x == result[0]).any():
        result[1] = y[x == result[0]][-1]  # its trials aimed at the validated misfit, not at χ²/N = 1
    y, result[1] = y / target, result[1] / target
    found = bool(_plottable(*result))
    if not (shown.any() or found):
        say(axes, "No trials")
        return
    axes.axhline(1, color=GREY, lw=0.6, ls="--")
    for chosen, face in ((shown & is_short, "white"), (shown & ~is_short, BLUE)):
        axes.plot(x[chosen], y[chosen], "o", color=BLUE, mfc=face, ms=3.5, mew=0.8)
    if found:
        axes.plot(*result, "*", color=ORANGE, mec="black", mew=0.4, ms=8)
    span = np.append(x[shown], result[:1] if found else [])
    pad = max((span.max() / span.min()) ** 0.1, 1.1)
    heights = np.concatenate([y[shown], [1], result[1:] if found else []])
    lift = max((heights.max() / heights.min()) ** 0.1, 1.005)
    axes.set(
        xscale="log",
        yscale="log",
        xlim=(span.min() / pad, span.max() * pad),
        ylim=(heights.min() / lift, heights.max() * lift),
    )
    log_ticks(axes.xaxis, apart=0.3)
    log_ticks(axes.yaxis)


def _scores(axes: Axes, method: MethodResult, is_l_curve: bool) -> None:
    """Plot each trial's score against its parameter, or for the L-curve its penalty against its misfit."""
    run, along = method.run, "misfit_ratio" if is_l_curve else "parameter"
    order = np.argsort(run["trial_parameter"].values)
    parameters, x, y = (run[f"trial_{name}"].values[order] for name in ("parameter", along, "score"))
    if not (shown := _plottable(x, y)).any() or not run.attrs["parameter"]:
        say(axes, "No trials")
        return
    axes.loglog(x[shown], y[shown], "o-", color=BLUE, ms=2.5, lw=0.8)
    chosen = (
        np.interp(np.log(run.attrs["parameter"]), np.log(parameters[shown]), np.log(v[shown])) for v in (x, y)
    )
    axes.plot(*map(np.exp, chosen), "*", color=ORANGE, mec="black", mew=0.4, ms=8)
    log_ticks(axes.xaxis, apart=0.3)
    log_ticks(axes.yaxis)


def search(results: Results) -> Figure:
    experiment, kind = results.experiment, results.experiment.rule.kind
    score = None if experiment.measured and kind == "cross-validation" else _SCORES.get(kind)
    panels = Panels(
        f"{results.title}: parameter search",
        len(results.methods),
        (1.55, 1.2),
        gap=(0.5, 0.8),
        left=0.75,
        right=0.3,
    )
    panels.label("", score or "Misfit / target", shared=False)
    for index, method in enumerate(results.methods):
        if score:
            _scores(panels.axes[index], method, kind == "l-curve")
        else:
            _trials(panels.axes[index], method, experiment.rule.value)
        name = method.run.attrs.get("parameter_name") or "parameter"
        if panels.axes[index].lines:
            panels.axes[index].set_xlabel(
                "Relative misfit" if kind == "l-curve" else _SYMBOLS.get(name, name)
            )
        panels.title(index, method.title())
    return panels.figure


def _histories(method: MethodResult) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    misfit, objective, certificate = (
        method.run[f"history_{name}"].values.astype(float)
        for name in ("misfit_ratio", "objective", "certificate")
    )
    lowest = objective[np.isfinite(objective)].min(initial=np.inf)
    relative = objective / lowest if 0 < lowest < np.inf else np.full_like(objective, np.nan)
    return misfit, relative, certificate


def convergence(results: Results) -> Figure:
    names = (
        "Misfit / target" if results.experiment.tuning == "discrepancy" else "Relative misfit",
        "Objective / its lowest",
        "Certificate",
    )
    histories = [_histories(method) for method in results.methods]
    count = 3 if any((history[2] > 0).any() for history in histories) else 2
    legend = line_legend(method.title() for method in results.methods)
    panels = Panels(
        f"{results.title}: convergence", count, (2.0, 1.9), gap=(0.75, 0.7), left=0.75, legend=legend
    )
    for index, method in enumerate(results.methods):
        style = line_style(index)
        steps = method.run["iteration"].values.astype(float)
        for axes, values in zip(panels.axes, histories[index], strict=False):
            if (shown := _plottable(steps, values)).any():
                marker = "o" if shown.sum() < 4 else ""
                axes.plot(steps[shown], values[shown], lw=1, marker=marker, ms=3, **style)
    for axes, name in zip(panels.axes, names, strict=False):
        if axes.lines:
            axes.set(xscale="log", yscale="log")
            log_ticks(axes.xaxis)
            log_ticks(axes.yaxis)
        else:
            say(axes, "No iterations to show")
        axes.set(xlabel="Iteration", ylabel=name)
    return panels.figure


FIGURES: dict[str, Callable[[Results], Figure]] = {"search": search, "convergence": convergence}
