"""Observed and predicted travel times, and what is left between them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from tomoreg.figures.measured.section import frame_of
from tomoreg.figures.panels import Panels, columns_for, say
from tomoreg.figures.results import MethodResult, Results
from tomoreg.figures.style import BLUE, GREY, RED, Scale
from tomoreg.physics.sensors import ENDS
from tomoreg.physics.units import shown_time

_SHOT_COLOURS = colormaps["tab10"]
_NAMED_TICKS = 5
_RASTER_FROM = 2000  # points


@dataclass(frozen=True)
class Times:
    """Times and residuals in the unit that is shown."""

    data: xr.Dataset

    @cached_property
    def _shown(self) -> tuple[str, float]:
        return shown_time(self.data.attrs.get("unit", ""))

    @property
    def unit(self) -> str:
        return self._shown[0]

    @property
    def observed(self) -> np.ndarray:
        return self._shown[1] * self.data["observed"].values

    def residuals(self, method: MethodResult) -> np.ndarray:
        return self._shown[1] * method.run["residual"].values

    def start_residuals(self, method: MethodResult) -> np.ndarray:
        start = (
            method.run["start_predicted"] if "start_predicted" in method.run else self.data["background_time"]
        )
        return self.observed - self._shown[1] * start.values

    @property
    def errors(self) -> np.ndarray | None:
        return self._shown[1] * self.data["error"].values if "error" in self.data else None

    def misfit(self, residuals: np.ndarray) -> str:
        rms = f"RMS {np.sqrt(np.mean(residuals**2)):.3g} {self.unit}"
        return rms if self.errors is None else f"{rms}, χ²/N = {np.mean((residuals / self.errors) ** 2):.3g}"


def _abscissa(results: Results) -> tuple[np.ndarray, str]:
    """The receivers' position along a line or a borehole; for other layouts, the distance from the source."""
    frame, receivers = frame_of(results.grid, results.data), results.data["receiver"].values
    for axis in (0, 2, 1):
        along_one_axis = len(np.unique(receivers[:, axis])) == len(np.unique(receivers, axis=0))
        if along_one_axis and np.ptp(receivers, axis=0).argmax() == axis:
            name = frame.label(axis)
            return receivers[:, axis], f"Receiver's {name[0].lower()}{name[1:]}"
    unit = frame.units[0]
    return results.on_data.lengths, "Distance from the source" + (f" ({unit})" if unit else "")


def shots(results: Results) -> Figure:
    times, (position, name) = Times(results.data), _abscissa(results)
    shot, count = results.on_data.sensors("source").of_row[0], len(results.methods)
    title = f"{results.title}: times of all {shot.max() + 1} shots"
    panels = Panels(title, count, (6.0, 2.4), columns=1 + (count > 6), left=0.75)
    order = np.lexsort((position, shot))
    gathers = np.split(order, np.flatnonzero(np.diff(shot[order])) + 1)
    colours = _SHOT_COLOURS(np.arange(len(gathers)) % _SHOT_COLOURS.N)
    dots: dict[str, Any] = {"c": colours[shot], "rasterized": len(shot) > _RASTER_FROM}
    for index, method in enumerate(results.methods):
        axes, predicted = panels.axes[index], times.observed - times.residuals(method)
        axes.scatter(position, times.observed, 4, linewidths=0, **dots)
        if name.startswith("Receiver"):
            curves = [np.column_stack([position[rows], predicted[rows]]) for rows in gathers]
            axes.add_collection(LineCollection(curves, colors=colours, linewidths=0.6))
        else:
            axes.scatter(position, predicted, 9, marker="+", linewidths=0.4, **dots)
        axes.locator_params(axis="x", nbins=round(1.4 * panels.size[0]))
        panels.title(index, method.title(times.misfit(times.residuals(method))))
    panels.label(name, f"Time ({times.unit})")
    return panels.figure


