"""Figures of an experiment with several periods."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from tomoreg.figures.captions import ALL_PERIODS, SHOWN_PERIODS
from tomoreg.figures.maps.view import Map
from tomoreg.figures.measured.trusted import trusted
from tomoreg.figures.measured.velocity import (
    recovery_pictures,
    spread_pictures,
    uncertainty_pictures,
    values_for_scale,
)
from tomoreg.figures.panels import Panels, columns_for
from tomoreg.figures.planes import Plane
from tomoreg.figures.results import Results
from tomoreg.figures.settings import label
from tomoreg.figures.style import SLOW_TO_FAST, Scale, line_style, log_ticks
from tomoreg.figures.view import Picture
from tomoreg.physics.subject import period_text

Pictures = tuple[list[Picture], Scale]
_MOST_COLUMNS = 4
_CURVES = {
    "median": "Median velocity ({unit})",
    "over_uniform": "Held-out misfit / uniform map's",
    "recovery_correlation": "Correlation in the recovery test",
}


def _uniform(results: Results) -> float:
    """The velocity of the uniform map from which every method starts."""
    return float(np.median(results.methods[0].run["start_velocity"]))


def _relative_velocities(results: Results) -> Pictures:
    """Velocity may change more with the period than across a map, so each period has its own reference."""

    def change(velocity: np.ndarray) -> np.ndarray:
        return 100 * (velocity / _uniform(results) - 1)

    pictures = [Picture(m.title(), change(m.image), trusted(results, m)) for m in results.methods]
    limit = np.percentile(np.append(np.abs(change(values_for_scale(results))), 0), 95)
    scale = Scale.about_zero("Change from the period's mean velocity (%)", limit, "both")
    return pictures, replace(scale, colours=SLOW_TO_FAST).as_configured()


def _panel_title(results: Results, title: str) -> str:
    facts = results.data.attrs
    mean = f"mean {_uniform(results):.4g} {facts['velocity_unit']}"
    return f"{period_text(facts, facts['periods'])}, {mean}\n" + title.replace("\n", " ")


def _sheet(
    results: Results,
    title: str,
    periods: Sequence[Results],
    of_period: Callable[[Results], Pictures],
    method: int | None = None,
) -> Figure:
    """A row for each period, or one `method`'s maps in reading order. All share the median scale."""
    rows, scales = zip(*map(of_period, periods), strict=True)
    width = max(map(len, rows))  # a period with no recovery test has no checkerboard
    rows = tuple([Picture("", None)] * (width - len(row)) + row for row in rows)
    pictures = [
        replace(picture, title=_panel_title(own, picture.title))
        for own, row in zip(periods, rows, strict=True)
        for picture in (row if method is None else [row[method]])
    ]
    columns = columns_for(width if method is None else len(pictures), _MOST_COLUMNS)
    view = Map(Plane.standard(results.grid), results.data, columns=columns)
    return view.figure(title, pictures, sorted(scales, key=lambda scale: scale.high)[len(scales) // 2])


def _some_periods(what: str, of_period: Callable[[Results], Pictures], results: Results) -> Figure:
    """Draw a few periods: from each of several bands, the one with most paths."""
    periods = results.periods
    bands = np.array_split(np.arange(len(periods)), min(SHOWN_PERIODS, len(periods)))
    shown = [max((periods[k] for k in band), key=lambda own: own.data.sizes["datum"]) for band in bands]
    return _sheet(results, results.title + what, shown, of_period)


def _all_periods(method: int, results: Results) -> Figure:
    title = f"{results.title}: {label(results.methods[method].name)}"
    return _sheet(results, title, results.periods, _relative_velocities, method)


def alone(method: int, results: Results) -> Figure:
    return _sheet(results, "", results.periods, _relative_velocities, method)


def against_period(results: Results) -> Figure:
    rows, in_seconds = results.period_rows, results.experiment.facts["period_unit"] == "s"
    panels = Panels(results.title, len(_CURVES), (1.7, 1.9), gap=(0.7, 0.7), left=0.7)
    for axes, (column, name) in zip(panels.axes, _CURVES.items(), strict=True):
        for index, (method, own) in enumerate(rows.groupby("method", sort=False)):
            style, withheld = line_style(index), own[own["no_verdict"] != ""]
            axes.plot(own["period"], own[column], marker="o", ms=3, lw=0.9, label=label(str(method)), **style)
            axes.plot(
                withheld["period"], withheld[column], "o", color=style["color"], mfc="white", ms=3, mew=0.7
            )
        axes.set_ylabel(name.format(unit=rows["velocity_unit"].iloc[0]))
        axes.set_xlabel("Period (s)" if in_seconds else "Period no.")
        if in_seconds:
            axes.set_xscale("log")
            log_ticks(axes.xaxis)
        else:
            axes.locator_params(axis="x", integer=True)
    panels.axes[0].legend()
    return panels.figure


def figures(methods: Sequence[str]) -> dict[str, Callable[[Results], Figure]]:
    return {
        "velocity-map": partial(_some_periods, "", _relative_velocities),
        "recovery": partial(_some_periods, ": recovery test", recovery_pictures),
        "spread": partial(_some_periods, ": spread between folds", spread_pictures),
        "uncertainty": partial(_some_periods, ": uncertainty", uncertainty_pictures),
        "periods": against_period,
        **{ALL_PERIODS.format(name): partial(_all_periods, index) for index, name in enumerate(methods)},
    }
