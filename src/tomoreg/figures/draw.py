"""Draw one group of the catalog."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib import rc_context, rcParamsDefault
from matplotlib.figure import Figure

from tomoreg.analysis.experiments import experiments
from tomoreg.atomic import write_text
from tomoreg.figures import comparison, curves, kernels, levels, model, solving, survey, synthetic, trade_offs
from tomoreg.figures.captions import ALONE
from tomoreg.figures.catalog import FigureGroup
from tomoreg.figures.font import font_family
from tomoreg.figures.inputs import Inputs, Named
from tomoreg.figures.results import Results
from tomoreg.figures.settings import using
from tomoreg.figures.style import RC, save
from tomoreg.physics.registry import physics_of

Drawers = dict[str, Callable[[Any], Figure]]
Alone = Callable[[int, Results], Figure]  # it draws the n-th method's section or map


def _velocity_figures(view: str) -> tuple[Drawers, Alone]:
    """These figures are imported on demand, which takes longer than drawing one of the others."""
    from tomoreg.figures.measured import history, section, statics, times, velocity

    drawers: Drawers = {
        "layout": section.layout,
        "history": history.history,
        "statics": statics.statics,
        **velocity.FIGURES,
        **times.FIGURES,
    }
    if view == "map":
        from tomoreg.figures.maps import paths

        drawers |= paths.FIGURES
    return drawers, velocity.alone


def _subject(group: FigureGroup, named: Named) -> tuple[Any, Drawers]:
    """What a group's figures are drawn from, and the function for each kind of figure."""
    if group.subject == "model":
        return model.TrueModel.of(group, Inputs(named)), model.FIGURES
    if group.subject == "levels":
        return levels.Levels(group.title, experiments(group.study), Inputs(named)), levels.FIGURES
    if group.subject == "curves":
        return curves.Curves(group.study, Inputs(named)), curves.FIGURES
    physics, is_measured = physics_of(group.study["config"]["survey"]), "data" in dict(named.items())
    drawers: Drawers = {
        **survey.FIGURES,
        **kernels.FIGURES,
        **solving.FIGURES,
        **comparison.FIGURES,
        **synthetic.FIGURES,
        **trade_offs.FIGURES,
    }
    alone: Alone = synthetic.alone
    if is_measured or not physics.stores_operator:
        of_velocities, alone = _velocity_figures(physics.view)
        drawers |= of_velocities
    if group.subject == "survey":
        return survey.Survey.of(group, Inputs(named)), drawers
    (experiment,) = experiments(group.study)
    if "point-spread" in group.captions:
        from tomoreg.figures.point_spread import point_spread

        drawers["point-spread"] = point_spread
    if experiment.periods:
        from tomoreg.figures.maps import periods

        drawers, alone = drawers | periods.figures(experiment.methods), periods.alone
    drawers |= {ALONE.format(name): partial(alone, index) for index, name in enumerate(experiment.methods)}
    return Results(experiment, named), drawers


def draw_group(group: FigureGroup, inputs: Named, outputs: Iterable[str | Path]) -> None:
    """An output's path ends in its kind of figure. One with the suffix .txt gets the caption."""
    subject, drawers = _subject(group, inputs)
    files: dict[str, list[Path]] = {}
    for path in map(Path, outputs):
        stem = path.with_suffix("").as_posix()
        kind = next(kind for kind in group.captions if stem.endswith(f"/{group.folder}/{kind}"))
        if path.suffix == ".txt":
            write_text(path, group.captions[kind] + "\n")
        else:
            files.setdefault(kind, []).append(path)
    # The panels are placed for these settings, which a user's matplotlibrc must not move.
    defaults: Any = {key: rcParamsDefault[key] for key in rcParamsDefault if key != "backend"}
    with rc_context(defaults | RC | {"font.family": font_family()}), using(group.settings):
        for kind, paths in files.items():
            figure = drawers[kind](subject)
            for path in paths:
                save(figure, path)
