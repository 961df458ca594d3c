"""What made the results: the config, the package versions and the run times."""

import json
from collections.abc import Iterable, Mapping

import pandas as pd
import yaml

from tomoreg.analysis.csv_files import rows_of
from tomoreg.analysis.experiments import Study, experiments
from tomoreg.typesetting.markup import Table
from tomoreg.typesetting.wording import mark


def config_text(study: Study) -> str:
    plain = json.loads(json.dumps(study["config"], default=str))  # tuples become lists, and aliases go
    return yaml.safe_dump(plain, sort_keys=False, default_flow_style=None, allow_unicode=True)


def version_table(records: Iterable[Mapping[str, str]]) -> Table:
    """Results may have been built over several releases, so a package can have several versions."""
    versions: dict[str, set[str]] = {}
    for record in records:
        for package, version in record.items():
            versions.setdefault(package, set()).add(version)
    rows = [[package, ", ".join(sorted(found))] for package, found in versions.items()]
    return Table("Package versions", ["Package", "Version"], rows)


def _range(values: pd.Series, form: str) -> str:
    if values.isna().all():
        return "–"
    return " to ".join(dict.fromkeys(format(value, form) for value in (values.min(), values.max())))


def run_table(study: Study, runs: pd.DataFrame) -> Table:
    header = [
        "Model",
        "Coverage",
        "Method",
        "Runs",
        "Parameter",
        "Misfit / target",
        "Products",
        "Solver's seconds",
        "Job's seconds",
        "Peak MB",
    ]
    rows = []
    for experiment in experiments(study):
        for method in experiment.methods:
            own = rows_of(runs, **experiment.key, method=method)
            rows.append(
                [
                    experiment.model,
                    experiment.coverage + experiment.level_suffix + experiment.rule_suffix,
                    method + mark(not own["reached"].all(), any(own["no_verdict"])),
                    str(len(own)),
                    _range(own["parameter"], ".5g"),
                    _range(own["misfit_ratio"], ".4f"),
                    _range(own["products"], ".0f"),
                    _range(own["solver_seconds"], ".2f"),
                    _range(own["seconds"], ".1f"),
                    _range(own["peak_mb"].nlargest(1), ".0f"),
                ]
            )
    notes = [f"The {len(runs)} reconstructions took {runs['seconds'].sum():.0f} s in all, searches included."]
    return Table("Runs and run times", header, rows, notes, name_columns=3)
