"""One line for each experiment: the winner, the runner-up, and whether the lead is real."""

from dataclasses import dataclass

from tomoreg.report.ranking import Ranking
from tomoreg.typesetting.wording import WITHHELD, holm_equation, listing


@dataclass(frozen=True)
class Line:
    winner: tuple[str, str] | None  # a method's name and its score
    runner_up: tuple[str, str] | None
    answer: str  # a word or two, which `reason` explains
    reason: str

    @property
    def is_real(self) -> bool:
        return self.answer == "Yes"


def _tested_over(ranking: Ranking) -> str:
    best = ranking.ranked[0]
    if ranking.experiment.measured:
        return "over the folds"
    sources = best.varied.split(", ")
    return f"over {best.n_seeds} draws of " + (listing(sources) if sources[1:] else f"the {sources[0]} alone")


def _untested(ranking: Ranking) -> str:
    if not ranking.experiment.measured and not ranking.experiment.several_seeds:
        return "one seed allows no test" + "; set `seeds: 20`" * bool(ranking.experiment.noise)
    return "these runs allow no test"


def _lead(ranking: Ranking) -> tuple[str, str]:
    best, second, *others = ranking.ranked
    if not (pair := ranking.test(best, second)):
        return "Not tested", _untested(ranking)
    evidence = f"{holm_equation(pair.p_holm)} {_tested_over(ranking)}"
    if pair.equivalent:
        return "Too small to matter" if pair.better else "No", f"within {ranking.margin(pair)}; {evidence}"
    if not pair.better:
        return "Not shown", "the two lie on opposite sides of the ideal" if pair.significant else evidence
    if undecided := [row.method for row in others if not ((test := ranking.test(best, row)) and test.better)]:
        evidence += f"; not shown over {listing(undecided)}"
    if ranking.fails_for_new_shots(pair):
        evidence += f"; not shown for {ranking.new_shots}"
    return "Yes", evidence


def overview(ranking: Ranking) -> Line:
    if not ranking.ranked:
        if ranking.without_verdict:
            return Line(None, None, f"No verdict {WITHHELD}", "the warnings below say why")
        return Line(None, None, "No ranking", "the metric is undefined here")
    winner, *rivals = ((ranking.name(row), ranking.value(row)) for row in ranking.ranked)
    if rivals:
        answer, reason = _lead(ranking)
    else:
        answer, reason = "Nothing to compare", "only this method is ranked"
    if ranking.without_verdict:
        reason += f"; no verdict on {listing(ranking.without_verdict)}"
    if ranking.experiment.tuning == "best" or ranking.is_led_by_a_sweep:
        reason += "; tuned with hindsight"
    return Line(winner, rivals[0] if rivals else None, answer, reason)
