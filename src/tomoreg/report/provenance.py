"""What made the results: the config, the package versions and the run times."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import yaml

from tomoreg.analysis.csv_files import rows_of
from tomoreg.analysis.experiments import Study, experiments
from tomoreg.physics.registry import physics_of
from tomoreg.typesetting.markup import Table
from tomoreg.typesetting.wording import mark

_OF_SYNTHETIC_DATA = (
    "seeds vary noise simulation metrics statistics.metric survey.velocity survey.contrast spectrum"
)


def _stated(settings: Any) -> Any:
    """The settings without the keys that have no value."""
    if not isinstance(settings, dict):
        return list(map(_stated, settings)) if isinstance(settings, list) else settings
    kept = {key: _stated(value) for key, value in settings.items()}
    return {key: value for key, value in kept.items() if value not in (None, {}, [], [None, None])}


def _without_effect(study: Study) -> list[str]:
    """The keys that mean nothing for this kind of data or physics."""
    config, physics = study["config"], physics_of(study["config"]["survey"])
    optional = ["survey.contrast", "inversion.start", "models.background"]
    keys = [key for key in optional if key not in physics.keys.split()]
    keys += _OF_SYNTHETIC_DATA.split() if all(cell["measured"] for cell in study["cells"]) else []
    keys += [] if physics.stores_operator else ["spectrum"]
    simulation = config.get("simulation", {})
    keys += [] if simulation.get("distribution") == "student" else ["simulation.degrees_of_freedom"]
    return keys + ([] if simulation.get("shared") else ["simulation.shared_by"])


def config_text(study: Study) -> str:
    """The settings that apply to this study."""
    config = json.loads(json.dumps(study["config"], default=str))  # tuples become lists, and aliases go
    measured = [model for model in config["models"].values() if model["kind"] == "measured"]
    for section, _, name in (key.rpartition(".") for key in _without_effect(study)):
        for own in {"": [config], "models": measured}.get(section, [config.get(section, {})]):
            own.pop(name, None)
    return yaml.safe_dump(_stated(config), sort_keys=False, default_flow_style=None, allow_unicode=True)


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
        "Experiment",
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
                    experiment.title,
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
    notes = [f"The {len(runs)} inversions took {runs['seconds'].sum():.0f} s in all, searches included."]
    return Table("Runs and run times", header, rows, notes, name_columns=2)
