"""The delays that were found for the shots, receivers or stations."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tomoreg.figures.panels import Panels, say
from tomoreg.figures.results import MethodResult, Results
from tomoreg.figures.settings import label
from tomoreg.figures.style import Scale, line_style
from tomoreg.physics.sensors import Sensors, outstanding, statics_of

_MOST_NAMED = 5
_MOST_LARGE_MARKERS = 200

Axis = tuple[str, np.ndarray]


def _coordinates(results: Results, sensors: Sensors) -> list[Axis]:
    """The labels and values of the two that vary most, or of one if it tells the sensors apart."""
    positions = results.on_data.table_positions(sensors.points)
    if not positions:
        return [("In the order of their names", np.arange(len(sensors)) + 1)]
    if "latitude" in positions:
        return [(f"{name.capitalize()} (°)", positions[name]) for name in ("longitude", "latitude")]
    names = sorted(positions, key=lambda name: -np.ptp(positions[name]))[:2]
    is_line = len(np.unique(positions[names[0]])) == len(np.unique(sensors.points, axis=0))
    unit = results.data.attrs.get("length_unit")
    kept = names[:1] if is_line and 1 in results.grid.shape else sorted(names)
    return [(f"{name} ({unit})" if unit else name, positions[name]) for name in kept]


def _delays(results: Results, method: MethodResult, sensors: Sensors) -> np.ndarray:
    return results.on_data.delay_unit[1] * statics_of(method.run)[sensors.kind]


def _name_outstanding(
    axes: Axes, sensors: Sensors, method: MethodResult, x: np.ndarray, y: np.ndarray
) -> None:
    indices = outstanding(statics_of(method.run)[sensors.kind], method.run.attrs["time_noise"])
    for index in indices[:_MOST_NAMED]:
        axes.annotate(sensors.names[index], (x[index], y[index]), (4, 2), textcoords="offset points", size=7)


def _along_a_line(results: Results, methods: list[MethodResult], kinds: dict[Sensors, list[Axis]]) -> Figure:
    styles = {method: line_style(results.methods.index(method)) for method in methods}
    legend = [Line2D([], [], label=label(method.name), **style) for method, style in styles.items()]
    title = f"{results.title}: statics"
    panels = Panels(title, len(kinds), (6.0, 1.6), columns=1, gap=(0, 0.7), left=0.75, legend=legend)
    for index, (sensors, ((name, position),)) in enumerate(kinds.items()):
        axes, order = panels.axes[index], np.argsort(position)
        axes.axhline(0, color="black", lw=0.5)
        for method, style in styles.items():
            axes.plot(
                position[order], _delays(results, method, sensors)[order], marker="o", ms=3, lw=0.6, **style
            )
        _name_outstanding(axes, sensors, methods[0], position, _delays(results, methods[0], sensors))
        axes.set(xlabel=name, ylabel=f"Delay ({results.on_data.delay_unit[0]})")
        axes.locator_params(axis="x", nbins=8)
        axes.margins(y=0.15)
        panels.title(index, f"{sensors.noun.capitalize()}s")
    return panels.figure


def _in_plan(results: Results, methods: list[MethodResult], kinds: dict[Sensors, list[Axis]]) -> Figure:
    shown = [(sensors, method) for sensors in kinds for method in methods]
    limit = max(np.abs(_delays(results, method, sensors)).max() for sensors, method in shown)
    colours = Scale.about_zero(f"Delay ({results.on_data.delay_unit[0]})", limit, "neither")
    title, columns = f"{results.title}: statics", min(len(methods), 3)
    panels = Panels(
        title,
        len(shown),
        (1.9, 1.75),
        columns=columns,
        to_scale=True,
        gap=(0.7, 0.75),
        left=0.75,
        scale=colours,
    )
    for index, (sensors, method) in enumerate(shown):
        axes, delays = panels.axes[index], _delays(results, method, sensors)
        (x_label, x), (y_label, y) = [*kinds[sensors], ("", np.zeros(len(sensors)))][:2]
        order, size = np.argsort(np.abs(delays)), 22 if len(sensors) <= _MOST_LARGE_MARKERS else 6
        faces = colours.colours(colours.norm(delays[order]))
        axes.scatter(x[order], y[order], size, faces, edgecolors="0.4", linewidths=0.2)
        _name_outstanding(axes, sensors, method, x, y)
        axes.set(xlabel=x_label, ylabel=y_label)
        axes.yaxis.set_inverted(y_label.startswith("z") and results.grid.step[2] > 0)
        panels.title(index, method.title(f"{sensors.noun}s"))
    return panels.figure


def statics(results: Results) -> Figure:
    if not (methods := [method for method in results.methods if statics_of(method.run)]):
        panels = Panels(f"{results.title}: statics", 1, (3.0, 0.5), left=0.2, bottom=0.2)
        say(panels.axes[0], "No statics were found or asked for")
        return panels.figure
    sensors = map(results.on_data.sensors, statics_of(methods[0].run))
    kinds = {each: _coordinates(results, each) for each in sensors}
    is_line = all(len(coordinates) == 1 for coordinates in kinds.values())
    return (_along_a_line if is_line else _in_plan)(results, methods, kinds)
