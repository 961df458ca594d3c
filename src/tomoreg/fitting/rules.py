"""The rules that choose a method's parameter. The config imports this, so it imports no array library."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from tomoreg.errors import nearest

_LABELS = {
    "discrepancy": "the discrepancy principle",
    "gcv": "GCV",
    "cross-validation": "cross-validation",
    "l-curve": "the L-curve",
    "parameter": "a fixed parameter",
    "best": "the best parameter (an unreachable bound)",
}
_WITH_A_VALUE = {"discrepancy": "{discrepancy: 0.9}", "parameter": "{parameter: 0.01}"}


@dataclass(frozen=True)
class Rule:
    kind: str = "discrepancy"
    value: float = 1.0  # the factor on the noise norm, or the fixed parameter

    @classmethod
    def of(cls, given: Any) -> "Rule":
        """From a word, a mapping such as {parameter: 0.01}, or a rule's `name`. Raises ValueError."""
        if isinstance(given, str) and given.partition("-")[0] in _WITH_A_VALUE and "-" in given:
            given = dict([given.split("-", 1)])
        if isinstance(given, Mapping) and len(given) == 1:
            ((kind, value),) = given.items()
            if kind not in _WITH_A_VALUE:
                raise ValueError(f"'{kind}' takes no value. Only {' and '.join(_WITH_A_VALUE.values())} do")
            return cls(kind, _positive(kind, value))
        if not isinstance(given, str):
            raise ValueError(
                f"{given!r} is no rule. Give a name such as gcv, or {_WITH_A_VALUE['parameter']}"
            )
        if given not in _LABELS:
            raise ValueError(f"unknown rule '{given}'. {nearest(given, _LABELS)}")
        if given == "parameter":
            raise ValueError(f"`parameter` needs its value, as in {_WITH_A_VALUE['parameter']}")
        return cls(given)

    @property
    def name(self) -> str:
        """The rule's name in paths and in the column `tuning`."""
        is_plain = self.kind != "parameter" and self.value == 1
        return self.kind if is_plain else f"{self.kind}-{self.value!r}".removesuffix(".0")

    @property
    def label(self) -> str:
        """The phrase that follows "under" in a sentence."""
        if self.kind == "parameter":
            return f"the fixed parameter {self.value:g}"
        return _LABELS[self.kind] + (f" at {self.value:g} times the noise" if self.value != 1 else "")

    @property
    def title(self) -> str:
        """The short form for a heading."""
        if self.kind == "parameter":
            return f"parameter {self.value:g}"
        return self.label.removeprefix("the ").replace(" principle", "").replace(" times the", " ×")

    @property
    def needs_noise(self) -> bool:
        return self.kind == "discrepancy"

    @property
    def estimates_noise(self) -> bool:
        return self.kind in ("gcv", "cross-validation")


def _positive(kind: str, value: Any) -> float:
    try:
        number = float(value) if isinstance(value, str | Real) and not isinstance(value, bool) else math.nan
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise ValueError(f"{value!r} is not a positive number. Give one, as in {_WITH_A_VALUE[kind]}")
    return number
