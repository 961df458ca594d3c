"""Draw one group of the catalog."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib import rc_context, rcParamsDefault
from matplotlib.figure import Figure

from tomoreg.analysis.experiments import Study
from tomoreg.analysis.paper import is_salt
from tomoreg.errors import InputError, nearest
from tomoreg.figures import comparison, measured, model, solving, survey, synthetic
from tomoreg.figures.catalog import FigureGroup, figure_groups, used_coverages
from tomoreg.figures.results import Results
from tomoreg.figures.style import RC, save
from tomoreg.forward.grid import Grid
from tomoreg.stores.layout import Layout
from tomoreg.stores.store import read_store

_EXPERIMENT = synthetic.FIGURES | measured.FIGURES | solving.FIGURES | comparison.FIGURES
# Some journals want Type 42 fonts, but embedding them doubles the time, so a matplotlibrc decides.
_USERS_OWN = ("backend", "pdf.fonttype")


def _subject(
    layout: Layout, study: Study, group: FigureGroup
) -> tuple[Any, Mapping[str, Callable[[Any], Figure]]]:
    """What a group's figures are drawn from, and the function for each kind of figure."""
    grid = Grid.from_settings(study["config"]["grid"])
    if group.model is None:
        coverages = {name: read_store(layout.coverage(name)) for name in used_coverages(study)}
        values = read_store(layout.spectrum)["singular_value"].values if study["spectrum"] else np.empty(0)
        return survey.Survey(grid, read_store(layout.survey), coverages, values), survey.FIGURES
    if group.coverage is None:
        salt = is_salt(study["config"]["models"][group.model])
        return model.TrueModel(group.title, grid, read_store(layout.model(group.model)), salt), model.FIGURES
    return Results(layout, study, group.experiment(study)), _EXPERIMENT


def draw_group(layout: Layout, study: Study, name: str) -> None:
    groups = {group.name: group for group in figure_groups(study)}
    if name not in groups:
        raise InputError(f"No figure group is named '{name}'. {nearest(name, groups)}")
    subject, drawers = _subject(layout, study, groups[name])
    # The panels are placed for these settings, which a user's matplotlibrc must not move.
    defaults: Any = {key: rcParamsDefault[key] for key in rcParamsDefault if key not in _USERS_OWN}
    with rc_context(defaults | RC):
        for stem in groups[name].figures:
            save(drawers[stem.rpartition("/")[2]](subject), layout.figures / stem)
