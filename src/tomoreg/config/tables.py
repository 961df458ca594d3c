"""How a user's table is read."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator, model_validator

from tomoreg.config.fields import Distinct, Positive, Section

Periods = Annotated[list[Positive], Field(min_length=1), Distinct]


class TableOptions(Section):
    columns: dict[str, int | str] | None = None
    format: str | None = None
    decimal: Literal[".", ","] | None = None

    @field_validator("columns")
    @classmethod
    def _numbers_from_the_command_line(
        cls, columns: dict[str, int | str] | None
    ) -> dict[str, int | str] | None:
        return columns and {name: int(at) if str(at).isdecimal() else at for name, at in columns.items()}


class PositionTable(TableOptions):
    """Where numbered shots or receivers lie, or a mesh's cells. A bare path will do."""

    path: str

    @model_validator(mode="before")
    @classmethod
    def _from_a_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value


class PickOptions(TableOptions):
    sensors: PositionTable | None = None
    sources: PositionTable | None = None
    receivers: PositionTable | None = None
    period: Positive | Periods | Literal["all"] | None = None
    period_seconds: Periods | None = None  # the periods that a table only numbers 1, 2, …
    wave: Literal["rayleigh", "love"] | None = None
    velocity_type: Literal["phase", "group"] | None = None

    @field_validator("period", mode="wrap")
    @classmethod
    def _one_message(cls, given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        try:
            return validate(given)
        except ValidationError:
            raise ValueError(
                f"{given!r} is not valid. Give a positive number, a list of different ones, or all"
            ) from None

    @field_validator("wave", "velocity_type", mode="before")
    @classmethod
    def _in_any_case(cls, given: Any) -> Any:
        return given.lower() if isinstance(given, str) else given

    @model_validator(mode="after")
    def _positions_for_both_ends(self) -> "PickOptions":
        if (self.sources is None) != (self.receivers is None) or (self.sensors and self.sources):
            raise ValueError(
                "the positions are in one table or in two. Give `sensors`, or else `sources` and `receivers`"
            )
        return self
