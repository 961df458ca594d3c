"""The unit that a column's name states: time (ms), t[ms], t/ms, time_ms, velocity_km_s."""

import re
import unicodedata
from collections.abc import Iterator

METRES = {"m": 1.0, "km": 1e3, "dm": 0.1, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "min": 60.0}

_SPELLINGS = {
    "m": "meter meters metre metres masl",
    "km": "kilometer kilometers kilometre kilometres",
    "cm": "",
    "mm": "",
    "ft": "foot feet",
    "deg": "degree degrees ° degrees_north degrees_east °n °e",
    "s": "sec secs second seconds",
    "ms": "msec millisecond milliseconds",
    "us": "μs usec μsec microsecond microseconds",
    "ns": "nsec nanosecond nanoseconds",
    "%": "percent pct",
    "km/s": "kms km/sec",
    "m/s": "m/sec",
}
_RATIOS = {
    form.format(above, below): f"{above}/{below}"
    for length in ("m", "km", "ft")
    for time in ("s", "ms", "us", "ns")
    for above, below in ((length, time), (time, length))
    for form in ("{}/{}", "{}_{}", "{}_per_{}", "{} per {}", "{}p{}", "{} {}-1", "{}.{}-1", "{}{}-1")
}
_UNITS = _RATIOS | {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
# These are units in brackets only: t_min is the earliest time.
_BRACKETED = _UNITS | {word: word for word in ("min", "ps", "dm", "yd", "hz", "samples", "rad")}
_BRACKETS = re.compile(r"[\s/_]*[(\[{]\s*(?:in )?([^()\[\]{}]*?)\s*[)\]}]")
_SEPARATOR = re.compile(r"[\s_]in[\s_]|\s*[/,]\s*|[\s_.]+|(?=%)")


def fold(name: str) -> str:
    text = unicodedata.normalize("NFKC", name).casefold().replace("−", "-").replace("^", "")
    return " ".join(text.replace("μs", "us").split()).strip("'\" ")


def known_unit(text: str) -> str | None:
    """The unit in a bracket or an attribute, which may go on, as in (m a.s.l.) or (ms, 1σ)."""
    text = fold(text)
    return _BRACKETED.get(text) or _BRACKETED.get(re.split(r"[\s,;]", text)[0])


def without_brackets(header: str) -> str:
    return _BRACKETS.sub("", fold(header))


def readings(header: str) -> Iterator[tuple[str, str]]:
    """Each way to cut a header into a name and a unit. The brackets of std(data) hold no unit."""
    header = fold(header)
    for match in reversed(list(_BRACKETS.finditer(header))):
        if unit := known_unit(match[1]):
            yield header[: match.start()] + header[match.end() :], unit
    for match in _SEPARATOR.finditer(header, 1):
        if unit := _UNITS.get(header[match.end() :]):
            yield header[: match.start()], unit


def name_and_unit(header: str) -> tuple[str, str | None]:
    return next(readings(header), (fold(header), None))


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units under the header."""
    return fold(cell) in {"", "-", *_UNITS} or (cell[0] in "([" and cell[-1] in ")]")
