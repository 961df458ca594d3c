"""How many columns of panels a figure has, and how large they are, so that it fits a journal's column.

Lengths are in inches.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from tomoreg.figures.settings import DOUBLE, SINGLE, settings

_MOST_SQUEEZE = 1.3  # by default, a figure takes one column if it would like no more than so many
_TALLEST_PANEL, _TALLEST_PAGE = 4.6, 7.6  # no panel is enlarged beyond these
_SLIVER = 0.5  # a panel is never narrower: the figure widens instead


class Arrangement(NamedTuple):
    page: float  # the figure's width
    columns: int
    size: tuple[float, float]  # of a panel


def arrange(
    count: int,
    size: tuple[float, float],
    choices: Sequence[int],
    narrowest: float,
    gap: tuple[float, float],
    margins: float,
    to_scale: bool,
) -> Arrangement:
    """Take the first of the `choices` of columns that leaves the panels wider than `narrowest`.

    If there is none, or the figure would be too tall for a page, it takes two of the journal's columns.
    `size` is the panels' preferred one. Their height changes with their width only if they are `to_scale`.
    """

    def on(page: float) -> Arrangement:
        widths = {columns: (page - margins + gap[0]) / columns - gap[0] for columns in choices}
        columns = next((columns for columns in choices if widths[columns] >= narrowest), choices[-1])
        width = max(widths[columns], _SLIVER)
        height = size[1] * (width / size[0] if to_scale else 1)
        return Arrangement(page + columns * (width - widths[columns]), columns, (width, height))

    def height_of(own: Arrangement) -> float:
        return math.ceil(count / own.columns) * (own.size[1] + gap[1])

    preferred = margins + choices[0] * (size[0] + gap[0]) - gap[0]
    wanted = settings().inches or (SINGLE if preferred < _MOST_SQUEEZE * SINGLE else DOUBLE)
    first, wider = on(wanted), on(max(wanted, DOUBLE))
    is_crowded = first.size[0] < narrowest or height_of(first) > max(_TALLEST_PAGE, height_of(wider))
    page, columns, (width, height) = wider if is_crowded else first
    room = min(_TALLEST_PANEL, _TALLEST_PAGE / math.ceil(count / columns) - gap[1])
    shrinkage = min(1, max(size[1], room) * max(1, page / DOUBLE) / height)
    return Arrangement(page, columns, (shrinkage * width, shrinkage * height))
