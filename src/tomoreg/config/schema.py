"""The whole config. Its defaults are the paper's study."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, field_serializer, field_validator, model_validator

from tomoreg.analysis.metric_names import metrics_of, ranks_by_uncertainty
from tomoreg.config.fields import (
    Count,
    Distinct,
    Iterations,
    Name,
    Number,
    Positive,
    Rules,
    Section,
    Seed,
    one_or_more,
)
from tomoreg.config.figures import FigureSettings
from tomoreg.config.measured import InversionSettings
from tomoreg.config.models import ModelSettings
from tomoreg.config.simulation import Simulation
from tomoreg.config.surveys import Coverage, GridSettings, RandomSurvey, SurveySettings
from tomoreg.errors import nearest

MAX_JOBS = 200_000
SOURCES_OF_VARIATION = ("noise", "geometry", "model")

_LINEAR = ["l2", "laplacian"]
_NONLINEAR = ["l1-haar", "l1-d4", "l1-dt", "l0-haar", "l0-d4", "l0-dt", "tv"]
DEFAULTS: dict[str, Any] = {
    "grid": {},
    "survey": {"kind": "random"},
    "methods": {},
    "metrics": {},
    "statistics": {},
    "inversion": {},
    "simulation": {},
    "figures": {},
    "coverages": {"full": {}, "hole": {"remove_pairs": 800, "around": [0.24, -0.7, -0.23]}},
    "models": {"checkerboard": {"kind": "checkerboard"}, "salt": {"kind": "salt_dome"}},
    "experiments": [
        {"model": "checkerboard", "methods": [*_LINEAR, "l1-haar", "l0-haar", "tv"]},
        {"model": "salt", "methods": _LINEAR},
        {"model": "salt", "methods": _NONLINEAR, "iterations": 1000},
        {"model": "salt", "coverage": "hole", "methods": _LINEAR + _NONLINEAR},
    ],
}


class Variant(Section):
    """A named method: a registered penalty or a user's file, with its options."""

    penalty: str | None = None
    file: str | None = None
    wavelet: str | None = None
    iterations: Iterations | None = None
    options: dict[str, Any] = Field(default={})

    @model_validator(mode="after")
    def _has_one_source(self) -> "Variant":
        if (self.penalty is None) == (self.file is None):
            raise ValueError("give exactly one of `penalty` (such as tv or l1) and `file` (a Python file)")
        return self


class Experiment(Section):
    model: Name
    coverage: Name = "full"
    methods: Annotated[list[Name], Field(min_length=1), Distinct]
    iterations: Iterations = 100
    tuning: Rules | None = None  # None is the discrepancy principle, or a measured model's own rule


class Statistics(Section):
    metric: str = "error_percent"
    alpha: Annotated[Positive, Field(lt=1)] = 0.05
    margin: Positive | None = None


class OwnMetric(Section):
    """A function in a user's file. The file's path alone is short for `{file: path}`."""

    file: str
    best: Literal["lowest", "highest"] | Number = "lowest"

    @model_validator(mode="before")
    @classmethod
    def _from_a_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value


