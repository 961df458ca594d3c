"""Which figures a study has, and what each job reads."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tomoreg.analysis.experiments import Experiment, Study, experiments, level_series, rule_series
from tomoreg.analysis.paper import is_salt
from tomoreg.figures import captions
from tomoreg.physics.registry import physics_of
from tomoreg.stores.layout import Layout

SUFFIXES = ("png", "pdf", "txt")  # the last holds the caption


@dataclass(frozen=True)
class FigureGroup:
    """The figures that one job draws. It holds no more of the study than they show."""

    name: str
    title: str
    folder: str  # under `figures/`
    captions: dict[str, str]  # by kind of figure
    study: Study
    seed: int  # the one that pictures of a single draw show
    settings: dict[str, Any]  # the config's `figures`

    @property
    def subject(self) -> str:
        """survey, model, experiment, levels or curves."""
        return self.name.partition("@")[0]

    @property
    def figures(self) -> dict[str, str]:
        """The captions, by their stems under `figures/`."""
        return {f"{self.folder}/{kind}": caption for kind, caption in self.captions.items()}

    def files(self, layout: Layout, suffixes: tuple[str, ...] = SUFFIXES) -> list[Path]:
        return [layout.figures / f"{stem}.{suffix}" for stem in self.figures for suffix in suffixes]

    def inputs(self, layout: Layout) -> dict[str, list[Path]]:
        geometry, config = layout.geometry(self.seed), self.study["config"]
        if self.subject == "survey":
            spectrum = {"spectrum": [geometry.spectrum]} if "spectrum" in self.captions else {}
            coverages = [geometry.coverage(name) for name in self.study["coverages"]]
            return {"survey": [geometry.survey], "coverages": coverages} | spectrum
        model = {"model": [layout.model(name, self.seed) for name in config["models"]]}
        if self.subject == "model":
            return model
        cells = [
            (layout.of_cell(cell), (cell["model"], cell["coverage"], cell["method"]))
            for experiment in experiments(self.study)
            for cell in experiment.cells
        ]
        summaries = {"summaries": [level.summary(*names) for level, names in cells]}
        if self.subject == "levels":
            return summaries
        if self.subject == "curves":
            curves = [
                layout.of_cell(c).summary(c["model"], c["coverage"], c["method"])
                for c in self.study["curves"]
            ]
            return summaries | {"curves": curves}
        (experiment,) = experiments(self.study)
        functions = [level.point_spread(*names, "zarr") for level, names in cells]
        return {
            **summaries,
            "runs": [
                level.at(period).reconstruction(*names, self.seed)
                for level, names in cells
                for period in experiment.periods or [0]
            ],
            "coverage": [geometry.coverage(experiment.coverage)],
            **({"point_spreads": functions} if "point-spread" in self.captions else {}),
            **_ensembles(experiment, layout, self.seed),
            **(
                {"data": [layout.data(experiment.model, experiment.coverage, 0)]}
                if experiment.measured
                else model
            ),
        }


def _has_ensemble(experiment: Experiment) -> bool:
    return any(cell.get("uncertainty") for cell in experiment.cells)


def _ensembles(experiment: Experiment, layout: Layout, seed: int) -> dict[str, list[Path]]:
    """The ensemble's store for each period. All methods and all tuning rules share it."""
    level, names = layout.level(experiment.noise), (experiment.model, experiment.coverage)
    paths = [level.at(period).ensemble(*names, seed) for period in experiment.periods or [0]]
    return {"ensembles": paths} if _has_ensemble(experiment) else {}


def _without(captions: Mapping[str, str], *kinds: str) -> dict[str, str]:
    return {kind: caption for kind, caption in captions.items() if kind not in kinds}


def _part(config: Mapping[str, Any], *sections: str) -> dict[str, Any]:
    return {section: config[section] for section in sections}


