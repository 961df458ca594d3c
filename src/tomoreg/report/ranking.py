"""One experiment's methods in order, with their intervals and ties, as the opening picture shows them."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from tomoreg.analysis.csv_files import rows_of
from tomoreg.analysis.experiments import Experiment
from tomoreg.analysis.metric_names import describe, distance
from tomoreg.typesetting import wording
from tomoreg.typesetting.means import marks, mean_text, misfit_unit

_PADDING = 0.08  # of the range of the intervals, at each end of the axis


@dataclass(frozen=True)
class Row:
    """Places along the axis are in percent of its length."""

    name: str
    value: str
    against_leader: str
    withheld: bool
    mean: float
    low: float
    high: float


class Ranking:
    """Its methods are rows of `cell_means`, and its pairs rows of `significance.csv`."""

    def __init__(self, experiment: Experiment, means: pd.DataFrame, pairs: pd.DataFrame) -> None:
        self.experiment, self.metric = experiment, experiment.metric
        every = rows_of(means, **experiment.key, metric=self.metric)
        self.without_verdict = list(every["method"][every["no_verdict"] != ""])  # a failed run has no score
        own = every.dropna(subset="mean")
        self.misfit_unit = misfit_unit(own)
        scored: list[Any] = list(own.itertuples())
        self.withheld = [row for row in scored if row.no_verdict]
        self.ranked = sorted(
            (row for row in scored if not row.no_verdict),
            key=lambda row: distance(row.mean, experiment.ideal),
        )
        self.pairs: list[Any] = list(rows_of(pairs, **experiment.key).itertuples())
        self.tested = {frozenset((p.method_a, p.method_b)): p for p in self.pairs if math.isfinite(p.p_value)}

    @staticmethod
    def name(row: Any) -> str:
        return str(row.method) + marks(row)

    def value(self, row: Any) -> str:
        return mean_text(row) + wording.unit(self.metric, self.misfit_unit)

    def test(self, first: Any, second: Any) -> Any:
        """The test of this pair, or None if none was made."""
        return self.tested.get(frozenset((first.method, second.method)))

    def margin(self, pair: Any) -> str:
        return wording.margin_text(pair.margin, self.metric, self.misfit_unit)

    @property
    def criterion(self) -> str:
        return describe(self.metric)

    @property
    def alpha(self) -> float:
        return float(self.experiment.config["statistics"]["alpha"])

    @property
    def new_shots(self) -> str:
        """What a measured survey would add if it were extended: new shots, stations or events."""
        return "new " + next(
            (kind for kind in ("stations", "events") if kind in self.ranked[0].holds_for), "shots"
        )

    def fails_for_new_shots(self, pair: Any) -> bool:
        """Whether the test that takes each shot or station as one sample was made, and shows no lead."""
        return bool(pair.p_new_shots_holm >= self.alpha)

    @property
    def is_led_by_a_sweep(self) -> bool:
        return any(
            cell["method"] == self.ranked[0].method and cell.get("sweep") for cell in self.experiment.cells
        )

    @property
    def heading(self) -> str:
        return wording.heading(self.metric, self.misfit_unit)

    @property
    def ties(self) -> list[tuple[int, int]]:
        """The first and last place of each longest run of methods in which no pair was shown to differ."""

        def tied(first: int, last: int) -> bool:
            tests = (self.test(*two) for two in combinations(self.ranked[first : last + 1], 2))
            return all(test and not test.significant for test in tests)

        runs: list[tuple[int, int]] = []
        for first in range(len(self.ranked)):
            last = first
            while last + 1 < len(self.ranked) and tied(first, last + 1):
                last += 1
            if last > first and (not runs or last > runs[-1][1]):
                runs.append((first, last))
        return runs

    def _against_leader(self, row: Any) -> str:
        if row.no_verdict or not (pair := self.test(self.ranked[0], row)):
            return ""
        order = 1 if pair.method_a == row.method else -1
        own, leaders = map(wording.share_text, [pair.share_won_a, pair.share_won_b][::order])
        gap = order * pair.mean_difference
        least = wording.difference_decimals(self.metric, pair.margin, 1)
        size = wording.estimate(gap, pair.ci_low, pair.ci_high, least)
        draws = "folds" if self.experiment.measured else "draws"
        parts = [
            f"{'+' * (not size.startswith('−'))}{size} {pair.unit}".rstrip(),
            f"won {own} of {draws} ({self.ranked[0].method} {leaders})",
            wording.holm_equation(pair.p_holm),
        ]
        if pair.equivalent:
            parts.append(f"within {self.margin(pair)}")
        elif not pair.significant:
            parts.append("no difference shown")
        return " · ".join(parts)

    @cached_property
    def _limits(self) -> tuple[float, float]:
        ends = [[row.mean, row.ci_low, row.ci_high] for row in self.ranked + self.withheld]
        low, high = float(np.nanmin(ends)), float(np.nanmax(ends))
        padding = _PADDING * (high - low if high - low > 1e-9 * abs(high) else abs(high) or 1)
        return low - padding, high + padding

    def _place(self, value: float) -> float:
        low, high = self._limits
        return round(100 * (value - low) / (high - low), 2)

    @property
    def ticks(self) -> dict[str, float]:
        low, high = self._limits
        values = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high)
        return {
            f"{value:z.6g}".replace("-", "−"): self._place(value) for value in values if low < value < high
        }

    @property
    def rows(self) -> list[Row]:
        rows = []
        for row in self.ranked + self.withheld:
            places = map(self._place, np.nan_to_num([row.mean, row.ci_low, row.ci_high], nan=row.mean))
            texts = self.name(row), self.value(row), self._against_leader(row)
            rows.append(Row(*texts, bool(row.no_verdict), *places))
        return rows
