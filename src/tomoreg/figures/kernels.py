"""Sections through the sensitivity kernels of a typical ray."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tomoreg.figures.panels import Panels
from tomoreg.figures.style import Scale
from tomoreg.figures.survey import Survey
from tomoreg.forward.kernel import kernel

_MOST_KERNELS = 5


class _Kernels:
    """The kernels of a ray of median length, at up to five of the survey's wavelengths."""

    def __init__(self, survey: Survey) -> None:
        ends = survey.pairs()[1]
        self.length = float(np.median(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)))
        wavelengths = np.unique(survey.store["wavelength"].values)[::-1]
        shown = np.unique(np.linspace(0, len(wavelengths) - 1, _MOST_KERNELS).round().astype(int))
        self.wavelengths = wavelengths[shown]
        # The longest wavelength's kernel has died away where the detour reaches one wavelength.
        self.half_width = np.sqrt((self.length + wavelengths[0]) ** 2 - self.length**2) / 2
        self.title = f"Kernels of a ray of length {self.length:.3g}"

    def _half_extent(self, is_along: bool) -> float:
        return 0.55 * self.length if is_along else self.half_width

    def section(self, wavelength: float, is_along: bool) -> np.ndarray:
        """The kernel's values along the ray, or across it at its midpoint."""
        steps, source = np.linspace(-1, 1, 240), np.array([-self.length / 2, 0, 0])
        x, z = self._half_extent(is_along) * steps, self.half_width * steps[:, None]
        points = np.broadcast_arrays(*((x, 0, z) if is_along else (0, x, z)))
        return kernel(np.stack(points, axis=-1), source, -source, wavelength)

    def draw(self, axes: Axes, image: np.ndarray, scale: Scale, is_along: bool, is_first: bool) -> None:
        x, z = self._half_extent(is_along), self.half_width
        axes.imshow(scale.colours(scale.norm(image), bytes=True), extent=(-x, x, -z, z), aspect="auto")
        axes.set(xlabel=f"{'Along' if is_along else 'Across'} the ray", ylabel="Across the ray")
        axes.yaxis.set_visible(is_first)

    def panels(self, rows: int, scale: Scale) -> Panels:
        count = len(self.wavelengths)
        layout: dict[str, Any] = {"columns": count, "keep_columns": True, "gap": (0.14, 0.65)}
        return Panels(self.title, rows * count, (1.5, 1.5), to_scale=True, scale=scale, **layout)


def kernels(survey: Survey) -> Figure:
    own, scale = _Kernels(survey), Scale.about_zero("Kernel / its peak", 1, "both")
    panels = own.panels(2, scale)
    for column, wavelength in enumerate(own.wavelengths):
        across, along = (own.section(wavelength, is_along) for is_along in (False, True))
        peak = np.abs(across).max()
        own.draw(panels.axes[column], across / peak, scale, False, column == 0)
        own.draw(panels.axes[panels.columns + column], along / peak, scale, True, column == 0)
        panels.title(column, f"λ = {wavelength:.3g}\npeak {peak:.3g}")
    return panels.figure


def kernels_on_one_scale(survey: Survey) -> Figure:
    own = _Kernels(survey)
    images = [own.section(wavelength, is_along=False) for wavelength in own.wavelengths]
    scale = Scale.about_zero("Kernel", np.abs(images).max())
    panels = own.panels(1, scale)
    for column, (wavelength, image) in enumerate(zip(own.wavelengths, images, strict=True)):
        own.draw(panels.axes[column], image, scale, False, column == 0)
        panels.title(column, f"λ = {wavelength:.3g}")
    return panels.figure


FIGURES: dict[str, Callable[[Survey], Figure]] = {
    "kernels": kernels,
    "kernels-one-scale": kernels_on_one_scale,
}
