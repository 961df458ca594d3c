"""A study's experiments. A `Cell` is one method in one experiment."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tomoreg.analysis.metric_names import CV_MISFIT, ideal, metrics_of
from tomoreg.fitting.rules import Rule
from tomoreg.physics.subject import subject

Study = Mapping[str, Any]
Cell = Mapping[str, Any]


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


@dataclass(frozen=True)
class Experiment:
    """The methods run on one model, coverage and noise level, under one rule. They share each seed's draw."""

    model: str
    coverage: str
    noise: float | None  # None for measured data
    tuning: str  # the rule's name
    cells: tuple[Cell, ...]
    config: Mapping[str, Any]
    one_of_several_rules: bool = False

    @property
    def key(self) -> dict[str, Any]:
        """The values that pick this experiment's rows out of a table."""
        names: dict[str, Any] = {"model": self.model, "coverage": self.coverage, "tuning": self.tuning}
        return names if self.noise is None else names | {"noise": self.noise}

    @property
    def one_of_several_levels(self) -> bool:
        return self.noise is not None and isinstance(self.config["noise"], list)

    @property
    def level_suffix(self) -> str:
        return f", {percent(self.noise)} noise" if self.noise and self.one_of_several_levels else ""

    @property
    def rule(self) -> Rule:
        return Rule.of(self.tuning)

    @property
    def further_rule(self) -> str:
        """The rule's name, unless it is the model's default one."""
        return str(self.cells[0].get("further_rule", ""))

    @property
    def rule_suffix(self) -> str:
        """The rule's part of the title, which is empty for the usual rule on its own."""
        is_usual = self.tuning in ("discrepancy", "cross-validation") and not self.further_rule
        return "" if is_usual and not self.one_of_several_rules else f", {self.rule.title}"

    @property
    def facts(self) -> Mapping[str, Any]:
        """What a table of paths says of its wave and its periods."""
        return self.cells[0].get("facts", {})

    @property
    def periods(self) -> list[float]:
        """The periods that are inverted one by one. The list is empty unless there are several."""
        return self.cells[0].get("periods", [])

    @property
    def subject_suffix(self) -> str:
        return f", {subject(self.facts)}" if self.facts else ""

    @property
    def data_title(self) -> str:
        """What the experiments that differ only in their rule have in common."""
        coverage = "" if self.measured and self.coverage == "full" else f", coverage {self.coverage}"
        return f"{self.model}{coverage}{self.subject_suffix}{self.level_suffix}"

    @property
    def title(self) -> str:
        return self.data_title + self.rule_suffix

    @property
    def sweeps(self) -> dict[str, list[Cell]]:
        """The cells of each method that is swept, by its name in the config."""
        found: dict[str, list[Cell]] = {}
        for cell in (cell for cell in self.cells if cell.get("sweep")):
            found.setdefault(cell["sweep"]["of"], []).append(cell)
        return found

    @property
    def measured(self) -> bool:
        return bool(self.cells[0]["measured"])

    @property
    def metric(self) -> str:
        """What the methods are ranked and tested on."""
        return CV_MISFIT if self.measured else str(self.config["statistics"]["metric"])

    @property
    def metrics(self) -> tuple[str, ...]:
        return (CV_MISFIT,) if self.measured else metrics_of(self.config)

    @property
    def ideal(self) -> float:
        return ideal(self.metric, self.config)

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


def experiments(study: Study, cells: str = "cells") -> list[Experiment]:
    """The study's experiments, grouped by their data. `cells="curves"` groups its curves instead."""
    groups: dict[tuple[str, str, float | None], dict[str, list[Cell]]] = {}
    for cell in study.get(cells, ()):
        noise = None if cell["measured"] else cell.get("noise", study["config"]["noise"])
        by_rule = groups.setdefault((cell["model"], cell["coverage"], noise), {})
        by_rule.setdefault(cell.get("tuning", Rule().name), []).append(cell)
    return [
        Experiment(*key, rule, tuple(own), study["config"], len(by_rule) > 1)
        for key, by_rule in groups.items()
        for rule, own in by_rule.items()
    ]


def level_series(study: Study) -> list[list[Experiment]]:
    """The experiments that differ only in their noise, by rising level."""
    series: dict[tuple[str, ...], list[Experiment]] = {}
    for experiment in experiments(study):
        if experiment.one_of_several_levels:
            series.setdefault((experiment.model, experiment.coverage, experiment.tuning), []).append(
                experiment
            )
    return [sorted(levels, key=lambda experiment: experiment.noise or 0) for levels in series.values()]


def rule_series(study: Study) -> dict[str, list[Experiment]]:
    """The experiments that differ only in their rule, by their `data_title`."""
    series: dict[str, list[Experiment]] = {}
    for experiment in experiments(study):
        series.setdefault(experiment.data_title, []).append(experiment)
    return series