class Config(Section):
    title: str | None = None  # of the report; None names the data or the models
    output: str = "results"
    seeds: Annotated[list[Seed], Field(min_length=1), Distinct] = Field([0])
    vary: Annotated[list[str], Field(min_length=1), Distinct] = Field(["noise"])
    noise: Annotated[list[Positive], Field(min_length=1), Distinct] = Field([0.1])
    tolerance: Annotated[Positive, Field(lt=1)] | None = None  # None is each method's own
    threads: Count | None = None
    spectrum: bool | Literal["auto"] = "auto"
    grid: GridSettings = GridSettings()
    survey: SurveySettings = RandomSurvey()
    coverages: dict[Name, Coverage]
    models: dict[Name, ModelSettings]
    methods: dict[Name, Variant] = Field(default={})
    experiments: list[Experiment] = Field(min_length=1)
    metrics: dict[Name, OwnMetric] = Field(default={})
    statistics: Statistics = Statistics()
    inversion: InversionSettings = InversionSettings()
    simulation: Simulation = Simulation()
    uncertainty: bool | Literal["auto"] = "auto"  # auto is for measured data, and for a metric that needs it
    point_spread: list[list[Number]] = Field(default=[])
    depth_to_velocity: Annotated[list[Positive], Distinct] = Field(default=[])
    figures: FigureSettings = FigureSettings()

    @model_validator(mode="after")
    def _ranks_by_a_known_metric(self) -> "Config":
        metric, known = self.statistics.metric, metrics_of({"metrics": self.metrics, "uncertainty": True})
        if metric not in known:
            raise ValueError(f"statistics.metric: unknown metric '{metric}'. {nearest(metric, known)}")
        if self.uncertainty is False and ranks_by_uncertainty(
            self.model_dump(include={"statistics", "metrics"})
        ):
            raise ValueError(
                f"statistics.metric: {metric} scores the uncertainty, which `uncertainty: false` turns off. "
                "Remove that key, or rank by another metric"
            )
        return self

    @field_validator("output")
    @classmethod
    def _plain_folder(cls, output: str) -> str:
        # Snakemake reads braces as wildcards, and cluster commands pass log paths through a shell.
        if not output.strip() or re.search(r"""[{}$`"';&|<>*?!\\\x00-\x1f]|^[~\s-]|\s$""", output):
            raise ValueError(
                f"{output!r} is empty, or has a character that a shell would misread. Give a plain path"
            )
        return output

    @field_validator("vary", "noise", mode="before")
    @classmethod
    def _one_means_a_list_of_one(cls, value: Any) -> Any:
        return one_or_more(value)

    @field_validator("uncertainty", mode="wrap")
    @classmethod
    def _auto_or_a_truth_value(cls, given: Any, checked: Callable[[Any], Any]) -> Any:
        try:
            return checked(given)
        except ValidationError:
            raise ValueError(f"{given!r} is not valid. Give auto, true or false") from None

    @field_validator("depth_to_velocity", mode="before")
    @classmethod
    def _none_one_or_more(cls, velocities: Any) -> Any:
        if isinstance(velocities, Iterable) and not isinstance(velocities, str | Mapping):
            return list(velocities)
        return [] if velocities is None else [velocities]

    @field_validator("point_spread", mode="before")
    @classmethod
    def _a_list_of_points(cls, points: Any) -> Any:
        """A single point stands for a list of one."""
        if not isinstance(points, list | None):
            raise ValueError(f"{points!r} is no list of points. Write them as in [[20, -5], [40, -10]]")
        return [points] if points and not any(isinstance(point, list) for point in points) else points or []

    @field_validator("vary")
    @classmethod
    def _known_sources(cls, sources: list[str]) -> list[str]:
        for source in sources:
            if source not in SOURCES_OF_VARIATION:
                raise ValueError(f"'{source}' cannot vary. {nearest(source, SOURCES_OF_VARIATION)}")
        return sorted(sources, key=SOURCES_OF_VARIATION.index)

    @field_serializer("noise")
    def _a_single_level_is_a_number(self, levels: list[float]) -> float | list[float]:
        return levels[0] if len(levels) == 1 else sorted(levels)

    @field_validator("seeds", mode="before")
    @classmethod
    def _count_means_range(cls, seeds: Any) -> Any:
        if isinstance(seeds, list):
            return seeds
        if not re.fullmatch(r"\d+", str(seeds)) or int(seeds) == 0:
            raise ValueError(f"{seeds!r} is not valid. Give a positive count, or a list of seeds")
        if int(seeds) > MAX_JOBS:
            raise ValueError(too_many_jobs(int(seeds)))
        return list(range(int(seeds)))


def too_many_jobs(count: int) -> str:
    return (
        f"at least {count:,} jobs are past the limit of {MAX_JOBS:,}; Snakemake alone would need about "
        f"{count * 25 // 10**6:,} GB of memory. Use fewer seeds or methods, or split the study"
    )
