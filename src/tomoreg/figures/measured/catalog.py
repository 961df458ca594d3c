"""The figures that depend on the kind of ray, and what they read.

The Snakefile imports this: no array library.
"""

from importlib import import_module
from pathlib import Path
from types import ModuleType

from tomoreg.analysis.experiments import Study
from tomoreg.figures.maps import captions as maps
from tomoreg.stores.layout import Layout

DRAWERS = "tomoreg.figures.measured.drawers"
_SIGNS = "Stars are sources and triangles receivers. Rays do not reach the pale ground."
_TIMES = {
    "velocity-sections": f"Velocity in a vertical section, slow in red and fast in blue. {_SIGNS}",
    "velocity-slices": f"Velocity in a horizontal slice through the middle of the coverage. {_SIGNS}",
    "velocity-sheets": "Every slice of each velocity model, from the top down in reading order.",
    "rays": "A sample of the rays in each method's model.",
    "recovery": "The recovery test: a checkerboard is laid on each method's model, and inverted from the "
    "same sources and receivers with noise like the data's. Trust a model where the squares come back.",
    "spread": "The standard deviation of the velocity between the folds of the cross-validation. It shows "
    "what hangs on a few picks, and not the error that all folds share.",
    "shots": "Observed times (dots) and predicted ones, with a colour for each shot.",
    "residuals-by-sensor": "Observed less predicted times. Sensors are numbered in the order of their "
    "coordinates, and grey pairs have no pick. A stripe points to a wrong trigger time or position. Crosses "
    "mark the picks that a robust misfit distrusts.",
    "residuals": "Observed less predicted times, for the starting model and for each method.",
}
_HISTORY = {
    "history": "The misfit after each step of a nonlinear iteration; and, where the folds tried several "
    "levels, that of the held-out data against that of the fitted ones. A star is the level taken."
}
_LAYOUT = {"layout": "Sources (stars), receivers (triangles), the ground and the model's cells."}
_TRUE_AND_FOUND = "The true velocity and each reconstruction, with its error. Pale ground is not scored."


def by_rays() -> ModuleType:
    """Loaded on demand: it takes longer to import than a synthetic study's figure takes to draw."""
    return import_module(DRAWERS)


def rays_of(study: Study) -> str:
    return study["config"]["survey"].get("rays") or "straight"


def captions(study: Study) -> dict[str, str]:
    """By kind of figure, for a study of one measured experiment. The first opens the report."""
    if rays_of(study) == "great-circle":
        return maps.EXPERIMENT | _HISTORY
    shape, without = study["config"]["grid"]["shape"], set()
    if 1 in shape:  # one section shows all of a 2D model
        without = {"velocity-sheets", "velocity-sections" if shape[2] == 1 else "velocity-slices"}
    if rays_of(study) == "straight":
        without |= {"rays"}
    if study["config"]["survey"]["kind"] == "matrix":
        without |= {"shots", "residuals-by-sensor"}
    return {kind: caption for kind, caption in _TIMES.items() if kind not in without} | _HISTORY


def inputs(study: Study, layout: Layout) -> dict[str, list[Path]]:
    """What those figures read besides the runs, their summaries and the coverage."""
    cell = study["cells"][0]
    return {"data": [layout.data(cell["model"], cell["coverage"], 0)]}


def survey_captions(study: Study) -> dict[str, str] | None:
    """The figures of a survey that is not drawn as straight rays; None for one that is."""
    return {"bent": _LAYOUT, "great-circle": maps.SURVEY}.get(rays_of(study))


def synthetic_captions(study: Study) -> dict[str, str]:
    """Those that take the place of a straight-ray study's."""
    return {} if rays_of(study) == "straight" else {"slices": _TRUE_AND_FOUND}
