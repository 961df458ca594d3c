"""A study's cells, grouped by the data that they share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tomoreg.analysis.metric_names import CV_MISFIT

Study = Mapping[str, Any]
Cell = Mapping[str, Any]


@dataclass(frozen=True)
class Experiment:
    """The methods run on one model and coverage. They see the same noise, so they can be compared."""

    model: str
    coverage: str
    cells: tuple[Cell, ...]
    metric: str  # what its methods are ranked and tested on

    @property
    def title(self) -> str:
        return f"{self.model}, coverage {self.coverage}"

    @property
    def measured(self) -> bool:
        return bool(self.cells[0]["measured"])

    @property
    def methods(self) -> list[str]:
        return [cell["method"] for cell in self.cells]

    @property
    def several_seeds(self) -> bool:
        return any(len(cell["seeds"]) > 1 for cell in self.cells)

    def shown_seed(self, cell: Cell) -> int:
        """The seed that pictures show: the first that all methods share, else the cell's own first."""
        shared = (seed for seed in self.cells[0]["seeds"] if all(seed in c["seeds"] for c in self.cells))
        return int(next(shared, cell["seeds"][0]))


def experiments(study: Study) -> list[Experiment]:
    groups: dict[tuple[str, str], list[Cell]] = {}
    for cell in study["cells"]:
        groups.setdefault((cell["model"], cell["coverage"]), []).append(cell)
    metric = study["config"]["statistics"]["metric"]
    return [
        Experiment(model, coverage, tuple(cells), CV_MISFIT if cells[0]["measured"] else metric)
        for (model, coverage), cells in groups.items()
    ]
