"""Write `errors.csv`, `significance.csv` and the files under `tables/`, from the cells' summaries."""

from pathlib import Path

import pandas as pd

from tomoreg.analysis.csv_files import write_csv
from tomoreg.analysis.experiments import Study
from tomoreg.analysis.findings import analyse
from tomoreg.analysis.metric_names import CV_MISFIT
from tomoreg.analysis.summary import Paths
from tomoreg.atomic import write_text
from tomoreg.physics.subject import period_column
from tomoreg.stores.store import read_store
from tomoreg.typesetting.markup import latex, markdown
from tomoreg.typesetting.means import headline_tables, metric_tables
from tomoreg.typesetting.pairs import no_tests, pair_tables
from tomoreg.typesetting.periods import period_table

_MARKUP = {".md": markdown, ".tex": latex}


def write_tables(
    study: Study, summaries: Paths, errors: str | Path, significance: str | Path, tables: Paths
) -> None:
    """`summaries` are in the order of the study's cells, and `tables` have the names in `TABLE_FILES`."""
    found = analyse(study, map(read_store, summaries))
    write_csv(Path(errors), found.runs)
    write_csv(Path(significance), found.pairs)
    means, tests = found.means, found.pairs_on_every_metric
    contents = {
        "paper_table": (
            means[means["metric"].isin(["error_percent", CV_MISFIT])],
            headline_tables(study, means),
        ),
        "metrics": (means.drop(columns="paper"), metric_tables(study, means)),
        "tests": (tests, pair_tables(study, means, tests)),
    }
    if found.periods:
        rows = pd.concat(own.assign(**experiment.key) for experiment, own in found.periods)
        name = period_column(found.periods[0][0].facts)
        contents["periods"] = (
            rows.rename(columns={"period": name}),
            [period_table(*each) for each in found.periods],
        )
    for path in map(Path, tables):
        numbers, typeset = contents[path.stem]
        if path.suffix == ".csv":
            write_csv(path, numbers)
        else:
            write_text(path, _MARKUP[path.suffix](typeset, otherwise=no_tests(means)))
