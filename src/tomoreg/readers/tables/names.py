"""What people call the columns of their tables."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from tomoreg.readers.tables.units import (
    SECONDS,
    fold,
    name_and_unit,
    readings,
    without_brackets,
    without_side,
)

ENDS = ("source", "receiver")
COORDINATES = tuple(f"{end}_{axis}" for end in ENDS for axis in "xyz")
GEOGRAPHIC = ("lat1", "lon1", "lat2", "lon2")
ANGLES = ("lat", "lon", *GEOGRAPHIC)
QUANTITIES = ("velocity", "slowness", "time")

_ENDS = {
    "source": "s src sou source shot tx transmitter",
    "receiver": "r g rec rcv recv receiver geo geophone rx sta station",
}
_STATIONS = {
    "1": "1 a sta1 stn1 st1 station1 staa stationa ev event from start first " + _ENDS["source"],
    "2": "2 b sta2 stn2 st2 station2 stab stationb st to end second " + _ENDS["receiver"],
}
_AXES = {"x": "x east easting", "y": "y north northing", "z": "z depth elev elevation height altitude"}
_ANGLES = {"lat": "lat latitude la", "lon": "lon long longitude lng lo"}
_NUMBER = "id no nr num number index idx name code point station stn peg label"
_VELOCITY = "velocity vel v c u speed vp vs vph vgr vg"
_KINDS = "phase ph group gr mean avg average obs observed rayleigh love"
_ERROR = (
    "error errors err std stdev stddev sd sigma σ stderr stderror standarderror standarddeviation "
    "uncertainty unc"
)
_ERROR_WORD = re.compile(  # "err" may be joined to another word, as in velerr, but "terrain" is not an error
    r"err(?!ain|ane|ace)|uncert|sigma|σ|deviation|accuracy|±|\+/?-|(?<![a-z])(std\w*|sd|unc)(?![a-z])"
)
_TIME_WORD = re.compile(r"break|arrival|travel|onset|(?<![a-z])fb(?![a-z])")


def letters(text: str) -> str:
    return re.sub(r"[\W_]", "", fold(text))


def _joined(first: str, second: str) -> str:
    return " ".join(f"{a}{b} {b}{a}" for a in first.split() for b in second.split())


@dataclass(frozen=True)
class Vocabulary:
    """The quantities that one kind of table may hold, each with its names in a header."""

    names: tuple[str, ...]
    aliases: Mapping[str, str]

    @classmethod
    def of(cls, words: Mapping[str, str]) -> "Vocabulary":
        """Build it from each quantity's aliases. A shared alias, such as rx, goes to the first quantity."""
        aliases = {alias: name for name in reversed(list(words)) for alias in words[name].split()}
        return cls(tuple(words), aliases)

    def recognise(self, header: str) -> tuple[str | None, str | None]:
        """A header's quantity and its unit, each None if it has none."""
        if (plain := without_side(header)) != header and (angle := self.recognise(plain)[0]) in ANGLES:
            return angle, "deg"
        # x_s is the source's x; but time_s is a time in seconds, and t (min) one in minutes.
        bare, unit = name_and_unit(header)
        name = self.aliases.get(letters(header))
        if name and unit != "min" and not (unit and self.aliases.get(letters(bare)) == name):
            return name, "%" if "%" in header else None
        for bare, unit in (*readings(header), (header, None)):
            if name := self.aliases.get(letters(bare)) or self.aliases.get(letters(without_brackets(bare))):
                return name, unit or name_and_unit(header)[1]
        return None, name_and_unit(header)[1]


def _end_number(end: str, stations: str) -> str:
    return f"{_ENDS[end]} {stations} {_joined(f'{_ENDS[end]} {stations}', _NUMBER)}"


_COORDINATES = {f"{end}_{axis}": _joined(_ENDS[end], _AXES[axis]) for end in ENDS for axis in "xyz"}
_TIME = "time times t tt traveltime traveltimes ttime tobs timeobs obstime observedtime picktime"
_TWO_KINDS = _joined("mean rayleigh love", "phase group")
_VELOCITIES = f"{_VELOCITY} {_joined(_VELOCITY, _KINDS)} {_joined('velocity vel', _TWO_KINDS)}"