def _settings(config: Mapping[str, Any], model: str = "") -> dict[str, Any]:
    """The config's `figures`, with this model's colour range if each model has its own."""
    given = dict(config.get("figures", {}))
    if isinstance(ranges := given.get("colour_range"), Mapping):
        given["colour_range"] = ranges.get(model)
    return given


def first_seed(study: Study) -> int:
    return min(experiment.shown_seed for experiment in experiments(study))


def _drawn_anew(study: Study, source: str) -> str:
    return f" of seed {first_seed(study)}" if source in study["config"]["vary"] else ""


def _survey_group(study: Study) -> FigureGroup:
    config = study["config"]
    own = {
        "config": _part(config, "grid", "survey"),
        "coverages": list(dict.fromkeys(cell["coverage"] for cell in study["cells"])),
    }
    kinds = physics_of(config["survey"]).survey_figures
    shown = {kind: captions.SURVEY[kind] for kind in kinds.split()}
    shown = _without(shown, *([] if study["spectrum"] else ["spectrum"]))
    if "geometry" in config["vary"]:
        shown = captions.of_one_draw(shown, "survey", first_seed(study))
    title = "Survey" + _drawn_anew(study, "geometry")
    return FigureGroup("survey", title, "survey", shown, own, first_seed(study), _settings(config))


def _model_group(study: Study, model: str) -> FigureGroup:
    config, settings = study["config"], study["config"]["models"][model]
    absent = ["isosurfaces"] if 1 in config["grid"]["shape"] else []
    shown = _without(captions.MODEL, *absent, *([] if is_salt(settings) else ["background"]))
    if not physics_of(config["survey"]).stores_operator:
        shown = {}  # each experiment shows it, with its ground or its map
    if "model" in config["vary"]:
        shown = captions.of_one_draw(shown, "true model", first_seed(study))
    own = {"config": {"grid": config["grid"], "models": {model: settings}}}
    title = f"Model {model}" + _drawn_anew(study, "model")
    seed, look = first_seed(study), _settings(config, model)
    return FigureGroup(f"model@{model}", title, f"models/{model}", shown, own, seed, look)


def _study_of(chosen: list[Experiment]) -> Study:
    """A study of just these experiments, which share a model."""
    first = chosen[0]
    levels = list(dict.fromkeys(experiment.noise for experiment in chosen))
    config = _part(first.config, "grid", "survey", "vary", "statistics", "simulation") | {
        "models": _part(first.config["models"], first.model),
        "metrics": first.config.get("metrics", {}),
        "noise": levels if first.one_of_several_levels else first.noise,
    }
    return {"config": config, "cells": [cell for experiment in chosen for cell in experiment.cells]}


def _place(experiment: Experiment, by_level: bool = True, by_rule: bool = True) -> list[str]:
    """Each name is a folder at a fixed depth, so no choice of names makes two figures collide."""
    level = [f"noise{experiment.noise}"] if by_level and experiment.one_of_several_levels else []
    rule = [f"tuning-{experiment.further_rule}"] if by_rule and experiment.further_rule else []
    return [experiment.model, experiment.coverage, *level, *rule]


def _labels_of_sweeps(experiment: Experiment, labels: Mapping[str, str]) -> dict[str, str]:
    """Each member of a sweep takes its method's label, with its own values."""
    return {
        cell["method"]: " ".join(
            [labels[name], *(f"{key} {own}" for key, own in cell["sweep"]["values"].items())]
        )
        for name, cells in experiment.sweeps.items()
        if name in labels
        for cell in cells
    }


def _group_of(
    subject: str, experiment: Experiment, place: list[str], title: str, shown: dict[str, str], own: Study
) -> FigureGroup:
    name, folder = "@".join([subject, *place]), "/".join(["experiments", *place])
    settings = _settings(experiment.config, experiment.model)
    if labels := settings.get("labels"):
        settings["labels"] = _labels_of_sweeps(experiment, labels) | labels
    return FigureGroup(name, title, folder, shown, own, experiment.shown_seed, settings)


