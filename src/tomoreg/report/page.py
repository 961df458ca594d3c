"""Write `report.html`: one file that needs no network."""

import html
import re
from collections.abc import Iterable
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from tomoreg.analysis.csv_files import read_csv, rows_of
from tomoreg.analysis.experiments import Study, experiments, level_series, rule_series
from tomoreg.analysis.metric_names import OF_A_HOLE
from tomoreg.analysis.runs import cell_means
from tomoreg.analysis.statistics import mean_interval
from tomoreg.atomic import write_text
from tomoreg.figures.captions import ALONE
from tomoreg.figures.catalog import (
    FigureGroup,
    curve_groups,
    curves_title,
    experiment_group,
    figure_groups,
    levels_group,
)
from tomoreg.figures.inputs import Inputs, Named
from tomoreg.figures.results import Results
from tomoreg.figures.settings import using
from tomoreg.forward.grid import Grid
from tomoreg.physics.sensors import statics_of
from tomoreg.physics.table_data import without_repeats
from tomoreg.report import advice, caveats, glossary, measured
from tomoreg.report.downloads import model_files, offered
from tomoreg.report.overview import overview
from tomoreg.report.pictures import embed
from tomoreg.report.provenance import config_text, run_table, version_table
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
from tomoreg.report.viewer import stride_for, viewer_data
from tomoreg.typesetting.markup import Table
from tomoreg.typesetting.means import headline_tables, metric_tables, withheld_notes
from tomoreg.typesetting.pairs import pair_tables
from tomoreg.typesetting.periods import period_table
from tomoreg.typesetting.point_spread import point_spread_table
from tomoreg.typesetting.wording import WITHHELD, is_marked


class _Once:
    """Lets each note through the first time that the page meets it. The findings say why a ‡ stands."""

    def __init__(self, said: Iterable[str]) -> None:
        self.said = set(said)

    def __call__(self, notes: Iterable[str]) -> list[str]:
        new = [note for note in dict.fromkeys(notes) if note not in self.said and note[0] != WITHHELD]
        self.said.update(new)
        return new


def _with_intervals(results: Results, means: pd.DataFrame) -> pd.DataFrame:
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


def _point_spread_table(results: Results) -> list[Table]:
    if not (stores := results.optional("point_spreads")):
        return []
    functions = dict(zip(results.experiment.methods, stores, strict=True))
    return [point_spread_table(results.title, functions)]


def _opening(results: Results, ranking: Ranking, runs: pd.DataFrame, means: pd.DataFrame) -> dict[str, Any]:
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


def _with_code(sentence: str) -> str:
    """As HTML. Messages put the config's keys in backticks."""
    return re.sub("`([^`]+)`", r"<code>\1</code>", html.escape(sentence))


def _with_the_surveys(own: list[str], surveys: list[str]) -> list[str]:
    """The data's count of the rows left out includes the survey's."""
    kept = without_repeats([*surveys, *own])
    return [sentence for sentence in (*own, *surveys) if sentence in kept]


def _say_once(sections: list[dict[str, Any]], survey: dict[Any, Any]) -> None:
    """The survey's sentences concern every experiment."""
    for kind, attribute in (("cautions", "warnings"), ("facts", "notes")):
        said = {
            section["title"]: _with_the_surveys(section[kind], survey.get(attribute, []))
            for section in sections
        }
        for section, sentences in zip(sections, caveats.placed_once(said).values(), strict=True):
            section[kind] = sentences


def _compare_rules(study: Study, sections: list[dict[str, Any]], curves: pd.DataFrame) -> None:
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


def _metric_tables(study: Study, means: pd.DataFrame) -> list[Table]:
    """Only those metrics that apply. Measured data have just one, which the headline table gives."""
    config = study["config"]
    holed = [name for name, coverage in config["coverages"].items() if coverage.get("remove_pairs")]
    of_a_hole = means["metric"].isin(OF_A_HOLE) & (means["metric"] != config["statistics"]["metric"])
    synthetic = {**study, "cells": [cell for cell in study["cells"] if not cell["measured"]]}
    return metric_tables(synthetic, means[~of_a_hole | means["coverage"].isin(holed)])


