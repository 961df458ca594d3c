"""A figure of equal panels, placed by arithmetic: a layout engine would draw everything twice."""

import math
import textwrap
from collections.abc import Iterable, Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tomoreg.figures.style import RED, Scale
from tomoreg.typesetting.wording import is_marked

_TITLE, _BOTTOM = 0.3, 0.48  # inches, like every length here
_LEGEND_ENTRY = 1.5, 0.2  # its width and height, in a legend below the panels
_LETTER = 0.066  # the mean width of a letter at 8 points


def columns_for(count: int, most: int = 5) -> int:
    """The fewest columns that fill the fewest rows."""
    return math.ceil(count / math.ceil(count / most))


def legend_width(labels: Iterable[str]) -> float:
    """The room for a legend beside the panels. A label may gain a flag."""
    return 0.8 + _LETTER * max(24, *map(len, labels))


class Panels:
    def __init__(
        self,
        title: str,
        count: int,
        size: tuple[float, float],
        *,
        columns: int | None = None,
        gap: tuple[float, float] = (0.14, 0.42),
        left: float = 0.65,
        right: float = 0.2,
        bottom: float = _BOTTOM,
        scale: Scale | None = None,
        legend: Sequence[Artist] = (),
        dpi: int = 170,
    ) -> None:
        self.count, self.size, self.columns = count, size, columns or columns_for(count)
        rows = math.ceil(count / self.columns)
        width = self.columns * (size[0] + gap[0]) - gap[0]
        height = rows * (size[1] + gap[1]) - gap[1]
        self.width = max(3.4, left + width + (1.0 if scale else right))
        in_a_row = int(self.width / _LEGEND_ENTRY[0])
        bottom += _LEGEND_ENTRY[1] * math.ceil(len(legend) / in_a_row)
        room = int((self.width - 0.2) / (1.2 * _LETTER))
        parts = title.split(": ") if len(title) > room else [title]
        lines = [line for part in parts for line in textwrap.wrap(part, room)]
        self.height = bottom + height + 0.38 + _TITLE + 0.16 * (len(lines) - 1)
        self.figure = Figure(figsize=(self.width, self.height), dpi=dpi)
        self.figure.text(0.5, 1 - 0.1 / self.height, "\n".join(lines), ha="center", va="top", size=9.5)
        self.axes = [
            self.add(
                left + index % self.columns * (size[0] + gap[0]),
                bottom + (rows - 1 - index // self.columns) * (size[1] + gap[1]),
                *size,
            )
            for index in range(count)
        ]
        if legend:
            self.figure.legend(handles=legend, loc="lower center", ncols=in_a_row, handlelength=3)
        if scale:
            length = min(height, 2.6)
            bar = self.add(left + width + 0.15, bottom + (height - length) / 2, 0.12, length)
            mappable = ScalarMappable(scale.norm, scale.colours)
            self.figure.colorbar(
                mappable,
                bar,
                label=scale.label,
                extend=scale.extend,
                ticks=MaxNLocator(7, steps=[1, 2, 5, 10]),
            )

    def add(self, left: float, bottom: float, width: float, height: float) -> Axes:
        box = left / self.width, bottom / self.height, width / self.width, height / self.height
        axes = self.figure.add_axes(box)
        axes.xaxis.set_major_locator(MaxNLocator(4 if width > 2.2 else 3, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        return axes

    def title(self, index: int, text: str) -> None:
        """A title of up to two lines, shrunk to its panel, and red if it carries a flag."""
        longest = max(map(len, text.split("\n")))
        size = 8 * min(1, (self.size[0] + 0.1) / (_LETTER * max(longest, 1)))
        self.axes[index].set_title(text, size=max(size, 4.5), color=RED if is_marked(text) else "black")

    def label(self, x: str, y: str, *, shared: bool = True) -> None:
        """Label the outer panels. With `shared` limits the inner ones need no ticks, which are slow."""
        for index, axes in enumerate(self.axes):
            if index + self.columns >= self.count:
                axes.set_xlabel(x)
            elif shared:
                axes.xaxis.set_visible(False)
            if index % self.columns == 0:
                axes.set_ylabel(y)
            elif shared:
                axes.yaxis.set_visible(False)


def say(axes: Axes, text: str) -> None:
    """Explain a panel that has nothing to show."""
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes, color="0.35")
    axes.set(xticks=[], yticks=[])