PICKS = Vocabulary.of(
    _COORDINATES
    | {
        "wavelength": "wavelength wavelen lambda lam wl λ",
        "time": _TIME,
        "error": f"{_ERROR} terr tterr terror tstd timeerr timeerror timestd sigmat pickerror "
        "traveltimeerror",
        "earliest": "earliest " + _joined("t time pick", "min earliest early lower low"),
        "latest": "latest " + _joined("t time pick", "max latest late upper high"),
        "fold": "fold cvfold",
        "phase": "phase pha phasename phasecode phasetype",
        "source": _end_number("source", "sp shotpoint sta1 stn1 station1"),
        "receiver": _end_number("receiver", "channel sta2 stn2 station2"),
    }
    | {f"{angle}{end}": _joined(_STATIONS[end], _ANGLES[angle]) for end in "12" for angle in _ANGLES}
    | {
        "velocity": _VELOCITIES,
        "slowness": "slowness slow " + _joined("slowness slow", _KINDS),
        "period": "period per frequency freq",
    }
)

# The vocabulary of a table with a datum for each row of a user's matrix or operator.
ROW_DATA = Vocabulary(
    PICKS.names,
    dict.fromkeys(_end_number("source", "event evt ev eq earthquake").split(), "source")
    | {"evid": "source", "stnm": "receiver", "kstnm": "receiver"}
    | dict(PICKS.aliases),
)
_RESIDUAL = "residual residuals res resid dt delay delays"
NAMED_RESIDUALS = Vocabulary.of({"time": f"{_RESIDUAL} {_joined('time traveltime tt t', _RESIDUAL)}"})
RESIDUALS = Vocabulary(
    PICKS.names,
    dict.fromkeys([*NAMED_RESIDUALS.aliases, "d", "data", "datum", "value", "observed", "obs"], "time")
    | dict(ROW_DATA.aliases),
)

_POINTS = f"sensor sp shotpoint channel stn {_ENDS['source']} {_ENDS['receiver']}"
_POSITION = _AXES | {"lat": "lat latitude", "lon": "lon long longitude lng"}
POSITIONS = Vocabulary.of(
    {axis: f"{words} {_joined(_POINTS, words)}" for axis, words in _POSITION.items()}
    | {"number": f"n {_NUMBER} {_POINTS} {_joined(_POINTS, _NUMBER)}"}
)
_CELL = "cell element centre center centroid c"
CELLS = Vocabulary.of(
    {axis: f"{words} {_joined(_CELL, words)}" for axis, words in _POSITION.items()}
    | {"number": f"id index cell element column {_joined('cell element', _NUMBER)}"}
)
GROUND = Vocabulary.of(
    {
        "x": f"{_AXES['x']} distance dist offset position chainage",
        "y": _AXES["y"],
        "z": f"{_AXES['z']} h topo topography ground surface",
    }
)
PROFILE = Vocabulary.of({"z": f"{_AXES['z']} dep", "velocity": _VELOCITIES})


def paired_bounds(headers: list[str]) -> list[str]:
    """If a header has (max), rewrite t (min) as t_min: it is the earliest time, not a time in minutes."""
    if not any(re.search(r"(?i)[(\[]max[)\]]", header) for header in headers):
        return headers
    return [re.sub(r"(?i)\s*[(\[](min)[)\]]", r"_\1", header) for header in headers]


def resembles_error(header: str) -> bool:
    return _ERROR_WORD.search(fold(header)) is not None


def resembles_time(header: str) -> bool:
    """True for a name such as 'first break' or 'pick [ms]'. A bare 'pick' could be the pick's number."""
    name, unit = name_and_unit(header)
    timed = unit in SECONDS and re.search(r"pick|time|data|obs", name)
    return not resembles_error(header) and bool(timed or _TIME_WORD.search(name))
