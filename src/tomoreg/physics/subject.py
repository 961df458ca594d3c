"""How titles and files name the wave and the periods of some data. This needs no array library."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

Facts = Mapping[Any, Any]

SUBJECT_FACTS = ("wave", "velocity_type", "periods", "period_unit")  # a store has those that are known


def period_text(facts: Facts, periods: Sequence[float]) -> str:
    """As in "5 s" or "period no. 1–3, 7". A dash spans three or more that follow each other in `facts`."""
    parts = []
    for _, run in groupby(enumerate(periods), lambda each: facts["periods"].index(each[1]) - each[0]):
        names = [f"{period:g}" for _, period in run]
        parts += [f"{names[0]}–{names[-1]}"] if len(names) > 2 else names
    return f"{', '.join(parts)} s" if facts["period_unit"] == "s" else f"period no. {', '.join(parts)}"


def period_column(facts: Facts) -> str:
    """The name of a CSV file's column, which must not pass a period's number off as seconds."""
    return "period" if facts["period_unit"] == "s" else "period_number"


def subject(facts: Facts) -> str:
    """As in "Rayleigh-wave phase velocity, 5 s", as far as that is known."""
    wave, kind = facts.get("wave"), facts.get("velocity_type")
    words = [f"{wave.capitalize()}-wave" if wave else "", kind, "velocity" if wave or kind else ""]
    parts = [" ".join(filter(None, words))]
    if periods := facts.get("periods"):
        text = period_text(facts, periods)
        parts.append(f"{len(periods)} periods ({text.removeprefix('period ')})" if periods[1:] else text)
    return ", ".join(filter(None, parts))


def titled(title: str, facts: Facts) -> str:
    return ": ".join(filter(None, [title, subject(facts)]))
