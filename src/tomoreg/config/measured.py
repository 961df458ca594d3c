"""Settings of measured data, which take a true model's place under `models`, and of their inversion."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from tomoreg.config.fields import Count, Positive, RuleName, Section
from tomoreg.config.tables import TableOptions
from tomoreg.folds import FOLDS
from tomoreg.physics.sensors import KINDS

Bounds = tuple[Positive | None, Positive | None]
NO_TRUE_MODEL = "`best` needs a true model, and measured data have none. Use `cross-validation` or `gcv`"


class Measured(TableOptions):
    """Travel times: those of the survey's table, or of the table at `path` in the same order."""

    kind: Literal["measured"] = "measured"
    path: str | None = None
    quantity: Literal["time", "residual"] | None = None  # residuals are signed, and equal A m
    error: Positive | None = None
    relative_error: Annotated[Positive, Field(lt=1)] | None = None
    robust: bool = False
    background: Literal["fit"] | Positive = "fit"
    folds: Annotated[Count, Field(ge=2, le=100)] = FOLDS
    tuning: RuleName = "discrepancy"
    checker: Count | None = None
    statics: Literal["auto", "none"] | tuple[Literal["source", "receiver", "station"], ...] = "auto"

    @field_validator("statics", mode="before")
    @classmethod
    def _kinds_of_statics(cls, given: Any) -> Any:
        if given in ("auto", "none"):
            return given
        kinds = given if isinstance(given, list | tuple) else [given]
        for kind in (kind for kind in kinds if kind not in KINDS):
            raise ValueError(f"{kind!r} is not valid. Give auto, none, or a list of {', '.join(KINDS)}")
        return tuple(kind for kind in KINDS if kind in kinds) or "none"

    @field_validator("tuning")
    @classmethod
    def _needs_no_truth(cls, rule: str) -> str:
        if rule == "best":
            raise ValueError(NO_TRUE_MODEL)
        return rule


class InversionSettings(Section):
    """For bent rays, whether their times are measured or synthetic. Maps take `bounds` too."""

    start: Positive | str = Field(default="auto", union_mode="left_to_right")  # gradient, constant, a path
    bounds: Bounds = (None, None)
    vertical_weight: Positive | None = None

    @field_validator("bounds")
    @classmethod
    def _ordered(cls, bounds: Bounds) -> Bounds:
        if bounds[0] is not None and bounds[1] is not None and bounds[0] >= bounds[1]:
            raise ValueError("the lowest velocity has to come first, and be below the highest")
        return bounds