def experiment_group(experiment: Experiment) -> FigureGroup:
    own, place = _study_of([experiment]), _place(experiment)
    asked = [key for key in ("point_spread", "depth_to_velocity") if experiment.config.get(key)]
    own["config"].update(_part(experiment.config, *asked))
    physics, shape = physics_of(own["config"]["survey"]), own["config"]["grid"]["shape"]
    runs = captions.RUNS if physics.is_linear else {}  # else they would show the last step alone
    if search := captions.SEARCHES.get(experiment.rule.kind):
        is_by_parameter = not (experiment.measured and experiment.rule.kind == "cross-validation")
        runs = runs | ({"search": search} if is_by_parameter else {})
    runs = _without(runs, *{"best": ["convergence"], "parameter": ["search"]}.get(experiment.rule.kind, []))
    # One plane shows all of a 2D model.
    absent = ["sheets", "velocity-sheets", "velocity-sections" if shape[2] == 1 else "velocity-slices"] * (
        1 in shape
    )
    if experiment.periods:
        shown = captions.over_periods(experiment)
    elif experiment.measured:
        texts = captions.MEASURED | (captions.ON_A_MAP if physics.view == "map" else {})
        is_signed = own["config"]["models"][experiment.model].get("quantity") == "residual"
        texts |= captions.OF_RESIDUALS if is_signed else {}
        if not physics.tables:  # its rows have no sensors to draw
            texts = {kind: text.replace(captions.SENSORS, "") for kind, text in texts.items()}
        kinds = physics.measured_figures.replace("recovery", "uncertainty recovery").split()
        shown = {kind: texts[kind] for kind in [*kinds, "history"]}
        shown = _without(shown, *absent) | captions.FOLDS | runs
    else:
        shown = _without(captions.SYNTHETIC, *absent)
        shown |= {} if physics.stores_operator else {"slices": captions.TRUE_AND_FOUND}
        shown |= runs | (captions.over_seeds(experiment) if experiment.several_seeds else {})
        shown |= {} if experiment.tuning == "best" else captions.COST
        if experiment.further_rule:  # these are large, and change little with the rule
            shown = _without(shown, "sheets", "histograms", "bias", "deviation")
    if "depth_to_velocity" in asked and "velocity-sections" in shown:
        shown["velocity-sections"] += captions.DEPTHS
    shown |= captions.of_each_method(experiment, shown)
    shown = captions.with_resolution(shown) if _has_ensemble(experiment) else _without(shown, "uncertainty")
    shown |= captions.POINT_SPREAD if "point_spread" in asked else {}
    shown |= captions.SWEEPS if experiment.sweeps else {}
    return _group_of("experiment", experiment, place, f"Experiment {experiments(own)[0].title}", shown, own)


def levels_group(levels: list[Experiment]) -> FigureGroup:
    first = levels[0]
    place, rule = _place(first, by_level=False), first.rule_suffix if first.further_rule else ""
    title = f"{first.model}, coverage {first.coverage}{rule}, against noise"
    return _group_of("levels", first, place, title, captions.over_levels(first), _study_of(levels))


def curves_title(data_title: str) -> str:
    return f"{data_title}: the choice of parameter"


def curve_groups(study: Study) -> list[FigureGroup]:
    groups, series = [], rule_series(study)
    for curves in experiments(study, "curves"):
        own, place = _study_of(series[curves.data_title]), _place(curves, by_rule=False)
        title, own = curves_title(curves.data_title), {**own, "curves": list(curves.cells)}
        groups.append(_group_of("curves", curves, place, title, captions.CURVES, own))
    return groups


def figure_groups(study: Study) -> list[FigureGroup]:
    models = dict.fromkeys(cell["model"] for cell in study["cells"] if not cell["measured"])
    groups = [
        _survey_group(study),
        *(_model_group(study, model) for model in models),
        *map(levels_group, level_series(study)),
        *map(experiment_group, experiments(study)),
        *curve_groups(study),
    ]
    return [group for group in groups if group.captions]
