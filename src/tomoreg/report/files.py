"""The files that the report's job reads and writes. The Snakefile imports this, so it draws nothing."""

from pathlib import Path

from tomoreg.analysis.experiments import Experiment, Study, experiments
from tomoreg.figures.catalog import experiment_group, figure_groups, first_seed
from tomoreg.stores.layout import Layout
from tomoreg.typesetting.table_files import PERIOD_FILES, TABLE_FILES


def _exports(experiment: Experiment, layout: Layout, *suffixes: str) -> list[Path]:
    """The exported files of each method in turn."""
    names = experiment.model, experiment.coverage
    places = ((layout.of_cell(cell), cell["method"]) for cell in experiment.cells)
    return [place.export(*names, method, suffix) for place, method in places for suffix in suffixes]


def report_outputs(study: Study, layout: Layout) -> list[Path]:
    """The synthetic models that the page offers for download. The rule `velocity` exports measured ones."""
    synthetic = (experiment for experiment in experiments(study) if not experiment.measured)
    return [path for experiment in synthetic for path in _exports(experiment, layout, "nc")]


def report_inputs(study: Study, layout: Layout) -> dict[str, list[Path]]:
    """An experiment's stores are named as for its figures, after its group's name and a colon."""
    stores: dict[str, list[Path]] = {}
    for experiment in experiments(study):
        group = experiment_group(experiment)
        own = group.inputs(layout)
        own |= {"exports": _exports(experiment, layout, "nc", "csv")} if experiment.measured else {}
        stores |= {f"{group.name}:{name}": paths for name, paths in own.items()}
    groups = figure_groups(study)
    has_periods = any(experiment.periods for experiment in experiments(study))
    return stores | {
        "tables": [layout.tables / name for name in TABLE_FILES + PERIOD_FILES * has_periods],
        "errors": [layout.errors],
        "significance": [layout.significance],
        "curves": [layout.curves],
        "survey": [layout.geometry(first_seed(study)).survey],
        "pictures": [path for group in groups for path in group.files(layout, ("png",))],
        "vector_figures": [path for group in groups for path in group.files(layout, ("pdf",))],
    }
