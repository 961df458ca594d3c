"""Write `errors.csv`, `significance.csv` and the files under `tables/`, from the cells' summaries."""

import pandas as pd

from tomoreg.analysis.csv_files import write_csv
from tomoreg.analysis.experiments import Study, experiments
from tomoreg.analysis.metric_names import CV_MISFIT, METRICS
from tomoreg.analysis.runs import cell_means, cell_runs
from tomoreg.analysis.significance import as_frame, compare_methods
from tomoreg.atomic import write_text
from tomoreg.stores.layout import Layout
from tomoreg.stores.store import read_store
from tomoreg.typesetting.markup import Table, latex, markdown
from tomoreg.typesetting.presentation import headline_tables, metric_tables, pair_tables

_NO_TESTS = "No test is possible: a test needs two methods run on the same two or more seeds."


def _write(layout: Layout, stem: str, frame: pd.DataFrame, tables: list[Table], otherwise: str = "") -> None:
    write_csv(layout.tables / f"{stem}.csv", frame)
    write_text(layout.tables / f"{stem}.md", markdown(tables, otherwise))
    write_text(layout.tables / f"{stem}.tex", latex(tables, otherwise))


def write_tables(layout: Layout, study: Study) -> None:
    alpha = study["config"]["statistics"]["alpha"]
    parts, chosen, everything = [], [], []
    for experiment in experiments(study):
        summaries = {}
        for cell in experiment.cells:
            summary = read_store(layout.summary(cell["model"], cell["coverage"], cell["method"]))
            summaries[cell["method"]] = summary.drop_dims("x", errors="ignore")
            parts.append(cell_runs(cell, summary))
        for metric in (CV_MISFIT,) if experiment.measured else METRICS:
            if metric == experiment.metric or any(s[metric].notnull().any() for s in summaries.values()):
                rows = compare_methods(experiment, summaries, metric, alpha)
                everything += rows
                chosen += rows if metric == experiment.metric else []
    runs, tests = pd.concat(parts, ignore_index=True), as_frame(everything)
    means = cell_means(study, runs)
    headline = means[means["metric"].isin(["error_percent", CV_MISFIT])]
    write_csv(layout.errors, runs)
    write_csv(layout.significance, as_frame(chosen))
    _write(layout, "paper_table", headline, headline_tables(study, means))
    _write(layout, "metrics", means.drop(columns="paper"), metric_tables(study, means))
    _write(layout, "tests", tests, pair_tables(study, tests), _NO_TESTS)
