"""The font of the figures: Matplotlib's DejaVu Sans, less its tables for complex scripts and mathematics.

Embedding a TrueType font in a PDF parses those tables anew each time, which takes longer than the drawing.
"""

from functools import cache
from pathlib import Path

import matplotlib
from fontTools.ttLib import TTFont
from matplotlib.font_manager import FontEntry, fontManager

from tomoreg.atomic import replacing

_FAMILY = "tomoreg Sans"
_LEFT_OUT = "GDEF", "GPOS", "GSUB", "MATH"  # the table `kern` still gives the kerning


@cache
def font_family() -> str:
    """Register the font, which is kept in Matplotlib's cache, and return its name."""
    path = Path(matplotlib.get_cachedir()) / f"tomoreg-sans-{matplotlib.__version__}.ttf"
    if not path.exists():
        whole = Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf"
        with TTFont(whole, recalcTimestamp=False) as font, replacing(path) as scratch:
            for table in filter(font.__contains__, _LEFT_OUT):
                del font[table]
            font.save(scratch)
    fontManager.ttflist.append(FontEntry(fname=str(path), name=_FAMILY, weight=400, size="scalable"))
    return _FAMILY
