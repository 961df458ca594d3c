"""Write `report.html`: one file that needs no network."""

import html
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from tomoreg.analysis.csv_files import read_csv, rows_of
from tomoreg.analysis.experiments import Study, experiments, level_series, percent, rule_series
from tomoreg.analysis.runs import cell_means
from tomoreg.analysis.statistics import mean_interval
from tomoreg.atomic import write_text
from tomoreg.figures.catalog import curve_groups, curves_title, experiment_group, figure_groups, levels_group
from tomoreg.figures.inputs import Inputs, Named
from tomoreg.figures.results import Results
from tomoreg.forward.grid import Grid
from tomoreg.physics.table_data import without_repeats
from tomoreg.report import caveats, measured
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
from tomoreg.typesetting.wording import WITHHELD, is_marked, listing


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


def _findings(results: Results, ranking: Ranking) -> list[str]:
    """Of the ground, in the leading model. Where none leads, in the first that has a result."""
    is_measured = results.experiment.measured
    names = [row.method for row in ranking.ranked] or [m.name for m in results.methods if m.has_result]
    if not names or (results.physics.stores_operator and not is_measured):
        return []
    from tomoreg.report.interfaces import depths  # on demand: these are slow to import
    from tomoreg.report.trust import trust

    said = trust(results, names[0], leads=bool(ranking.ranked)) if is_measured else []
    return said + depths(results, names[0])


def _point_spread_table(results: Results) -> list[Table]:
    if not (stores := results.optional("point_spreads")):
        return []
    functions = dict(zip(results.experiment.methods, stores, strict=True))
    return [point_spread_table(results.title, functions)]


def _opening(results: Results, ranking: Ranking, runs: pd.DataFrame, means: pd.DataFrame) -> dict[str, Any]:
    """One experiment at the top of the page. Measured data are shown by the first of their figures."""
    experiment = results.experiment
    own = rows_of(means, **experiment.key)
    section = {
        "title": experiment.title,
        "n_data": own["n_data"].max(),
        "verdict": verdict(ranking),
        "findings": _findings(results, ranking),
        "ranking": ranking,
        "cautions": withheld_notes(own) + caveats.of_runs(experiment, runs),
    }
    estimated = best_of_sweeps(ranking) + noise_found(experiment, runs) + estimates(experiment, runs)
    estimated += results.coverage.attrs.get("notes", [])
    if experiment.measured:
        section["cautions"] += measured.cautions(results)
        figure = next(iter(experiment_group(experiment).figures))
        return section | {"figure": figure, "slices": None, "facts": measured.facts(results) + estimated}
    model = results.store("model").attrs
    section["cautions"] += model.get("warnings", [])
    facts = modelling_error(experiment, runs) + against_paper(experiment, means) + estimated
    facts += model.get("notes", []) + as_loaded(model)
    slices = thumbnails(results, [row.method for row in ranking.ranked])
    return section | {"figure": None, "slices": slices, "facts": facts}


def _with_code(sentence: str) -> str:
    """As HTML. Messages put the config's keys in backticks."""
    return re.sub("`([^`]+)`", r"<code>\1</code>", html.escape(sentence))


def _summary_line(study: Study, grid: Grid, n_runs: int) -> str:
    levels = sorted({experiment.noise for experiment in experiments(study) if experiment.noise})
    noise = f"; synthetic data carry {listing(list(map(percent, levels)))} noise" if levels else ""
    return f"{n_runs} reconstruction{'s' * (n_runs > 1)} on {' × '.join(map(str, grid.shape))} voxels{noise}."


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


def write_report(study: Study, named: Named, target: str | Path) -> None:
    """`named` holds the files that `report_inputs` lists."""
    inputs, grid = Inputs(named), Grid.from_settings(study["config"]["grid"])
    runs, pairs, curves = (read_csv(*inputs.paths[name]) for name in ("errors", "significance", "curves"))
    means = cell_means(study, runs)
    stride = stride_for(
        grid, sum(len(c.get("periods") or [0]) for c in study["cells"]) + len(experiments(study))
    )
    sections, views, versions, periods, widths = [], [], [], [], []
    for experiment in experiments(study):  # one at a time, so that only one's volumes are in memory
        results = Results(experiment, inputs.under(f"{experiment_group(experiment).name}:"))
        ranking = Ranking(experiment, _with_intervals(results, means), pairs)
        sections.append(_opening(results, ranking, runs, means))
        for own in results.periods or [results]:
            views.append(viewer_data(own, stride))
            widths += _point_spread_table(own)
            versions += [method.run.attrs["versions"] for method in own.methods]
        periods += [period_table(experiment, results.period_rows)] if experiment.periods else []
    _say_once(sections, inputs.store("survey").attrs)
    _compare_rules(study, sections, curves)
    general = caveats.of_study([section["ranking"] for section in sections])
    groups, series = figure_groups(study), list(map(levels_group, level_series(study)))
    captions = {stem: caption for group in groups for stem, caption in group.figures.items()}
    pictures = embed(inputs.paths["pictures"])
    templates = Environment(
        loader=PackageLoader("tomoreg.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    page = templates.get_template("page.html").render(
        summary=_summary_line(study, grid, len(runs)),
        is_marked=is_marked,
        with_code=_with_code,
        series=series,
        sections=sections,
        caveats=general,
        once=_Once(general),
        headline=headline_tables(study, means) + periods + widths,
        metrics=metric_tables(study, means),
        tests=pair_tables(study, means, pairs),
        views=views,
        groups=[group for group in groups if group not in series],
        shown_above=[stem for section in sections for stem in (section["figure"], section.get("curves"))],
        captions=captions,
        pictures={
            stem: pictures[path] for stem, path in zip(captions, inputs.paths["pictures"], strict=True)
        },
        config=config_text(study),
        provenance=[run_table(study, runs), version_table(versions)],
    )
    write_text(target, page)
