"""The unit that a column's name states: time (ms), t[ms], t/ms, time_ms."""

import re
import unicodedata

_SPELLINGS = {
    "m": "meter meters metre metres",
    "km": "kilometer kilometers kilometre kilometres",
    "cm": "",
    "mm": "",
    "ft": "foot feet",
    "deg": "degree degrees °",
    "s": "sec secs second seconds",
    "ms": "msec millisecond milliseconds",
    "us": "μs usec μsec microsecond microseconds",
    "ns": "nsec nanosecond nanoseconds",
    "%": "percent pct",
}
_UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
_BRACKETS = re.compile(r"(.*?)[\s/_]*[(\[{]\s*(?:in )?(.*?)\s*[)\]}]")
_SUFFIX = re.compile(r"(.+?)(?:[\s_]in[\s_]|\s*[/,]\s*|[\s_.]+)([^\s/_.]+)")


def fold(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).strip("'\" ")


def name_and_unit(header: str) -> tuple[str, str | None]:
    header = fold(header)
    if match := _BRACKETS.fullmatch(header):
        return match[1], _UNITS.get(match[2], match[2]) or None
    if (match := _SUFFIX.fullmatch(header)) and match[2] in _UNITS:
        return match[1], _UNITS[match[2]]
    return header, None


def is_unit(cell: str) -> bool:
    """Whether a cell could stand in a row of units under the header."""
    return fold(cell) in {"", "-", *_UNITS} or (cell[0] in "([" and cell[-1] in ")]")
