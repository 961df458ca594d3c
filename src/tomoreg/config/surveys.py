"""The grid, the survey and its coverages."""

from typing import Annotated, Literal

from pydantic import AliasChoices, BeforeValidator, Field, model_validator

from tomoreg.config.fields import Count, Distinct, Number, Positive, Section, Seed, one_or_more
from tomoreg.config.tables import PickOptions, PositionTable
from tomoreg.validation import box_mismatch

Wavelengths = Annotated[list[Positive], Field(min_length=1), Distinct]


class GridSettings(Section):
    shape: list[Count] = Field(default=[64, 64, 64], min_length=2, max_length=3)
    box: list[tuple[Number, Number]] | None = Field(default=None, min_length=2, max_length=3)

    @property
    def given_shape(self) -> list[int] | None:
        """The shape that the user set, or None if the physics is to choose it."""
        return self.shape if "shape" in self.model_fields_set else None

    @model_validator(mode="after")
    def _box_fits(self) -> "GridSettings":
        if self.given_shape and (mismatch := box_mismatch(self.shape, self.box)):
            raise ValueError(mismatch)
        if any(first == last for first, last in self.box or ()):
            raise ValueError("box has a range of no length. Give the two outer edges of each axis")
        return self


class RandomSurvey(Section):
    kind: Literal["random"] = "random"
    pairs: Count = 100
    seed: Seed = 0
    wavelengths: Wavelengths = Field(default=[0.5, 0.2, 0.08, 0.04, 0.025])


class TableSurvey(PickOptions):
    kind: Literal["table"] = "table"
    path: str
    wavelengths: Wavelengths | None = None
    vertical: Literal["depth", "elevation", "none"] | None = None
    layout: Literal["surface", "cross-hole", "mixed", "plan"] | None = None
    phase: Annotated[list[str], BeforeValidator(one_or_more), Field(min_length=1)] | None = None
    rays: str | None = None  # a name in physics/registry.py
    ground: str | None = None
    cell: Positive | None = None
    cell_km: Positive | None = None
    # Labels for a table that does not state its units. Nothing is converted.
    length_unit: str | None = None
    time_unit: str | None = None
    # For synthetic models that are patterns or perturbations, where the physics needs a velocity.
    velocity: Positive | str | None = Field(None, union_mode="left_to_right")
    contrast: Annotated[Positive, Field(lt=1)] = 0.1


class MatrixSurvey(Section):
    kind: Literal["matrix"] = "matrix"
    path: str
    order: str | None = None
    variable: str | None = None
    cells: PositionTable | None = None  # the centres of an irregular mesh

    @model_validator(mode="after")
    def _places_its_columns(self) -> "MatrixSurvey":
        if (self.order is None) == (self.cells is None):
            raise ValueError(
                "say where the matrix's columns lie with one key: `order` on a regular grid, as in "
                "`order: C`, or else `cells`, a table of an irregular mesh's centres"
            )
        return self


class OperatorSurvey(Section):
    kind: Literal["operator"] = "operator"
    path: str = Field(validation_alias=AliasChoices("file", "path"))


class Coverage(Section):
    remove_pairs: Seed = 0
    around: tuple[Number, Number, Number] | None = None

    @model_validator(mode="after")
    def _has_a_centre(self) -> "Coverage":
        if self.remove_pairs and self.around is None:
            raise ValueError("remove_pairs needs the hole's centre. Add `around: [x, y, z]`")
        return self


SurveySettings = Annotated[
    RandomSurvey | TableSurvey | MatrixSurvey | OperatorSurvey, Field(discriminator="kind")
]
