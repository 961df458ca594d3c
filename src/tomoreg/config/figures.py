"""How the figures look. No inversion depends on these settings."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from tomoreg.config.fields import Distinct, Name, Number, Section, one_or_more
from tomoreg.errors import nearest

_NAMED_WIDTHS = ("auto", "single", "double")
_USUAL_MAPS = ("viridis", "viridis_r", "plasma_r", "cividis", "RdBu")
_NARROWEST_MM, _WIDEST_MM = 80, 1200


def _width(given: Any) -> str | float:
    if given in _NAMED_WIDTHS:
        return str(given)
    try:
        millimetres = float(str(given).removesuffix("mm"))
    except ValueError:
        millimetres = 0
    if not _NARROWEST_MM <= millimetres <= _WIDEST_MM:
        raise ValueError(
            f"{given!r} is not valid. Give auto, single or double for a journal's columns, or a width in "
            f"millimetres from {_NARROWEST_MM} to {_WIDEST_MM}"
        )
    return millimetres


def _range(given: Any) -> Any:
    """One range for all models, or a range for each model that is named."""
    if given is None:
        return None
    if isinstance(given, dict):
        return {name: _range(own if isinstance(own, list) else [own]) for name, own in given.items()}
    try:
        low, high = map(float, given if isinstance(given, list | tuple) else [])
    except (TypeError, ValueError):
        low = high = 0
    if not -float("inf") < low < high < float("inf"):
        raise ValueError(f"{given!r} is not valid. Give the lowest and the highest value, as in [300, 4000]")
    return low, high


Range = tuple[float, float]


class FigureSettings(Section):
    width: Annotated[str | float, BeforeValidator(_width)] = "auto"
    slice: dict[Literal["x", "y", "z"], Number] = Field(default={})
    colour_range: Annotated[Range | dict[Name, Range] | None, BeforeValidator(_range)] = None
    colour_map: str | None = None
    contours: Annotated[list[Number], BeforeValidator(one_or_more), Distinct, AfterValidator(sorted)] = Field(
        default=[]
    )
    titles: bool = True
    labels: dict[str, Annotated[str, Field(min_length=1, max_length=60)]] = Field(default={})

    @field_validator("slice", mode="before")
    @classmethod
    def _names_an_axis(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not set(given) <= set("xyz"):
            raise ValueError(f"{given!r} is not valid. Give a position along x, y or z, as in {{z: 12.5}}")
        return given

    @field_validator("colour_map")
    @classmethod
    def _known_to_matplotlib(cls, name: str | None) -> str | None:
        if name is not None:
            from matplotlib import colormaps  # on demand: it is slow to import

            if name not in colormaps:
                names = dict.fromkeys([*_USUAL_MAPS, *colormaps])
                raise ValueError(
                    f"Matplotlib has no colour map '{name}'. {nearest(name, names, len(_USUAL_MAPS))}"
                )
        return name
