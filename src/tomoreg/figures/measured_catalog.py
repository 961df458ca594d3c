"""The figures of measured data, and what they read. The Snakefile imports this: no array library."""

from pathlib import Path

from tomoreg.analysis.experiments import Study
from tomoreg.stores.layout import Layout

_VEIL = "Pale areas have under 1% of the best-covered voxels' sensitivity."
_STRAIGHT = {
    "velocity-slices": f"Velocity in a horizontal slice through the middle of the coverage. {_VEIL}",
    "velocity-sections": f"Velocity in a vertical section through the middle of the coverage. {_VEIL}",
    "velocity-sheets": "Every slice of each velocity model, from the top down in reading order.",
    "residuals": "Observed less predicted travel times, for the constant background and for each method.",
}


def captions(study: Study) -> dict[str, str]:
    """By kind of figure, for a study of one measured experiment. The first opens the report."""
    shape, without = study["config"]["grid"]["shape"], set()
    if 1 in shape:  # one section shows all of a 2D model
        without = {"velocity-sheets", "velocity-sections" if shape[2] == 1 else "velocity-slices"}
    return {kind: caption for kind, caption in _STRAIGHT.items() if kind not in without}


def inputs(study: Study, layout: Layout) -> dict[str, list[Path]]:
    """What those figures read besides the runs, their summaries and the coverage."""
    cell = study["cells"][0]
    return {"data": [layout.data(cell["model"], cell["coverage"], 0)]}


def survey_captions(study: Study) -> dict[str, str] | None:
    """The figures of a survey that is not drawn as straight rays; None for one that is."""
    return None
