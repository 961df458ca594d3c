"""Which function draws each figure, for each kind of ray."""

from collections.abc import Callable
from typing import Any

from matplotlib.figure import Figure

from tomoreg.figures.maps import drawings as maps
from tomoreg.figures.measured import ground, history, times, truth
from tomoreg.figures.measured.catalog import rays_of
from tomoreg.figures.planes import Plane
from tomoreg.figures.results import Results
from tomoreg.figures.style import Scale

SURVEY_FIGURES = maps.SURVEY_FIGURES | {"layout": ground.layout}


def _rays(results: Results) -> str:
    return rays_of({"config": results.config})


def experiment_figures(results: Results) -> dict[str, Callable[[Any], Figure]]:
    rays = _rays(results)
    if not results.experiment.measured:
        return {} if rays == "straight" else {"slices": truth.sections if rays == "bent" else truth.maps}
    own = maps.FIGURES if rays == "great-circle" else ground.FIGURES | times.FIGURES
    return own | {"history": history.history}


def velocity_scale(results: Results) -> Scale:
    return (maps if _rays(results) == "great-circle" else ground).velocity_scale(results)


def viewer_plane(results: Results) -> Plane:
    return ground.best_plane(results, (2, 1, 0))
