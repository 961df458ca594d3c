"""Observed and predicted travel times, and what is left between them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure

from tomoreg.figures.measured.section import frame_of
from tomoreg.figures.panels import Panels, columns_for, say
from tomoreg.figures.results import MethodResult, Results
from tomoreg.figures.style import BLUE, GREY, RED, Scale
from tomoreg.physics.units import shown_time

_MOST_SHOTS = 10
_SHOT_COLOURS = colormaps["tab10"]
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

    def numbers(self, end: str) -> np.ndarray:
        """Of each row's source or receiver, from 1, in the order of their coordinates."""
        return 1 + np.unique(self.data[end].values, axis=0, return_inverse=True)[1].ravel()


def _abscissa(results: Results) -> tuple[np.ndarray, str]:
    """The receivers' position along a line or a borehole; for other layouts, the distance from the source."""
    frame, receivers = frame_of(results.grid, results.data), results.data["receiver"].values
    for axis in (0, 2, 1):
        along_one_axis = len(np.unique(receivers[:, axis])) == len(np.unique(receivers, axis=0))
        if along_one_axis and np.ptp(receivers, axis=0).argmax() == axis:
            name = frame.label(axis)
            return receivers[:, axis], f"Receiver's {name[0].lower()}{name[1:]}"
    unit = frame.units[0]
    return results.physics(results.data, results.grid).lengths, "Distance from the source" + (
        f" ({unit})" if unit else ""
    )


def shots(results: Results) -> Figure:
    times, (position, name) = Times(results.data), _abscissa(results)
    shot = times.numbers("source")
    shown = np.unique(np.linspace(1, shot.max(), _MOST_SHOTS).round())
    which = f"{len(shown)} of {shot.max()}" if len(shown) < shot.max() else f"all {shot.max()}"
    count = len(results.methods)
    title = f"{results.title}: times of {which} shots"
    panels = Panels(title, count, (6.0, 1.9), columns=1 + (count > 6), left=0.75)
    along_a_line = name.startswith("Receiver")
    for index, method in enumerate(results.methods):
        axes, predicted = panels.axes[index], times.observed - times.residuals(method)
        for turn, number in enumerate(shown):
            rows = np.flatnonzero(shot == number)
            rows, colour = rows[np.argsort(position[rows])], _SHOT_COLOURS(turn)
            axes.plot(position[rows], times.observed[rows], "o", color=colour, ms=2.2, mew=0)
            axes.plot(
                position[rows],
                predicted[rows],
                "-" if along_a_line else "+",
                color=colour,
                lw=0.7,
                ms=3,
                mew=0.4,
            )
        axes.locator_params(axis="x", nbins=8)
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
    source, receiver = times.numbers("source"), times.numbers("receiver")
    limit = np.percentile(np.abs([times.residuals(method) for method in methods]), 99)
    scale = Scale.about_zero(f"Observed − predicted ({times.unit})", limit, "both")
    title = f"{results.title}: residuals by source and receiver"
    panels = Panels(title, len(methods), (2.2, 2.0), columns=columns_for(len(methods), 3), scale=scale)
    shape = source.max(), receiver.max()
    if shape[0] * shape[1] > 10**7:
        for axes in panels.axes:
            say(axes, "Too many sensors to show")
        return panels.figure
    cell = np.ravel_multi_index((source - 1, receiver - 1), shape)
    repeats = np.bincount(cell, minlength=shape[0] * shape[1]).astype(float)
    repeats[repeats == 0] = np.nan
    for index, method in enumerate(methods):
        axes, marked = panels.axes[index], _distrusted(method)
        mean = np.bincount(cell, times.residuals(method), len(repeats)) / repeats
        axes.set_facecolor("0.75")
        extent = 0.5, shape[1] + 0.5, 0.5, shape[0] + 0.5
        axes.imshow(
            mean.reshape(shape), scale.colours, scale.norm, aspect="auto", origin="lower", extent=extent
        )
        axes.plot(receiver[marked], source[marked], "x", color="black", ms=3, mew=0.6)
        axes.locator_params(integer=True)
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
    panels.label(f"Observed time ({times.unit})", scaled)
    return panels.figure


FIGURES: dict[str, Callable[[Results], Figure]] = {
    "shots": shots,
    "residuals-by-sensor": by_sensor,
    "residuals": residuals,
}