def _distrusted(method: MethodResult) -> np.ndarray:
    run = method.run
    return (
        run["distrusted"].values.astype(bool) if "distrusted" in run else np.zeros(run.sizes["datum"], bool)
    )


def by_sensor(results: Results) -> Figure:
    times, methods = Times(results.data), results.methods
    sources, receivers = map(results.on_data.sensors, ENDS)
    (source,), (receiver,) = sources.of_row, receivers.of_row
    limit = np.percentile(np.abs([times.residuals(method) for method in methods]), 99)
    scale = Scale.about_zero(f"Observed − predicted ({times.unit})", limit, "both")
    title = f"{results.title}: residuals by source and receiver"
    panels = Panels(
        title, len(methods), (2.2, 2.0), columns=columns_for(len(methods), 3), to_scale=True, scale=scale
    )
    shape = len(sources), len(receivers)
    if shape[0] * shape[1] > 10**7:
        for axes in panels.axes:
            say(axes, "Too many sensors to show")
        return panels.figure
    cell = np.ravel_multi_index((source, receiver), shape)
    repeats = np.bincount(cell, minlength=shape[0] * shape[1]).astype(float)
    repeats[repeats == 0] = np.nan
    for index, method in enumerate(methods):
        axes, marked = panels.axes[index], _distrusted(method)
        mean = np.bincount(cell, times.residuals(method), len(repeats)) / repeats
        axes.set_facecolor("0.75")
        extent = -0.5, shape[1] - 0.5, -0.5, shape[0] - 0.5
        axes.imshow(
            mean.reshape(shape), scale.colours, scale.norm, aspect="auto", origin="lower", extent=extent
        )
        axes.plot(receiver[marked], source[marked], "x", color="black", ms=3, mew=0.6)
        for axis, sensors in ((axes.xaxis, receivers), (axes.yaxis, sources)):
            ticks = np.unique(np.linspace(0, len(sensors) - 1, _NAMED_TICKS).round().astype(int))
            axis.set_ticks(ticks, [sensors.names[tick] for tick in ticks])
        panels.title(index, method.title())
    panels.label("Receiver", "Source")
    return panels.figure


def residuals(results: Results) -> Figure:
    times, methods = Times(results.data), results.methods
    errors = 1.0 if times.errors is None else times.errors
    series = [times.start_residuals(methods[0]), *map(times.residuals, methods)]
    limit = 1.05 * float(np.nanmax(np.abs(series) / errors)) or 1.0
    panels = Panels(
        f"{results.title}: residuals", len(series), (1.9, 1.4), columns=columns_for(len(series), 4), left=0.75
    )
    style: dict[str, Any] = {
        "ms": 1.6,
        "mew": 0,
        "alpha": 0.7,
        "rasterized": len(times.observed) > _RASTER_FROM,
    }
    for index, (method, values) in enumerate(zip([None, *methods], series, strict=True)):
        axes = panels.axes[index]
        if times.errors is not None:
            axes.axhspan(-1, 1, color="0.9", lw=0)
        axes.axhline(0, color="black", lw=0.5)
        axes.plot(times.observed, values / errors, "o", color=BLUE if method else GREY, **style)
        if method:
            marked = _distrusted(method)
            axes.plot(times.observed[marked], (values / errors)[marked], "x", color=RED, ms=3, mew=0.6)
        axes.set_ylim(-limit, limit)
        name = method.title().replace("\n", " ") if method else "Starting model"
        panels.title(index, f"{name}\n{times.misfit(values)}")
    scaled = f"Residual ({times.unit})" if times.errors is None else "Residual / error"
    panels.label(f"Observed {'datum' if results.is_signed else 'time'} ({times.unit})", scaled)
    return panels.figure


FIGURES: dict[str, Callable[[Results], Figure]] = {
    "shots": shots,
    "residuals-by-sensor": by_sensor,
    "residuals": residuals,
}
