"""A study's cells, grouped by the data that they share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tomoreg.analysis.metric_names import CV_MISFIT

Study = Mapping[str, Any]
Cell = Mapping[str, Any]


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


@dataclass(frozen=True)
class Experiment:
    """The methods run on one model, coverage and noise level. They share each seed's draw."""

    model: str
    coverage: str
    noise: float | None  # None for measured data
    cells: tuple[Cell, ...]
    config: Mapping[str, Any]

    @property
    def key(self) -> dict[str, Any]:
        """The values that pick this experiment's rows out of a table."""
        names: dict[str, Any] = {"model": self.model, "coverage": self.coverage}
        return names if self.noise is None else names | {"noise": self.noise}

    @property
    def one_of_several_levels(self) -> bool:
        return self.noise is not None and isinstance(self.config["noise"], list)

    @property
    def level_suffix(self) -> str:
        return f", {percent(self.noise)} noise" if self.noise and self.one_of_several_levels else ""

    @property
    def title(self) -> str:
        return f"{self.model}, coverage {self.coverage}{self.level_suffix}"

    @property
    def measured(self) -> bool:
        return bool(self.cells[0]["measured"])

    @property
    def metric(self) -> str:
        """What the methods are ranked and tested on."""
        return CV_MISFIT if self.measured else str(self.config["statistics"]["metric"])

    @property
    def methods(self) -> list[str]:
        return [cell["method"] for cell in self.cells]

    @property
    def several_seeds(self) -> bool:
        return any(len(cell["seeds"]) > 1 for cell in self.cells)

    def varies(self, source: str) -> bool:
        return self.several_seeds and source in self.config["vary"]

    @property
    def shown_seed(self) -> int:
        """The seed that pictures show. The methods of an experiment all run the same seeds."""
        return int(min(set.intersection(*(set(cell["seeds"]) for cell in self.cells))))


def experiments(study: Study) -> list[Experiment]:
    groups: dict[tuple[str, str, float | None], list[Cell]] = {}
    for cell in study["cells"]:
        noise = None if cell["measured"] else cell.get("noise", study["config"]["noise"])
        groups.setdefault((cell["model"], cell["coverage"], noise), []).append(cell)
    return [Experiment(*key, tuple(cells), study["config"]) for key, cells in groups.items()]


def level_series(study: Study) -> list[list[Experiment]]:
    """The experiments that differ only in their noise, by rising level."""
    series: dict[tuple[str, str], list[Experiment]] = {}
    for experiment in experiments(study):
        if experiment.one_of_several_levels:
            series.setdefault((experiment.model, experiment.coverage), []).append(experiment)
    return [sorted(levels, key=lambda experiment: experiment.noise or 0) for levels in series.values()]
