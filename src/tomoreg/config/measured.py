"""Measured data, which stand where a true model would."""

from typing import Annotated, Literal

from pydantic import Field

from tomoreg.config.fields import Count, Positive
from tomoreg.config.tables import TableOptions


class Measured(TableOptions):
    """Travel times: those of the survey's table, or of the table at `path` in the same order."""

    kind: Literal["measured"] = "measured"
    path: str | None = None
    error: Positive | None = None
    background: Literal["fit"] | Positive = "fit"
    folds: Annotated[Count, Field(ge=2, le=100)] = 5
    tuning: Literal["discrepancy", "cross-validation"] = "discrepancy"
