"""How synthetic data are made."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tomoreg.config.fields import Count, Number, Section
from tomoreg.config.tables import PositionTable

_OF_THE_NOISE = ("distribution", "degrees_of_freedom", "proportional", "shared", "shared_by")


class Simulation(Section):
    refine: Annotated[Count, Field(le=64)] = 1
    target: Literal["noise", "total"] | None = None  # None is the total, or a table's own errors
    distribution: Literal["gaussian", "student"] = "gaussian"
    degrees_of_freedom: Annotated[Number, Field(ge=1)] = 3.0
    proportional: bool = False
    shared: Annotated[Number, Field(ge=0, le=1)] = 0.0
    shared_by: Literal["pair", "source", "receiver", "station"] = "pair"
    file: str | None = None

    @model_validator(mode="after")
    def _every_key_has_an_effect(self) -> Self:
        changed = self.model_dump(exclude_defaults=True)
        for key in (key for key in _OF_THE_NOISE if self.file and key in changed):
            raise ValueError(f"`file` makes the noise itself, so `{key}` has no effect. Keep one of them")
        if "degrees_of_freedom" in changed and self.distribution != "student":
            raise ValueError("Gaussian noise has no `degrees_of_freedom`. Add `distribution: student`")
        if "shared_by" in changed and "shared" not in self.model_fields_set:
            raise ValueError("`shared_by` needs the share of the variance. Add one, as in `shared: 0.5`")
        return self


class GivenData(PositionTable):
    """A true model's data, as another program has computed them."""

    add_noise: bool = True
