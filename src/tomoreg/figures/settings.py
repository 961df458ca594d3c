"""The config's `figures`. Like Matplotlib's own settings, they hold for all that is drawn within `using`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from tomoreg.typesetting import wording

_MM_PER_INCH = 25.4
SINGLE, DOUBLE = 84 / _MM_PER_INCH, 174 / _MM_PER_INCH  # one and two columns of a journal, in inches


@dataclass(frozen=True)
class Settings:
    width: str | float = "auto"  # or single, double, or millimetres
    slice: Mapping[str, float] = field(default_factory=dict)  # positions, by axis
    colour_range: Sequence[float] | None = None
    colour_map: str | None = None
    contours: Sequence[float] = ()
    titles: bool = True
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def inches(self) -> float | None:
        """The configured width, or None if each figure chooses between one column and two."""
        if isinstance(self.width, str):
            return {"single": SINGLE, "double": DOUBLE}.get(self.width)
        return self.width / _MM_PER_INCH


_CURRENT: ContextVar[Settings] = ContextVar("figure settings")


def settings() -> Settings:
    return _CURRENT.get(Settings())


@contextmanager
def using(given: Mapping[str, Any]) -> Iterator[None]:
    token = _CURRENT.set(Settings(**given))
    try:
        yield
    finally:
        _CURRENT.reset(token)


def label(method: str) -> str:
    """A method's name in a figure."""
    return settings().labels.get(method) or wording.label(method)
