"""True models."""

from typing import Annotated, Literal

from pydantic import Field

from tomoreg.config.fields import Count, Number, Positive, Section, Seed, Whole
from tomoreg.config.measured import Measured


class Checkerboard(Section):
    kind: Literal["checkerboard"] = "checkerboard"
    block: Count = 8
    offset: tuple[Whole, Whole, Whole] = (0, 0, 0)


class SaltDome(Section):
    kind: Literal["salt_dome"] = "salt_dome"
    seed: Seed = 0


class SaltRecipe(Section):
    threshold: Number
    seed: Seed = 0
    background: Annotated[Number, Field(ge=0)] = 0.1
    smoothing: Positive = 4.0


class FileModel(Section):
    """`models/from_file.py` checks the values against the file."""

    kind: Literal["file"] = "file"
    path: str
    variable: str | None = None
    format: str | None = None
    axes: str | None = None
    shape: list[Count] | None = None
    dtype: str | None = None
    order: str | None = None
    crop: dict[Literal["x", "y", "z"], tuple[Number, Number]] | None = None
    missing: Number | None = None
    fill: Literal["nearest", "layer-mean"] | Number | None = None
    perturbation: Literal["mean", "layer-mean"] | Number | None = None
    salt: SaltRecipe | None = None


ModelSettings = Annotated[Checkerboard | SaltDome | FileModel | Measured, Field(discriminator="kind")]
