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

from tomoreg.analysis.csv_files import read_csv
from tomoreg.analysis.experiments import Study, experiments, level_series
from tomoreg.analysis.metric_names import OF_A_HOLE
from tomoreg.analysis.runs import cell_means
from tomoreg.atomic import write_text
from tomoreg.figures.catalog import FigureGroup, experiment_group, figure_groups, levels_group
from tomoreg.figures.inputs import Inputs, Named
from tomoreg.figures.results import Results
from tomoreg.figures.settings import using
from tomoreg.forward.grid import Grid
from tomoreg.report import caveats, glossary
from tomoreg.report.downloads import model_files, offered
from tomoreg.report.opening import compare_rules, opening, say_once, with_intervals
from tomoreg.report.pictures import embed
from tomoreg.report.provenance import config_text, run_table, version_table
from tomoreg.report.ranking import Ranking
from tomoreg.report.viewer import stride_for, viewer_data
from tomoreg.typesetting.markup import Table
from tomoreg.typesetting.means import headline_tables, metric_tables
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


def _point_spread_table(results: Results) -> list[Table]:
    if not (stores := results.optional("point_spreads")):
        return []
    functions = dict(zip(results.experiment.methods, stores, strict=True))
    return [point_spread_table(results.title, functions)]


def _with_code(sentence: str) -> str:
    """The sentence as HTML, in which the config's keys in backticks become code."""
    return re.sub("`([^`]+)`", r"<code>\1</code>", html.escape(sentence))


def _metric_tables(study: Study, means: pd.DataFrame) -> list[Table]:
    """Only those metrics that apply. Measured data have just one, which the headline table gives."""
    config = study["config"]
    holed = [name for name, coverage in config["coverages"].items() if coverage.get("remove_pairs")]
    of_a_hole = means["metric"].isin(OF_A_HOLE) & (means["metric"] != config["statistics"]["metric"])
    synthetic = {**study, "cells": [cell for cell in study["cells"] if not cell["measured"]]}
    return metric_tables(synthetic, means[~of_a_hole | means["coverage"].isin(holed)])


def _figures(groups: list[FigureGroup], sections: list[dict[str, Any]], inputs: Inputs) -> dict[str, Any]:
    """The captions and pictures, by stem. Of the methods' own figures, the page shows only the leader's."""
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
        ranking = Ranking(experiment, with_intervals(results, means), pairs)
        files = model_files(results, inputs.store("survey"), unwritten)
        # With several periods the colour range is in percent, but the viewer shows velocities.
        with using(group.settings | ({"colour_range": None} if experiment.periods else {})):
            sections.append(opening(results, ranking, runs, means) | {"files": files})
            views += [viewer_data(own, stride) for own in results.periods or [results]]
        for own in results.periods or [results]:
            widths += _point_spread_table(own)
            versions += [method.run.attrs["versions"] for method in own.methods]
        periods += [period_table(experiment, results.period_rows)] if experiment.periods else []
    say_once(sections, inputs.store("survey").attrs)
    compare_rules(study, sections, curves)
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
        summary=glossary.summary(study, grid),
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
