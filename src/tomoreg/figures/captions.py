"""What each kind of figure shows. The Snakefile imports this: no array library."""

from collections.abc import Mapping

from tomoreg.analysis.experiments import Experiment
from tomoreg.analysis.metric_names import describe

SURVEY = {
    "geometry": "Sources and receivers, with straight rays between them. The top of the model is up.",
    "kernels": "The sensitivity kernel of a ray of median length: across the ray at its midpoint (top) and "
    "along it (bottom). Each wavelength is scaled by its own peak in the top row.",
    "coverage": "Coverage: the sum of the absolute sensitivities of all kept data, on a logarithmic scale. "
    "A dashed circle outlines a hole, which no kept ray enters.",
    "spectrum": "The singular values of the full operator, in descending order.",
}
MODEL = {
    "sheet": "Every slice of the true model, from the top down in reading order.",
    "isosurfaces": "Surfaces of constant value in the true model. The top of the model is up.",
    "background": "The true model taken apart, slice by slice: its body and its smooth background.",
}
RUNS = {
    "search": "The search for each method's parameter: the misfit, over its target, of every trial. "
    "Open circles took fewer steps: pilots, with the misfit at which they stopped, or a run's last steps "
    "taken again. The star is the result.",
    "convergence": "The final run of each method: its misfit over the target, the fall of its objective "
    "to the lowest value reached, and its certificate of optimality where it has one.",
}
SYNTHETIC = {
    "slices": "One slice of the true model and of each reconstruction, on one colour scale, with the "
    "relative error over the whole volume. A dashed line outlines the hole, if there is one, and a solid "
    "line the body that a method found.",
    "sheets": "Every slice of the true model and of each reconstruction, from the top down in reading order.",
    "histograms": "The distribution of voxel values in each reconstruction (filled) and in the true "
    "model (outline), on a logarithmic scale.",
}
_PAIRS = (
    "Right: the mean difference, row minus column, its p-value after Holm's correction, and the share that "
    "each won, the row's first. Blue marks a difference that was shown, and ≈ one within the margin."
)
FOLDS = {"ranking": f"Left: the held-out misfit in every fold, with its mean. {_PAIRS}"}


def of_one_draw(captions: Mapping[str, str], what: str, seed: int) -> dict[str, str]:
    return {
        kind: f"{text} Each seed draws its own {what}; this is seed {seed}'s."
        for kind, text in captions.items()
    }


def over_seeds(experiment: Experiment) -> dict[str, str]:
    bias = "Bias: the mean reconstruction over the seeds, less the true model."
    deviation = "The standard deviation of each voxel over the seeds."
    if experiment.varies("model"):
        mixed = "Each seed has a different true model, so this is not the {} of any one of them."
        bias = (
            f"The mean over the seeds of each reconstruction less its own true model. {mixed.format('bias')}"
        )
        deviation = f"The standard deviation of that error over the seeds. {mixed.format('uncertainty')}"
    surveys = " The survey differs between seeds, so no hole is drawn." * experiment.varies("geometry")
    return {
        "distributions": f"Left: the {describe(experiment.metric)} for every seed, with its mean. {_PAIRS}",
        "bias": bias + surveys,
        "deviation": deviation + surveys,
    }


def over_levels(experiment: Experiment) -> dict[str, str]:
    return {
        "noise": f"Left: each method's {describe(experiment.metric)} against the noise. Right: its paired "
        "difference from the first method's. Bars are 95% intervals of the mean over the seeds."
    }
