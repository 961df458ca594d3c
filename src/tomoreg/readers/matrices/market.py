"""Matrix Market files.

SciPy's reader silently reads 1,5 as 1 and 1.5D3 as 1.5, so the numbers are parsed by NumPy.
"""

import bz2
import gzip
import io
import itertools
import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from scipy.sparse import coo_array

from tomoreg.errors import InputError
from tomoreg.readers.text import marked_encoding, read_bytes

_BANNER = re.compile(
    r"%+\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|(?:unsigned-)?integer|pattern|complex)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)"
)
_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open}
_FORTRAN = str.maketrans("dD−", "ee-")
_LINES_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Header:
    shape: tuple[int, int]
    entries: int
    width: int  # numbers on each line: 1 (dense), 2 (pattern) or 3
    symmetry: str
    line: int  # where the sizes are


@contextmanager
def _open(path: Path) -> Iterator[TextIO]:
    """Open the file as a stream, because a matrix can be far larger than a table."""
    opener = _COMPRESSED.get(read_bytes(path, 2), open)
    with opener(path, "rb") as file:
        encoding = marked_encoding(file.read(4096)) or "utf-8"
        file.seek(0)
        yield io.TextIOWrapper(file, encoding=encoding, errors="replace")


def _header(path: Path, file: TextIO) -> Header:
    lines = ((number, line.strip("\ufeff \t\n")) for number, line in enumerate(file, 1))
    lines = (item for item in lines if item[1])
    number, line = next(lines, (1, ""))
    if not (banner := _BANNER.match(line.lower())):
        raise InputError(
            f"{path}, line {number}: is not a Matrix Market header. "
            "Start the file with '%%MatrixMarket matrix coordinate real general'."
        )
    layout, field, symmetry = banner.groups()
    if field == "complex":
        raise InputError(f"{path}, line {number}: the matrix is complex. Save a real one.")
    number, line = next((item for item in lines if item[1][0] not in "%#"), (number + 1, ""))
    words, dense = line.split(), layout == "array"
    if len(words) != 3 - dense or not all(word.isdecimal() for word in words):
        what = "rows and columns" if dense else "rows, columns and entries"
        raise InputError(f"{path}, line {number}: '{line[:40]}' is not the numbers of {what}. Correct it.")
    rows, columns, *rest = map(int, words)
    if symmetry != "general" and rows != columns:
        raise InputError(f"{path}, line {number}: a {symmetry} matrix must be square. Declare it 'general'.")
    triangle = rows * (rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    entries = rest[0] if rest else rows * columns if symmetry == "general" else triangle
    return Header((rows, columns), entries, 1 if dense else 2 if field == "pattern" else 3, symmetry, number)


def read_header(path: Path) -> Header:
    with _open(path) as file:
        return _header(path, file)


def _parse(lines: list[str], header: Header) -> np.ndarray | None:
    """The lines' numbers, or None if any line is at fault."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*no data")
        try:
            block = np.loadtxt(lines, comments="%", ndmin=2)
        except ValueError:
            return None
    if not block.size:
        return np.empty((0, header.width))
    if block.shape[1] != header.width or not np.isfinite(block).all():
        return None
    places = block[:, :2]
    if header.width > 1 and ((places < 1) | (places > header.shape) | (places % 1 != 0)).any():
        return None
    return block


def _tidied(lines: list[str]) -> list[str]:
    return [line.partition("#")[0].strip("\x1a").translate(_FORTRAN) for line in lines]


def _refusal(path: Path, lines: list[str], start: int, header: Header, rest: TextIO) -> InputError:
    """The error for the first bad line. Counting bad lines is slow, so it stops after one further block."""
    following = list(itertools.islice(rest, _LINES_AT_ONCE))
    bad = [k for k, line in enumerate(_tidied(lines + following)) if _parse([line], header) is None]
    parts = [f"a row from 1 to {header.shape[0]}", f"a column from 1 to {header.shape[1]}"]
    parts = parts * (header.width > 1)
    parts += ["a finite value, not NaN, with '.' as its decimal mark"] * (header.width != 2)
    more = f" {'At least' if rest.readline() else 'In all,'} {len(bad)} lines are at fault."
    return InputError(
        f"{path}, line {start + bad[0]}: '{lines[bad[0]].strip()[:60]}' is not a valid entry. "
        f"Give {', '.join(parts)}.{more * (len(bad) > 1)}"
    )


def read_market(path: Path) -> coo_array:
    with _open(path) as file:
        header = _header(path, file)
        blocks, start = [np.empty((0, header.width))], header.line + 1
        while lines := list(itertools.islice(file, _LINES_AT_ONCE)):
            block = _parse(lines, header)
            if block is None and (block := _parse(_tidied(lines), header)) is None:
                raise _refusal(path, lines, start, header, file)
            blocks.append(block)
            start += len(lines)
    if (count := sum(map(len, blocks))) != header.entries:
        raise InputError(
            f"{path}, line {header.line}: announces {header.entries} entries, and {count} follow. "
            "The file is cut short or the count is wrong; save it again."
        )
    skew = header.symmetry == "skew-symmetric"
    values = np.ones(count) if header.width == 2 else np.concatenate([block[:, -1] for block in blocks])
    if header.width > 1:
        rows, columns = (
            np.concatenate([block[:, k].astype(np.int64) - 1 for block in blocks]) for k in (0, 1)
        )
    elif header.symmetry == "general":
        columns, rows = np.divmod(np.arange(math.prod(header.shape)), header.shape[0])
    else:
        columns, rows = np.triu_indices(header.shape[0], int(skew))
    if header.symmetry != "general":
        off, size = rows != columns, header.shape[0]
        if np.isin(rows[off] * size + columns[off], columns[off] * size + rows[off]).any():
            raise InputError(
                f"{path}: is declared {header.symmetry}, but lists entries together with their mirror "
                "images, which would count twice. Declare it 'general', or list one triangle."
            )
        values = np.r_[values, -values[off] if skew else values[off]]
        rows, columns = np.r_[rows, columns[off]], np.r_[columns, rows[off]]
    return coo_array((values, (rows, columns)), shape=header.shape)
