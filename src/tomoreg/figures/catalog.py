"""Which figures a study has, and what each job reads. The Snakefile imports this: no array library."""

from dataclasses import dataclass
from pathlib import Path

from tomoreg.analysis.experiments import Experiment, Study, experiments
from tomoreg.analysis.metric_names import describe
from tomoreg.analysis.paper import is_salt
from tomoreg.stores.layout import Layout

_SURVEY = {
    "geometry": "Sources and receivers, with straight rays between them. The top of the model is up.",
    "kernels": "The sensitivity kernel of a ray of median length: across the ray at its midpoint (top) and "
    "along it (bottom). Each wavelength is scaled by its own peak in the top row.",
    "coverage": "Coverage: the sum of the absolute sensitivities of all kept data, on a logarithmic scale. "
    "A dashed circle outlines a hole, which no kept ray enters.",
    "spectrum": "The singular values of the full operator, in descending order.",
}
_MODEL = {
    "sheet": "Every slice of the true model, from the top down in reading order.",
    "isosurfaces": "Surfaces of constant value in the true model. The top of the model is up.",
    "background": "The true model taken apart, slice by slice: its body and its smooth background.",
}
_RUNS = {
    "search": "The search for each method's parameter: the misfit, over its target, of every trial. "
    "Open circles are pilot trials with fewer iterations, and the star is the result.",
    "convergence": "The final run of each method: its misfit over the target, the fall of its objective "
    "to the lowest value reached, and its certificate of optimality where it has one.",
}
_SYNTHETIC = {
    "slices": "One slice of the true model and of each reconstruction, on one colour scale, with the "
    "relative error over the whole volume. A dashed circle outlines the hole, if there is one.",
    "sheets": "Every slice of the true model and of each reconstruction, from the top down in reading order.",
    "histograms": "The distribution of voxel values in each reconstruction (filled) and in the true "
    "model (outline), on a logarithmic scale.",
}
_SEEDS = {
    "distributions": "Left: the {metric} for every noise seed, with its mean. Right: the mean difference, "
    "row minus column, shaded where it is significant after Holm's correction.",
    "bias": "Bias: the mean reconstruction over the noise seeds, less the true model.",
    "deviation": "The standard deviation of each voxel over the noise seeds.",
}
_VEIL = "Pale areas have under 1% of the best-covered voxels' sensitivity."
_MEASURED = {
    "velocity-slices": f"Velocity in a horizontal slice through the middle of the coverage. {_VEIL}",
    "velocity-sections": f"Velocity in a vertical section through the middle of the coverage. {_VEIL}",
    "velocity-sheets": "Every slice of each velocity model, from the top down in reading order.",
    "residuals": "Observed less predicted travel times, for the constant background and for each method. "
    "The physics is limited to straight rays in a constant background.",
    "ranking": "Left: the held-out misfit in every fold, with its mean. Right: the mean difference, row "
    "minus column, shaded where it is significant after the Nadeau–Bengio and Holm corrections.",
}


@dataclass(frozen=True)
class FigureGroup:
    """The figures that one job draws. `figures` maps a stem under `figures/` to its caption."""

    name: str
    title: str
    model: str | None
    coverage: str | None
    figures: dict[str, str]

    def experiment(self, study: Study) -> Experiment:
        return next(e for e in experiments(study) if (e.model, e.coverage) == (self.model, self.coverage))

    def inputs(self, layout: Layout, study: Study) -> list[Path]:
        if self.model is None:
            spectrum = [layout.spectrum] if study["spectrum"] else []
            return [layout.survey, *map(layout.coverage, used_coverages(study)), *spectrum]
        if self.coverage is None:
            return [layout.model(self.model)]
        experiment = self.experiment(study)
        paths = [layout.coverage(self.coverage)]
        paths += [
            layout.data(self.model, self.coverage, 0) if experiment.measured else layout.model(self.model)
        ]
        for cell in experiment.cells:
            names = self.model, self.coverage, cell["method"]
            paths += [layout.summary(*names), layout.reconstruction(*names, experiment.shown_seed(cell))]
        return paths + ([layout.significance] if experiment.measured or experiment.several_seeds else [])


def used_coverages(study: Study) -> list[str]:
    return list(dict.fromkeys(cell["coverage"] for cell in study["cells"]))


def _stems(folder: str, captions: dict[str, str], without: set[str]) -> dict[str, str]:
    """Each name is a folder at a fixed depth, so no choice of names makes two stems collide."""
    return {f"{folder}/{kind}": caption for kind, caption in captions.items() if kind not in without}


def _survey_group(study: Study) -> FigureGroup:
    without = {"geometry", "kernels"} if study["config"]["survey"]["kind"] == "matrix" else set()
    without |= set() if study["spectrum"] else {"spectrum"}
    return FigureGroup("survey", "Survey", None, None, _stems("survey", _SURVEY, without))


def _model_group(study: Study, model: str) -> FigureGroup:
    without = {"isosurfaces"} if 1 in study["config"]["grid"]["shape"] else set()
    without |= set() if is_salt(study["config"]["models"][model]) else {"background"}
    return FigureGroup(
        f"model@{model}", f"Model {model}", model, None, _stems(f"models/{model}", _MODEL, without)
    )


def _experiment_group(study: Study, experiment: Experiment) -> FigureGroup:
    shape, model, coverage = study["config"]["grid"]["shape"], experiment.model, experiment.coverage
    captions = (_MEASURED if experiment.measured else _SYNTHETIC) | _RUNS
    if experiment.several_seeds:
        captions |= {kind: text.format(metric=describe(experiment.metric)) for kind, text in _SEEDS.items()}
    without = set()
    if 1 in shape:  # one section shows all of a 2D model
        without = {"sheets", "velocity-sheets", "velocity-sections" if shape[2] == 1 else "velocity-slices"}
    figures = _stems(f"experiments/{model}/{coverage}", captions, without)
    return FigureGroup(
        f"experiment@{model}@{coverage}", f"Experiment {experiment.title}", model, coverage, figures
    )


def figure_groups(study: Study) -> list[FigureGroup]:
    models = dict.fromkeys(cell["model"] for cell in study["cells"] if not cell["measured"])
    return [
        _survey_group(study),
        *(_model_group(study, model) for model in models),
        *(_experiment_group(study, experiment) for experiment in experiments(study)),
    ]
