"""Read a text table in any of the supported formats."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tomoreg.errors import InputError, nearest
from tomoreg.readers.tables.cells import Table
from tomoreg.readers.tables.delimited import DELIMITERS, read_delimited
from tomoreg.readers.tables.dsurftomo import looks_like_dsurftomo, read_dsurftomo
from tomoreg.readers.tables.geo_eas import looks_like_geo_eas, read_geo_eas
from tomoreg.readers.tables.lines import WHITESPACE, numbered_lines
from tomoreg.readers.tables.rayinvr import looks_like_rayinvr, read_rayinvr
from tomoreg.readers.tables.reflexw import as_reflexw, looks_like_reflexw
from tomoreg.readers.tables.seisimager import looks_like_seisimager, read_seisimager
from tomoreg.readers.tables.sgt import looks_like_sgt, read_sgt
from tomoreg.readers.tables.size import check_size
from tomoreg.readers.text import read_text

FORMATS = ("csv", "tsv", "whitespace", "geo-eas", "sgt", "seisimager", "rayinvr", "reflexw", "dsurftomo")
_DELIMITERS = {"csv": ";,", "tsv": "\t", "whitespace": WHITESPACE}


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A list for each row would set the collector off again and again, with nothing to collect."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_garbage_collection()
def read_table(
    path: Path,
    *,
    format: str | None,
    decimal: str | None,
    known: Callable[[str], bool],
    keep_3d: bool = False,
    wide: bool = True,
) -> Table:
    """`known` says whether a word is a column's name, which tells a header from a title."""
    if format is not None and format not in FORMATS:
        raise InputError(f"{path}: `format` cannot be '{format}'. {nearest(format, FORMATS)}")
    if decimal not in (None, ".", ","):
        raise InputError(f'{path}: `decimal` cannot be {decimal!r}. Set it to "." or ",".')
    check_size(path)
    lines = list(numbered_lines(read_text(path)))
    if not lines:
        raise InputError(f"{path}: is empty. Give a table of numbers, one row a line.")
    suffix = path.suffix.lower()
    if format == "seisimager" or (format is None and looks_like_seisimager(lines)):
        return read_seisimager(path, lines)
    if format == "rayinvr" or (format is None and looks_like_rayinvr(lines)):
        return read_rayinvr(path, lines)
    if format == "dsurftomo" or (format is None and looks_like_dsurftomo(lines)):
        return read_dsurftomo(path, lines)
    if format == "sgt" or (format is None and (suffix == ".sgt" or looks_like_sgt(lines))):
        return read_sgt(path, lines, decimal, keep_3d)
    if format == "geo-eas" or (
        format is None and (suffix in (".eas", ".gslib") or looks_like_geo_eas(lines))
    ):
        return read_geo_eas(path, lines)
    table = read_delimited(path, lines, _DELIMITERS.get(format or "", DELIMITERS), decimal, known, wide)
    is_reflexw = format == "reflexw" or (format is None and suffix == ".tom" and looks_like_reflexw(table))
    return as_reflexw(table) if is_reflexw else table
