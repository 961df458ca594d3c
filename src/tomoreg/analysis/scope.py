"""What an experiment varied, and so what its verdicts hold for."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from tomoreg.analysis.experiments import Experiment, percent

RELEASED_PHYSICS = "straight rays in a constant background"  # of a measured run that names none
_DRAWN_MODELS = {
    "checkerboard": "this checkerboard at random offsets",
    "salt_dome": "salt domes from this generator",
    "file": "this body in random backgrounds",
}


def origin_of_data(experiment: Experiment) -> str:
    """What made a synthetic experiment's data, before their noise."""
    if given := experiment.config["models"][experiment.model].get("data"):
        return f"the data of {Path(given['path']).name}"
    if (refine := experiment.config["simulation"].get("refine", 1)) > 1:
        return f"data from a grid {refine} times finer"
    return "data made by the operator that inverts them"


def _kind_of_noise(simulation: Mapping[str, Any]) -> str:
    if simulation.get("file"):
        return f"noise as {Path(simulation['file']).name} makes it"
    traits = ["proportional to each datum"] if simulation.get("proportional") else []
    if simulation.get("distribution") == "student":
        traits.append(f"Student's t with {simulation['degrees_of_freedom']:g} degrees of freedom")
    if simulation.get("shared"):
        traits.append(f"{percent(simulation['shared'])} of its variance shared by {simulation['shared_by']}")
    return f"noise ({', '.join(traits)})" if traits else "noise"


def _synthetic(experiment: Experiment, varied: list[str]) -> str:
    kind = experiment.config["models"][experiment.model]["kind"]
    survey = "random surveys of this kind" if "geometry" in varied else "this survey"
    model = _DRAWN_MODELS.get(kind, "true models of this kind") if "model" in varied else "this true model"
    if not experiment.noise:
        return f"{survey} and {model}, with {origin_of_data(experiment)} and no added noise"
    level = f"{percent(experiment.noise)} {_kind_of_noise(experiment.config['simulation'])}"
    draws = f"at {level}" if "noise" in varied else f"with one draw of {level}"
    return f"{survey} and {model}, {draws}, on {origin_of_data(experiment)}"


def varied_sources(experiment: Experiment, n_seeds: int) -> list[str]:
    return list(experiment.config["vary"]) if n_seeds > 1 else []


def scope(
    experiment: Experiment, n_seeds: int, physics: Iterable[str], withheld: bool, predicts: Iterable[str]
) -> dict[str, str]:
    """The columns `varied` and `holds_for`, of a mean or a test. What gets no verdict holds for nothing.

    `physics` and `predicts` are what the runs say of themselves.
    """
    assumed = " or ".join(dict.fromkeys(filter(None, physics)))
    rule = f", under {experiment.rule.label}" if experiment.rule_suffix else ""
    if experiment.measured:
        what = next(filter(None, predicts), "held-out data of this survey")
        holds_for = f"predicting {what}, with {assumed or RELEASED_PHYSICS}{rule}"
        return {"varied": "folds", "holds_for": "" if withheld else holds_for}
    varied = varied_sources(experiment, n_seeds)
    holds_for = _synthetic(experiment, varied) + (f" ({assumed})" if assumed else "") + rule
    return {"varied": ", ".join(varied) or "nothing", "holds_for": "" if withheld else holds_for}
