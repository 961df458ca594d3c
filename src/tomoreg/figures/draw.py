"""Draw one group of the catalog."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from matplotlib import rc_context, rcParamsDefault
from matplotlib.figure import Figure

from tomoreg.analysis.experiments import experiments
from tomoreg.atomic import write_text
from tomoreg.figures import comparison, levels, model, solving, survey, synthetic
from tomoreg.figures.catalog import FigureGroup
from tomoreg.figures.inputs import Inputs, Named
from tomoreg.figures.measured.catalog import by_rays, rays_of
from tomoreg.figures.results import Results
from tomoreg.figures.style import RC, save

# Some journals want Type 42 fonts, but embedding them doubles the time, so a matplotlibrc decides.
_USERS_OWN = ("backend", "pdf.fonttype")


def _subject(group: FigureGroup, named: Named) -> tuple[Any, Mapping[str, Callable[[Any], Figure]]]:
    """What a group's figures are drawn from, and the function for each kind of figure."""
    if group.subject == "survey":
        own = {} if rays_of(group.study) == "straight" else by_rays().SURVEY_FIGURES
        return survey.Survey.of(group, Inputs(named)), survey.FIGURES | own
    if group.subject == "model":
        return model.TrueModel.of(group, Inputs(named)), model.FIGURES
    if group.subject == "levels":
        return levels.Levels(group.title, experiments(group.study), Inputs(named)), levels.FIGURES
    (experiment,) = experiments(group.study)
    results = Results(experiment, named)
    common = solving.FIGURES | comparison.FIGURES | synthetic.FIGURES
    is_plain = rays_of(group.study) == "straight" and not experiment.measured
    return results, common | ({} if is_plain else by_rays().experiment_figures(results))


def draw_group(group: FigureGroup, inputs: Named, outputs: Iterable[str | Path]) -> None:
    """An output's stem is its kind of figure. One that ends in .txt gets the caption."""
    subject, drawers = _subject(group, inputs)
    files: dict[str, list[Path]] = {}
    for path in map(Path, outputs):
        if path.suffix == ".txt":
            write_text(path, group.captions[path.stem] + "\n")
        else:
            files.setdefault(path.stem, []).append(path)
    # The panels are placed for these settings, which a user's matplotlibrc must not move.
    defaults: Any = {key: rcParamsDefault[key] for key in rcParamsDefault if key not in _USERS_OWN}
    with rc_context(defaults | RC):
        for kind, paths in files.items():
            figure = drawers[kind](subject)
            for path in paths:
                save(figure, path)
