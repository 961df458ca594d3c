"""The study's title and summary, and in full the names that the page shortens."""

from pathlib import Path

import pandas as pd

from tomoreg.analysis.experiments import Cell, Study, experiments, percent
from tomoreg.forward.grid import Grid
from tomoreg.physics.registry import physics_of
from tomoreg.typesetting.wording import PAPER_NOTE, full_name, listing

_MOST_NAMED = 4  # models in a title
_ERROR = (
    "Error is the relative error of a reconstruction m, ‖m − m_true‖ / ‖m_true‖, in percent, over the cells "
    "that are scored. Here m is the quantity that the small slices show. A perfect model has 0%, and a model "
    "of zeros has 100%."
)
_MISFIT = (
    "Cross-validated misfit, or held-out misfit, is the typical residual of data that an inversion did not "
    "see: the data are split into folds, and each fold is predicted from the others."
)
_UNITS = {
    "× error": " “× error” means in units of the stated errors.",
    "× uniform": " “× uniform” means relative to the misfit of a uniform map, averaged over the periods.",
}


def title(study: Study) -> str:
    config, cells = study["config"], study["cells"]
    if config.get("title"):
        return str(config["title"])
    survey, parts = config["survey"], []
    if measured := [config["models"][cell["model"]] for cell in cells if cell["measured"]]:
        paths = (model.get("path") or survey.get("path") for model in measured)
        files = list(dict.fromkeys(Path(path).name for path in paths if path))
        kind = "Velocity map" if physics_of(survey).view == "map" else "Tomography"
        parts.append(f"{kind} from {listing(files) or 'measured data'}")
    if models := list(dict.fromkeys(cell["model"] for cell in cells if not cell["measured"])):
        named = listing(models) if len(models) <= _MOST_NAMED else f"{len(models)} synthetic models"
        parts.append(f"{'methods' if parts else 'Regularization methods'} compared on {named}")
    return ", and ".join(parts)


def summary(study: Study, grid: Grid) -> str:
    n_runs = sum(len(cell.get("periods") or cell["seeds"]) for cell in study["cells"])
    levels = sorted({experiment.noise for experiment in experiments(study) if experiment.noise})
    noise = f"; synthetic data carry {listing(list(map(percent, levels)))} noise" if levels else ""
    sizes = " × ".join(str(size) for size in grid.shape if size > 1)
    return f"{n_runs} inversion{'s' * (n_runs > 1)} on a grid of {sizes} cells{noise}."


def described(cell: Cell) -> str:
    """A method in full."""
    if cell.get("file"):
        return f"the method in {Path(cell['file']).name}"
    return full_name(cell["penalty"], cell["wavelet"]) or f"the method {cell['penalty']}"


def methods(study: Study) -> dict[str, str]:
    """Each method in full, with its options and any label that the config gives it in the figures."""
    labels, found = study["config"].get("figures", {}).get("labels", {}), {}
    for cell in study["cells"]:
        name, options = cell["method"], [f"{key}: {value}" for key, value in cell["options"].items()]
        found[name] = (
            described(cell)
            + (f", with {listing(options)}" if options else "")
            + (f" (“{labels[name]}” in the figures)" if name in labels else "")
        )
    return found


def definitions(study: Study, means: pd.DataFrame) -> list[str]:
    kinds = {cell["measured"] for cell in study["cells"]}
    misfit = _MISFIT + "".join(_UNITS.get(unit, "") for unit in means["misfit_unit"].unique())
    applies = {_ERROR: False in kinds, misfit: True in kinds, PAPER_NOTE: means["paper"].notna().any()}
    return [text for text, needed in applies.items() if needed]
