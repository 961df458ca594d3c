"""True models."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from tomoreg.config.fields import Count, Number, Positive, Section, Seed, Whole
from tomoreg.config.measured import Measured
from tomoreg.config.simulation import GivenData


class TrueModel(Section):
    data: GivenData | None = None


class Checkerboard(TrueModel):
    kind: Literal["checkerboard"] = "checkerboard"
    block: Count = 8
    offset: tuple[Whole, Whole, Whole] = (0, 0, 0)


class SaltDome(TrueModel):
    kind: Literal["salt_dome"] = "salt_dome"
    seed: Seed = 0
    contrast: Number = 1.0
    second_contrast: Number = 0.0
    background: Annotated[Number, Field(ge=0)] = 0.1
    smoothing: Annotated[Positive, Field(le=64)] = 4.0

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not (self.contrast or self.second_contrast or self.background):
            raise ValueError(
                "`contrast` and `background` are both 0, which leaves no model. Raise one of them"
            )
        return self


class SaltRecipe(Section):
    threshold: Number
    seed: Seed = 0
    background: Annotated[Number, Field(ge=0)] = 0.1
    smoothing: Positive = 4.0


class FileModel(TrueModel):
    """`models/from_file.py` checks the values against the file."""

    kind: Literal["file"] = "file"
    path: str
    variable: str | None = None
    format: str | None = None
    axes: str | None = None
    shape: list[Count] | None = None
    dtype: str | None = None
    order: str | None = None
    crop: dict[str, tuple[Number, Number]] | None = None
    missing: Number | None = None
    fill: Literal["nearest", "layer-mean"] | Number | None = None
    perturbation: Literal["mean", "layer-mean"] | Number | None = None
    salt: SaltRecipe | None = None


ModelSettings = Annotated[Checkerboard | SaltDome | FileModel | Measured, Field(discriminator="kind")]
