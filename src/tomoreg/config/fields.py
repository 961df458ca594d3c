"""The kinds of value that settings share."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from tomoreg.fitting.rules import Rule

_NAME = re.compile(r"[A-Za-z0-9]([A-Za-z0-9_.+-]{0,62}[A-Za-z0-9_+-])?")


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True, coerce_numbers_to_str=True
    )


def _not_a_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"{str(value).lower()} is not a number. Give a number")
    if isinstance(value, str) and re.fullmatch(r"-?\d+,\d+", value):
        raise ValueError(f"'{value}' has a comma. Write a decimal point, or a list in [brackets]")
    return value


def _safe_name(name: str) -> str:
    if not _NAME.fullmatch(name) or ".." in name:
        raise ValueError(
            f"the name {name!r} cannot serve as a file name. Use at most 64 letters, digits and _ . + -, "
            "starting with a letter or a digit"
        )
    return name


def _iterations(value: Any) -> Any:
    """A list is a sweep."""
    if isinstance(value, list) and value and not any(isinstance(item, list) for item in value):
        return _distinct(list(map(_iterations, value)))
    if value == "converged" or (re.fullmatch(r"\d{1,8}", str(value)) and int(value) > 0):
        return value if value == "converged" else int(value)
    raise ValueError(f"{value!r} is not valid. Give a positive whole number, or 'converged'")


def one_or_more(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _distinct(values: list[Any]) -> list[Any]:
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f"{value!r} is listed twice. List it once")
        seen.add(value)
    return values


Whole = Annotated[int, BeforeValidator(_not_a_truth_value)]
Number = Annotated[float, BeforeValidator(_not_a_truth_value)]
Count = Annotated[Whole, Field(ge=1)]
Seed = Annotated[Whole, Field(ge=0, lt=2**63)]
Positive = Annotated[Number, Field(gt=0)]
Name = Annotated[str, AfterValidator(_safe_name)]
Iterations = Annotated[int | str | list[int | str], BeforeValidator(_iterations)]
RuleName = Annotated[str, BeforeValidator(lambda given: Rule.of(given).name)]
Distinct = AfterValidator(_distinct)
Rules = Annotated[list[RuleName], BeforeValidator(one_or_more), Field(min_length=1), Distinct]
