"""What the top of the page says of each experiment: its ranking, its answers, its warnings and its notes."""

from typing import Any

import pandas as pd

from tomoreg.analysis.csv_files import rows_of
from tomoreg.analysis.experiments import Study, rule_series
from tomoreg.analysis.statistics import mean_interval
from tomoreg.figures.captions import ALONE
from tomoreg.figures.catalog import (
    curve_groups,
    curves_title,
    experiment_group,
)
from tomoreg.figures.results import Results
from tomoreg.physics.sensors import statics_of
from tomoreg.physics.table_data import without_repeats
from tomoreg.report import advice, caveats, measured
from tomoreg.report.overview import overview
from tomoreg.report.ranking import Ranking
from tomoreg.report.rules import across_rules
from tomoreg.report.sentences import (
    against_paper,
    as_loaded,
    best_of_sweeps,
    estimates,
    modelling_error,
    noise_found,
    verdict,
)
from tomoreg.report.thumbnails import thumbnails
from tomoreg.typesetting.means import withheld_notes


def with_intervals(results: Results, means: pd.DataFrame) -> pd.DataFrame:
    """The means of one experiment. A measured one has a single run, so its intervals are over the folds."""
    own = rows_of(means, **results.experiment.key)
    if not results.experiment.measured:
        return own
    ends = [mean_interval(method.summary["fold_misfit"].values, folds=True)[1:] for method in results.methods]
    return own.assign(ci_low=[low for low, _ in ends], ci_high=[high for _, high in ends])


def _shown_method(results: Results, ranking: Ranking) -> str | None:
    """The leading one. Where none leads, the first that has a result."""
    names = [row.method for row in ranking.ranked] or [m.name for m in results.methods if m.has_result]
    return next(iter(names), None)


def _depths(results: Results, name: str | None) -> list[str]:
    if not name or (results.physics.stores_operator and not results.experiment.measured):
        return []
    from tomoreg.report.interfaces import depths  # on demand: it is slow to import

    return depths(results, name)


def _answers(results: Results, ranking: Ranking, name: str | None) -> dict[str, list[str]]:
    """What measured data open with, by heading."""
    from tomoreg.report.trust import trust  # on demand: it is slow to import

    answers = {"Method to use": [advice.method_to_use(results, ranking)]}
    if name:
        answers["Fit"] = [advice.fit(results, name)]
        answers["How far to trust it"] = trust(results, name, leads=bool(ranking.ranked))
    return answers


def opening(results: Results, ranking: Ranking, runs: pd.DataFrame, means: pd.DataFrame) -> dict[str, Any]:
    """One experiment at the top of the page. Measured data open with the leading method's section or map."""
    experiment, shown = results.experiment, _shown_method(results, ranking)
    own, group = rows_of(means, **experiment.key), experiment_group(experiment)
    section: dict[str, Any] = {
        "title": experiment.title,
        "measured": experiment.measured,
        "data": f"{own['n_data'].max():,} {advice.noun_of_data(results) if experiment.measured else 'data'}",
        "line": overview(ranking),
        "verdict": verdict(ranking),
        "findings": _depths(results, shown),
        "ranking": ranking,
        "cautions": withheld_notes(own) + caveats.of_runs(experiment, runs),
        "alone": {name: f"{group.folder}/{ALONE.format(name)}" for name in experiment.methods},
    }
    length_unit = results.of_sensors.attrs.get("length_unit", "")
    estimated = (
        best_of_sweeps(ranking) + noise_found(experiment, runs) + estimates(experiment, runs, length_unit)
    )
    estimated += results.coverage.attrs.get("notes", [])
    if experiment.measured:
        section["cautions"] += measured.cautions(results)
        return section | {
            "shown": shown or experiment.methods[0],
            "answers": _answers(results, ranking, shown),
            "figure": next(iter(group.figures)),
            "blank": None if any(statics_of(m.run) for m in results.methods) else f"{group.folder}/statics",
            "facts": measured.facts(results) + estimated,
        }
    model = results.store("model").attrs
    section["cautions"] += model.get("warnings", [])
    facts = modelling_error(experiment, runs) + against_paper(experiment, means) + estimated
    facts += model.get("notes", []) + as_loaded(model)
    slices = thumbnails(results, [row.method for row in ranking.ranked])
    return section | {"figure": None, "slices": slices, "facts": facts}


def _with_the_surveys(own: list[str], surveys: list[str]) -> list[str]:
    """The data's count of the rows left out includes the survey's."""
    kept = without_repeats([*surveys, *own])
    return [sentence for sentence in (*own, *surveys) if sentence in kept]


def say_once(sections: list[dict[str, Any]], survey: dict[Any, Any]) -> None:
    """The survey's sentences concern every experiment."""
    for kind, attribute in (("cautions", "warnings"), ("facts", "notes")):
        said = {
            section["title"]: _with_the_surveys(section[kind], survey.get(attribute, []))
            for section in sections
        }
        for section, sentences in zip(sections, caveats.placed_once(said).values(), strict=True):
            section[kind] = sentences


def compare_rules(study: Study, sections: list[dict[str, Any]], curves: pd.DataFrame) -> None:
    """The first section on each set of data opens with what holds across its rules."""
    figures = {group.title: next(iter(group.figures)) for group in curve_groups(study)}
    for title in rule_series(study):
        own = [section for section in sections if section["ranking"].experiment.data_title == title]
        if len(own) > 1 or curves_title(title) in figures:
            sentence = across_rules([section["ranking"] for section in own], curves)
            own[0] |= {
                "rules_title": curves_title(title),
                "across_rules": sentence,
                "curves": figures.get(curves_title(title)),
            }
