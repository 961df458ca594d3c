"""The unit that a column's name states: time (ms), t[ms], t/ms, time_ms, velocity_km_s."""

import re
import unicodedata
from collections.abc import Iterator

METRES = {"m": 1.0, "km": 1e3, "dm": 0.1, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "min": 60.0}
HERTZ = {"hz": 1.0, "mhz": 1e-3}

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
    "hz": "hertz 1/s",
    "mhz": "",
    "%": "percent pct",
    "km/s": "kms km/sec",
    "m/s": "m/sec",
}
_RATIOS = {
    form.format(above, below): f"{above}/{below}"
    for length in ("m", "km", "ft")
    for time in ("s", "ms", "us", "ns")
    for above, below in ((length, time), (time, length))
    for form in ("{}/{}", "{}_{}", "{} {}", "{}_per_{}", "{} per {}", "{}p{}", "{} {}-1", "{}.{}-1", "{}{}-1")
}
_UNITS = _RATIOS | {word: unit for unit, words in _SPELLINGS.items() for word in (unit, *words.split())}
# These are units in brackets only: t_min is the earliest time.
_BRACKETED = _UNITS | {word: word for word in ("min", "ps", "dm", "yd", "samples", "rad")}
_BRACKETS = re.compile(r"[\s/_]*[(\[{]\s*(?:in )?([^()\[\]{}]*?)\s*[)\]}]")
_SEPARATOR = re.compile(r"[\s_]in[\s_]|\s*[/,]\s*|[\s_.]+|(?=%)")

_PART = r"\d+(?:[.,]\d+)?"
# A cell such as -29.5°, 29.5S, S29.5 or 29°30'00"S. A station's name such as S29 does not match.
ANGLE = re.compile(
    rf"(?=.*[°º˚NSEW])(?:(?P<before>[NSEW]) ?(?=\d+[.,°º˚]))?(?P<sign>[-+−–])?(?P<degrees>{_PART})"
    rf"(?: ?[°º˚](?: ?(?P<minutes>{_PART})['′’](?: ?(?P<seconds>{_PART})(?:[\"″”]|'')?)?)?)?"
    r"(?(before)| ?(?P<after>[NSEW])?)"
)
# A header's hemisphere: (deg W), °S, _west, (S) or lon1_W. The s of "degs" and "degrees" is not south.
_SIDE = re.compile(
    r"(?i)(?:(?:deg(?:rees?|(?-i:s))?+|[°º˚])[\s_.]*)?(north|south|east|west)"
    r"|(?:deg(?:rees?|(?-i:s))?+|[°º˚])[\s_.]*([nsew])(?![a-z])|[(\[]([nsew])[)\]]|(?<=\d)[\s_]*([nsew])$"
)
_SIGNED = re.compile(r"(?i)neg|minus|<|[\s(\[,=][-−]|[-−]\s*[)\]]|[ns]\s*/\s*[ns]|[ew]\s*/\s*[ew]")


def fold(name: str) -> str:
    text = unicodedata.normalize("NFKC", name).casefold().replace("−", "-").replace("^", "")
    return " ".join(text.replace("μs", "us").split()).strip("'\" ")


def known_unit(text: str) -> str | None:
    """The unit in a bracket or an attribute, which may go on, as in (m a.s.l.) or (ms, 1σ)."""
    text = fold(text)
    return _BRACKETED.get(text) or _BRACKETED.get(re.split(r"[\s,;]", text)[0])


def side_of(header: str) -> str:
    """N, S, E or W if a header counts its degrees that way. (west negative) and (°E/W) do not."""
    sides = {"".join(groups)[0].upper() for groups in _SIDE.findall(header)}
    return sides.pop() if len(sides) == 1 and not _SIGNED.search(header) else ""


def without_side(header: str) -> str:
    return _SIDE.sub("", header)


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
