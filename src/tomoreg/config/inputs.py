"""The sections that say what is imaged and how: the grid, the survey, the coverages and the models."""

from typing import Annotated, Literal

from pydantic import Field, field_validator, model_validator

from tomoreg.config.fields import Count, Distinct, Number, Positive, Section, Seed

Wavelengths = Annotated[list[Positive], Field(min_length=1), Distinct]


class GridSettings(Section):
    shape: list[Count] = Field(default=[64, 64, 64], min_length=2, max_length=3)
    box: list[tuple[Number, Number]] | None = None

    @model_validator(mode="after")
    def _box_fits(self) -> "GridSettings":
        if self.box is not None and len(self.box) != len(self.shape):
            raise ValueError(
                f"box has {len(self.box)} ranges but shape has {len(self.shape)} sizes. "
                "Give one range an axis"
            )
        if any(first == last for first, last in self.box or ()):
            raise ValueError("box has a range of no length. Give the two outer edges of each axis")
        return self


class RandomSurvey(Section):
    kind: Literal["random"] = "random"
    pairs: Count = 100
    seed: Seed = 0
    wavelengths: Wavelengths = Field(default=[0.5, 0.2, 0.08, 0.04, 0.025])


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


class TableSurvey(TableOptions):
    kind: Literal["table"] = "table"
    path: str
    wavelengths: Wavelengths | None = None
    vertical: Literal["depth", "elevation"] | None = None


class MatrixSurvey(Section):
    kind: Literal["matrix"] = "matrix"
    path: str
    order: str
    variable: str | None = None


class Coverage(Section):
    remove_pairs: Seed = 0
    around: tuple[Number, Number, Number] | None = None

    @model_validator(mode="after")
    def _has_a_centre(self) -> "Coverage":
        if self.remove_pairs and self.around is None:
            raise ValueError("remove_pairs needs the hole's centre. Add `around: [x, y, z]`")
        return self


class Checkerboard(Section):
    kind: Literal["checkerboard"] = "checkerboard"
    block: Count = 8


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


class Measured(TableOptions):
    """Travel times: those of the survey's table, or of the table at `path` in the same order."""

    kind: Literal["measured"] = "measured"
    path: str | None = None
    error: Positive | None = None
    background: Literal["fit"] | Positive = "fit"
    folds: Annotated[Count, Field(ge=2, le=100)] = 5
    tuning: Literal["discrepancy", "cross-validation"] = "discrepancy"


SurveySettings = Annotated[RandomSurvey | TableSurvey | MatrixSurvey, Field(discriminator="kind")]
ModelSettings = Annotated[Checkerboard | SaltDome | FileModel | Measured, Field(discriminator="kind")]
