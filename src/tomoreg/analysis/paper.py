"""The paper's errors, and the test of whether a cell's setup is the paper's.

Only settings decide: a user is free to call any model `checkerboard` and any variant `tv`.
"""

from collections.abc import Mapping
from typing import Any

from tomoreg.analysis.experiments import Cell, Experiment

_NOISE = 0.1
_SIMULATION = {"refine": 1, "distribution": "gaussian", "proportional": False, "shared": 0, "file": None}
_SALT = {"contrast": 1, "second_contrast": 0, "background": 0.1, "smoothing": 4}
_SETUPS = (("checkerboard", "full"), ("salt", "full"), ("salt", "hole"))
# (penalty, wavelet): (error in percent, iterations) in each setup
_TABLE = {
    ("l2", None): ((68.8, 100), (48.8, 100), (56.9, 100)),
    ("laplacian", None): ((61.6, 100), (40.1, 100), (46.4, 100)),
    ("l1", "haar"): ((1.8, 100), (48.1, 1000), (55.1, 100)),
    ("l1", "d4"): (None, (42.8, 1000), (50.0, 100)),
    ("l1", "dt"): (None, (39.5, 1000), (46.8, 100)),
    ("l0", "haar"): ((4.4, 100), (61.5, 1000), (67.9, 100)),
    ("l0", "d4"): (None, (52.6, 1000), (63.2, 100)),
    ("l0", "dt"): (None, (44.1, 1000), (49.4, 100)),
    ("tv", None): ((64.0, 100), (39.0, 1000), (49.7, 100)),
}

CITATION = (
    "Loris, Douma, Nolet, Daubechies and Regone (2010), “Nonlinear regularization techniques for seismic "
    "tomography”, Journal of Computational Physics 229, 890–905"
)
SALT_NOTE = (
    "The paper's salt model is not public and ours is a different one, so on salt only the ranking of "
    "the methods can be compared, not the errors."
)


def is_salt(model: Mapping[str, Any]) -> bool:
    """Whether a model's settings make a body in a smooth background."""
    return model["kind"] == "salt_dome" or (model["kind"] == "file" and model.get("salt") is not None)


def _is_papers_survey(config: Mapping[str, Any]) -> bool:
    grid, survey = config["grid"], config["survey"]
    return (
        survey["kind"] == "random"
        and list(grid["shape"]) == [64, 64, 64]
        and all(list(edges) == [-1, 1] for edges in grid["box"])
        and survey["pairs"] == 100
        and sorted(survey["wavelengths"]) == [0.025, 0.04, 0.08, 0.2, 0.5]
    )


def _has_papers_data(experiment: Experiment) -> bool:
    """The inversion's own, with white Gaussian noise."""
    simulation, model = experiment.config["simulation"], experiment.config["models"][experiment.model]
    is_plain = all(simulation.get(key, value) == value for key, value in _SIMULATION.items())
    return experiment.noise == _NOISE and is_plain and not model.get("data")


def _model_kind(model: Mapping[str, Any], drawn: bool) -> str | None:
    if model["kind"] == "checkerboard":
        shifted = drawn or any(model.get("offset") or ())
        return "checkerboard" if model["block"] == 8 and not shifted else None
    recipe = model.get("salt") or model
    altered = any(recipe.get(key, value) != value for key, value in _SALT.items())
    return "salt" if is_salt(model) and not altered else None


def _coverage_kind(coverage: Mapping[str, Any]) -> str | None:
    if not coverage.get("remove_pairs"):
        return "full"
    is_papers = coverage["remove_pairs"] == 800 and list(coverage["around"]) == [0.24, -0.7, -0.23]
    return "hole" if is_papers else None


def paper_error(experiment: Experiment, cell: Cell) -> float | None:
    """The paper's error for this cell, or None unless the paper ran this very setup."""
    config = experiment.config
    row = _TABLE.get((cell["penalty"], cell["wavelet"]))
    altered = cell["options"] or cell.get("file") or experiment.further_rule
    if row is None or altered or not _has_papers_data(experiment) or not _is_papers_survey(config):
        return None
    setup = (
        _model_kind(config["models"][cell["model"]], drawn="model" in config["vary"]),
        _coverage_kind(config["coverages"][cell["coverage"]]),
    )
    entry = row[_SETUPS.index(setup)] if setup in _SETUPS else None
    return entry[0] if entry and entry[1] == cell["iterations"] else None
