"""Fonts, colours and saving."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, Locator, LogLocator, MaxNLocator, NullLocator
from PIL import Image

from tomoreg.atomic import replacing
from tomoreg.figures.settings import settings

RC: Any = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titley": 1.0,  # a fixed place saves measuring every tick label
    "axes.titlepad": 4,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 6),
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "lines.linewidth": 1.2,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "image.interpolation": "none",  # a PDF then holds the voxels themselves
    "image.composite_image": False,
    "text.parse_math": False,  # names stay text
    "pdf.compression": 3,
    "pdf.fonttype": 42,  # TrueType, since many journals refuse Type 3
}

# Okabe and Ito's colour-blind-safe palette
BLUE, ORANGE, GREEN, RED, SKY, PURPLE = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7"
GREY = "#666666"
SEQUENTIAL = colormaps["viridis"]
_LINE_COLOURS = (BLUE, ORANGE, GREEN, RED, SKY, PURPLE, "black")
_DASHES = ("-", "--", ":", "-.")
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _even_diverging() -> Colormap:
    """ColorBrewer's blue–red, resampled so that CIE lightness falls linearly on both sides of zero."""
    colours = colormaps["RdBu_r"](np.linspace(0, 1, 256))[:, :3]
    linear = np.where(colours > 0.04045, ((colours + 0.055) / 1.055) ** 2.4, colours / 12.92)
    lightness = 116 * np.cbrt(linear @ [0.2126, 0.7152, 0.0722]) - 16
    steps = np.linspace(27, lightness[127:129].min(), 128)
    blue, red = (
        np.column_stack([np.interp(steps, lightness[half], channel) for channel in colours[half].T])
        for half in (slice(0, 128), slice(None, 127, -1))
    )
    return ListedColormap(np.vstack([blue, red[::-1]]), "blue-red")


DIVERGING = _even_diverging()
SLOW_TO_FAST = DIVERGING.reversed()


def rises_with_speed(model: Mapping[Any, Any]) -> bool:
    """Whether the attributes of a model's store call it a perturbation of a velocity."""
    return quantity_of(model) == "Velocity perturbation"


def with_units(label: str, model: Mapping[Any, Any]) -> str:
    if "perturbation_reference" in model:
        return f"{label} (fraction)"
    unit = "" if is_recast(model) else model.get("source_units")
    return f"{label} ({unit})" if unit not in (None, "", "1") else label


def velocity_unit_of(store: Mapping[Any, Any]) -> str:
    """The unit that the attributes of data or of a true velocity state, or nothing if they state none."""
    return str(store.get("velocity_unit") or (store.get("unit") and f"length unit/{store['unit']}") or "")


def is_recast(model: Mapping[Any, Any]) -> bool:
    """Whether a file only gave the shape of a salt body, so that its name and unit do not apply."""
    settings = model.get("settings", {})
    return bool(settings.get("model", settings).get("salt"))


def quantity_of(model: Mapping[Any, Any]) -> str:
    if kind := model.get("perturbation_of"):
        return f"{kind.capitalize()} perturbation"
    if "quantity" in model:  # of a study that traces its rays
        return str(model["quantity"]).capitalize()
    name = "" if is_recast(model) else model.get("source_variable")
    return "Perturbation" if "perturbation_reference" in model else name or "Model value"


@dataclass(frozen=True)
class Scale:
    """One colour scale, shared by the panels of a figure."""

    label: str
    low: float
    high: float
    colours: Colormap
    extend: str = "neither"
    contours: Sequence[float] = ()

    @classmethod
    def about_zero(cls, label: str, limit: float, extend: str = "neither") -> "Scale":
        limit = float(limit) or 1.0
        return cls(label, -limit, limit, DIVERGING, extend)

    @classmethod
    def between(cls, label: str, low: float, high: float, extend: str = "neither") -> "Scale":
        return cls(
            label, float(low), float(high if high > low else low + (abs(low) or 1)), SEQUENTIAL, extend
        )

    @classmethod
    def of_velocity(cls, label: str, low: float, high: float, extend: str = "neither") -> "Scale":
        """Slow in red and fast in blue, as the field draws them."""
        return replace(cls.between(label, low, high, extend), colours=SLOW_TO_FAST)

    @classmethod
    def of_model(
        cls, truth: np.ndarray, extend: str = "neither", attrs: Mapping[Any, Any] | None = None
    ) -> "Scale":
        """`attrs` are those of the model's store, which may name its quantity and unit."""
        attrs = attrs or {}
        label = with_units(quantity_of(attrs), attrs)
        low, high = np.nanmin(truth), np.nanmax(truth)
        if (low > 0 or high < 0) and "perturbation" not in quantity_of(attrs).lower():
            scale = cls.between(label, low, high, extend)
        else:
            scale = cls.about_zero(label, max(-low, high), extend)
        return replace(scale, colours=SLOW_TO_FAST) if rises_with_speed(attrs) else scale

    def as_configured(self) -> "Scale":
        """A model's or velocity's scale, with the range, colours and contours that the config gives."""
        given = settings()
        scale = replace(self, contours=given.contours)
        if given.colour_range:
            scale = replace(scale, low=given.colour_range[0], high=given.colour_range[1], extend="both")
        return replace(scale, colours=colormaps[given.colour_map]) if given.colour_map else scale

    @property
    def norm(self) -> Normalize:
        return Normalize(self.low, self.high)


def _tick(value: float, _position: int | None = None) -> str:
    if value <= 0 or 0.01 <= value < 1e4:
        return f"{value:.5g}"
    power = math.floor(math.log10(value) + 1e-9)
    factor = f"{value / 10**power:.4g}×".removeprefix("1×")
    return f"{factor}10{str(power).translate(_SUPERSCRIPTS)}"


def log_ticks(axis: Axis, apart: float = 0.12) -> None:
    """Plain labels on a logarithmic axis whose limits are set, at least a share of its length `apart`.

    The default ones need mathtext, and crowd or vanish on a range under a decade.
    """
    low, high = sorted(axis.get_view_interval())
    locator: Locator = MaxNLocator(5, steps=[1, 2, 5, 10])
    if high > 6 * low:
        locator = LogLocator(subs=(1, 2, 5) if high < 50 * low else (1,), numticks=7)
    ticks: list[float] = []
    for tick in locator.tick_values(low, high):
        if low <= tick <= high and (not ticks or tick / ticks[-1] > (high / low) ** apart):
            ticks.append(tick)
    axis.set_major_locator(FixedLocator(ticks))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_tick))


def line_style(index: int) -> dict[str, Any]:
    """The colour and dashes of the n-th method of an experiment."""
    turn, place = divmod(index, len(_LINE_COLOURS))
    return {"color": _LINE_COLOURS[place], "ls": _DASHES[turn % len(_DASHES)]}


def line_legend(names: Iterable[str]) -> list[Line2D]:
    """A legend's entries for the methods of an experiment, in their order, each name on one line."""
    return [Line2D([], [], label=name.replace("\n", " "), **line_style(at)) for at, name in enumerate(names)]


def save(figure: Figure, path: Path) -> None:
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if not axis.get_label_text():
            axis.set_label_coords(0, 0)  # else every tick is measured, to place a label that is not there
    with replacing(path) as scratch:
        if path.suffix == ".pdf":
            figure.savefig(scratch, metadata={"CreationDate": None})
        else:  # savefig would compress an alpha channel too
            canvas = FigureCanvasAgg(figure)
            canvas.draw()
            picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            picture.save(scratch, compress_level=1, dpi=(figure.dpi, figure.dpi))