def _figures(groups: list[FigureGroup], sections: list[dict[str, Any]], inputs: Inputs) -> dict[str, Any]:
    """By their stems. The page leaves out blank figures, and each method's own but for the one that opens."""
    captions = {stem: caption for group in groups for stem, caption in group.figures.items()}
    hidden = {stem for own in sections for name, stem in own["alone"].items() if name != own.get("shown")}
    hidden |= {own.get("blank") for own in sections}
    paths = zip(captions, inputs.paths["pictures"], strict=True)
    shown = {stem: path for stem, path in paths if stem not in hidden}
    pictures = embed(list(shown.values()))
    return {"captions": captions, "pictures": {stem: pictures[path] for stem, path in shown.items()}}


def _downloads(
    stems: Iterable[str], sections: list[dict[str, Any]], inputs: Inputs, folder: Path
) -> dict[str, Any]:
    """What a reader is likeliest to want is embedded first."""
    tables = [path for name in ("errors", "significance", "curves", "tables") for path in inputs.paths[name]]
    tables = [path for path in tables if path.suffix != ".csv" or not read_csv(path).empty]
    vectors = dict(zip(stems, inputs.paths["vector_figures"], strict=True))
    alone = [vectors[stem] for section in sections for stem in section["alone"].values()]
    models = [[path for paths in section["files"].values() for path in paths] for section in sections]
    of_data = [
        path for section, own in zip(sections, models, strict=True) if section["measured"] for path in own
    ]
    files = offered(folder, tables, [*alone, *of_data], list(vectors.values()), list(chain(*models)))
    return {
        "files": files,
        "table_files": [files[path] for path in tables],
        "vectors": {stem: files[path] for stem, path in vectors.items()},
    }


def write_report(study: Study, named: Named, target: str | Path, models: Iterable[str | Path]) -> None:
    """`named` holds the files that `report_inputs` lists, and `models` those of `report_outputs`."""
    inputs, grid = Inputs(named), Grid.from_settings(study["config"]["grid"])
    runs, pairs, curves = (read_csv(*inputs.paths[name]) for name in ("errors", "significance", "curves"))
    means = cell_means(study, runs)
    stride = stride_for(
        grid, sum(len(c.get("periods") or [0]) for c in study["cells"]) + len(experiments(study))
    )
    sections: list[dict[str, Any]] = []
    views, versions, periods, widths, unwritten = [], [], [], [], map(Path, models)
    # One at a time, so that only one's volumes are in memory. Measured data come first.
    for experiment in sorted(experiments(study), key=lambda experiment: not experiment.measured):
        group = experiment_group(experiment)
        results = Results(experiment, inputs.under(f"{group.name}:"))
        ranking = Ranking(experiment, _with_intervals(results, means), pairs)
        files = model_files(results, inputs.store("survey"), unwritten)
        with using(group.settings):
            sections.append(_opening(results, ranking, runs, means) | {"files": files})
            views += [viewer_data(own, stride) for own in results.periods or [results]]
        for own in results.periods or [results]:
            widths += _point_spread_table(own)
            versions += [method.run.attrs["versions"] for method in own.methods]
        periods += [period_table(experiment, results.period_rows)] if experiment.periods else []
    _say_once(sections, inputs.store("survey").attrs)
    _compare_rules(study, sections, curves)
    general = caveats.of_study([section["ranking"] for section in sections])
    groups, series = figure_groups(study), list(map(levels_group, level_series(study)))
    definitions, figures = glossary.definitions(study, means), _figures(groups, sections, inputs)
    shown_above = [
        stem for own in sections for stem in (own["figure"], own.get("curves"), *own["alone"].values())
    ]
    templates = Environment(
        loader=PackageLoader("tomoreg.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    page = templates.get_template("page.html").render(
        title=glossary.title(study),
        summary=glossary.summary(study, grid, len(runs)),
        version=version("tomoreg"),
        methods=glossary.methods(study),
        definitions=definitions,
        is_marked=is_marked,
        with_code=_with_code,
        series=series,
        sections=sections,
        caveats=general,
        once=_Once([*general, *definitions]),
        headline=headline_tables(study, means) + periods + widths,
        metrics=_metric_tables(study, means),
        tests=[table.without_blank_columns() for table in pair_tables(study, means, pairs)],
        views=views,
        groups=[group for group in groups if group not in series],
        shown_above=shown_above,
        config=config_text(study),
        provenance=[run_table(study, runs).without_blank_columns(), version_table(versions)],
        **figures,
        **_downloads(figures["captions"], sections, inputs, Path(target).parent),
    )
    write_text(target, page)
