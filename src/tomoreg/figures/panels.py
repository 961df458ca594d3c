"""A figure of equal panels, as wide as a journal's column.

The panels are placed by arithmetic, since a layout engine would draw everything twice. Text keeps its size
at any width: the panels shrink, and move to further rows.
"""

import math
import textwrap
from collections.abc import Iterable, Sequence
from string import ascii_lowercase

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tomoreg.figures.arrangement import arrange
from tomoreg.figures.settings import settings
from tomoreg.figures.style import RED, Scale
from tomoreg.typesetting.wording import is_marked

# Lengths are in inches.
_BOTTOM, _PANEL_TITLE, _COLOUR_BAR = 0.48, 0.38, 0.9  # the room for each
_LINE = 0.16  # of the heading or the legend
_LETTER = 0.064  # the mean width of a letter at 8 points
_LEGEND_HANDLE = 0.55  # with the space around it
_LEGIBLE_SHARE, _LEGIBLE = 0.68, 1.65  # a panel may shrink to this share of its size, or to this width


def columns_for(count: int, most: int = 5) -> int:
    """The fewest columns that fill the fewest rows."""
    return math.ceil(count / math.ceil(count / most))


def legend_width(labels: Iterable[str]) -> float:
    """The room for a legend beside the panels. A label may gain a flag."""
    return 0.7 + _LETTER * max(20, *map(len, labels))


def _letter(index: int) -> str:
    """a to z, and then aa, ab and so on."""
    turns, place = divmod(index, len(ascii_lowercase))
    return (_letter(turns - 1) if turns else "") + ascii_lowercase[place]


class Panels:
    def __init__(
        self,
        title: str,
        count: int,
        size: tuple[float, float],
        *,
        note: str = "",
        columns: int | None = None,
        keep_columns: bool = False,
        to_scale: bool = False,
        narrowest: float | None = None,
        gap: tuple[float, float] = (0.14, 0.42),
        left: float = 0.6,
        right: float = 0.15,
        bottom: float = _BOTTOM,
        scale: Scale | None = None,
        legend: Sequence[Artist] = (),
        dpi: int = 200,
    ) -> None:
        """`size` is the panels' preferred one. Their width changes to fit; if `to_scale`, their height too.

        They take fewer `columns` rather than become too narrow, unless `keep_columns`. The `note` holds
        what is needed to read the figure, such as the slice's position, and stays where the title does not.
        """
        columns, right = columns or columns_for(count), _COLOUR_BAR if scale else right
        choices = [columns] if keep_columns else [columns_for(count, most) for most in range(columns, 0, -1)]
        narrowest = narrowest or min(_LEGIBLE_SHARE * size[0], _LEGIBLE)
        self.width, self.columns, self.size = arrange(
            count, size, choices, narrowest, gap, left + right, to_scale
        )
        self.count, rows, (across, up) = count, math.ceil(count / self.columns), self.size
        width, height = self.columns * (across + gap[0]) - gap[0], rows * (up + gap[1]) - gap[1]
        left += (self.width - left - width - right) / 2

        longest = max((len(str(entry.get_label())) for entry in legend), default=0)
        in_a_row = max(1, int(self.width / (_LEGEND_HANDLE + 0.9 * _LETTER * longest)))
        bottom += _LINE * (math.ceil(len(legend) / in_a_row) + 0.5) if legend else 0
        is_titled = bool(title) and settings().titles
        heading = self._wrapped([title, note] if is_titled else [note])
        top = (_PANEL_TITLE if title or count > 1 else 0.1) + (_LINE * len(heading) + 0.1 * is_titled)
        self.height = bottom + height + top
        self.figure = Figure(figsize=(self.width, self.height), dpi=dpi)
        if heading:
            text, points = "\n".join(heading), 9 if is_titled else 7
            self.figure.text(0.5, 1 - 0.07 / self.height, text, ha="center", va="top", size=points)
        self.axes = [
            self.add(
                left + index % self.columns * (across + gap[0]),
                bottom + (rows - 1 - index // self.columns) * (up + gap[1]),
                *self.size,
            )
            for index in range(count)
        ]
        for index in range(count):
            self.title(index, "")
        if legend:
            self.figure.legend(handles=legend, loc="lower center", ncols=in_a_row, handlelength=2.5)
        if scale:
            length = min(height, 2.6)
            self._colour_bar(
                scale, self.add(left + width + 0.12, bottom + (height - length) / 2, 0.1, length)
            )

    def _wrapped(self, parts: list[str]) -> list[str]:
        room, text = int((self.width - 0.2) / (1.15 * _LETTER)), ": ".join(filter(None, parts))
        return [
            line
            for part in (text.split(": ") if len(text) > room else [text])
            for line in textwrap.wrap(part, room)
        ]

    def _colour_bar(self, scale: Scale, bar: Axes) -> None:
        length = bar.get_position().height * self.height
        ticks = MaxNLocator(min(7, max(3, round(4 * length))), steps=[1, 2, 5, 10])
        text = textwrap.fill(scale.label, max(22, int((length + 0.6) / _LETTER)))
        mappable = ScalarMappable(scale.norm, scale.colours)
        self.figure.colorbar(mappable, bar, label=text, extend=scale.extend, ticks=ticks)

    def add(self, left: float, bottom: float, width: float, height: float) -> Axes:
        box = left / self.width, bottom / self.height, width / self.width, height / self.height
        axes = self.figure.add_axes(box)
        axes.xaxis.set_major_locator(MaxNLocator(4 if width > 2.2 else 3, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        return axes

    def title(self, index: int, text: str) -> None:
        """A panel's letter and up to two lines, shrunk to its width, and red if they carry a flag."""
        room = (self.size[0] + 0.1) / _LETTER
        text = f"({_letter(index)}) {text}".strip() if self.count > 1 else text
        if len(text) > room and "\n" not in text:
            text = text.replace(", ", "\n", 1)
        size = 8 * min(1, room / max(1, *map(len, text.split("\n"))))
        colour = RED if is_marked(text) else "black"
        self.axes[index].set_title(text, x=0, ha="left", size=max(size, 4.5), color=colour)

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
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes, color="0.35", size=7)
    axes.set(xticks=[], yticks=[])
