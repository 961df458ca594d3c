"""Write `report.html`: one file that needs no network."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from tomoreg.analysis.csv_files import read_csv, rows_of
from tomoreg.analysis.experiments import Study, experiments
from tomoreg.analysis.runs import cell_means
from tomoreg.analysis.wording import FLAG, MEASURED_NOTE
from tomoreg.atomic import write_text
from tomoreg.figures.catalog import figure_groups
from tomoreg.figures.results import Results
from tomoreg.forward.grid import Grid
from tomoreg.report.pictures import embed
from tomoreg.report.provenance import config_text, run_table, version_table
from tomoreg.report.sentences import cautions, findings
from tomoreg.report.viewer import stride_for, viewer_data
from tomoreg.stores.layout import Layout
from tomoreg.typesetting.presentation import headline_tables, metric_tables, pair_tables


def _pictures(layout: Layout, study: Study) -> dict[str, Path]:
    return {stem: layout.figures / f"{stem}.png" for group in figure_groups(study) for stem in group.figures}


def _background(results: Results) -> str:
    attrs = results.data.attrs
    fit = (
        ""
        if attrs.get("background_chi2") is None
        else f", which fits the times to χ²/N = {attrs['background_chi2']:.3g}"
    )
    return f"The background velocity is {attrs['background_velocity']:.5g}{fit}. {MEASURED_NOTE}"


def write_report(layout: Layout, study: Study) -> None:
    runs, pairs = read_csv(layout.errors), read_csv(layout.significance)
    means = cell_means(study, runs)
    grid = Grid.from_settings(study["config"]["grid"])
    stride = stride_for(grid, len(study["cells"]) + len(experiments(study)))
    sections: list[dict[str, Any]] = []
    views, versions = [], []
    for experiment in experiments(study):
        results = Results(layout, study, experiment)
        section = {
            "title": experiment.title,
            "n_data": rows_of(runs, model=experiment.model, coverage=experiment.coverage)["n_data"].max(),
            "findings": findings(study, experiment, means, pairs),
            "cautions": cautions(experiment, runs),
        }
        if experiment.measured:
            section["findings"].append(_background(results))
            section["cautions"] += results.data.attrs.get("warnings", [])
        sections.append(section)
        views.append(viewer_data(results, stride))
        versions += [method.run.attrs["versions"] for method in results.methods]
    paths = _pictures(layout, study)
    pictures = embed(list(paths.values()))
    templates = Environment(
        loader=PackageLoader("tomoreg.report"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    page = templates.get_template("page.html").render(
        shape=grid.shape,
        n_runs=len(runs),
        noise=None if all(cell["measured"] for cell in study["cells"]) else study["config"]["noise"],
        flag=FLAG,
        sections=sections,
        headline=headline_tables(study, means),
        metrics=metric_tables(study, means),
        tests=pair_tables(study, pairs),
        views=views,
        groups=figure_groups(study),
        pictures={stem: pictures[path] for stem, path in paths.items()},
        config=config_text(study),
        provenance=[run_table(runs), version_table(versions)],
    )
    write_text(layout.report, page)
