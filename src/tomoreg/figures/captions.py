"""What each kind of figure shows. The Snakefile imports this: no array library."""

from collections.abc import Mapping

from tomoreg.analysis.experiments import Experiment
from tomoreg.analysis.metric_names import describe

SURVEY = {
    "geometry": "Sources and receivers, with straight rays between them. The top of the model is up.",
    "kernels": "The sensitivity kernel of a ray of median length: across the ray at its midpoint (top) and "
    "along it (bottom). Each wavelength is scaled by its own peak in the top row.",
    "kernels-one-scale": "The same kernels across the ray, on one colour scale. A longer wavelength has a "
    "wider and weaker kernel.",
    "coverage": "Coverage: the sum of the absolute sensitivities of all kept data, on a logarithmic scale. "
    "A dashed circle outlines a hole, which no kept ray enters.",
    "spectrum": "The singular values of the full operator, in descending order.",
    "layout": "Sources (stars), receivers (triangles), the ground and the model's cells.",
    "paths": "The stations, and the great circles between them.",
    "path-density": "The length of path in each cell over the cell's side, which is about the number of "
    "paths that cross it. White ground has none.",
}
MODEL = {
    "sheet": "Every slice of the true model, from the top down in reading order.",
    "isosurfaces": "Surfaces of constant value in the true model. The top of the model is up.",
    "background": "The true model taken apart, slice by slice: its body and its smooth background.",
}
RUNS = {
    "search": "The search for each method's parameter: the misfit, over its target, of every trial. "
    "Open circles are shorter runs, which found the first guess. The star is the result.",
    "convergence": "The final run of each method: its misfit over the target, the fall of its objective "
    "to the lowest value reached, and its certificate of optimality where it has one.",
}
_STAR = "The star is the parameter that was chosen."
SEARCHES = {  # in place of that of the discrepancy principle
    "gcv": f"The score of GCV, the misfit over 1 − f/N for f degrees of freedom, at each trial. {_STAR}",
    "cross-validation": f"The norm of the held-out residuals at each trial. {_STAR}",
    "l-curve": f"Each method's L-curve: the size of its penalty against its misfit. {_STAR}",
    "best": "The error at each parameter of the curve. The star is the least, which no user can reach: it "
    "was picked with the true model in view.",
}
CURVES = {
    "curves": "Each method's error against its misfit along a curve of parameters, with the choice of each "
    "rule. At a misfit of 0.9, a curve shows what the discrepancy principle gives if the noise is taken 10% "
    "too low. A star was picked with the true model in view.",
    "l-curves": "The size of each method's penalty against its misfit, with the choice of each rule.",
}
COST = {
    "cost": "Each method's score against its cost, in products with the operator and in the solver's own "
    "seconds: with the search for its parameter (filled), and for the last run alone (open). Seconds depend "
    "on the machine."
}
POINT_SPREAD = {
    "point-spread": "Point-spread functions: what each method makes of a small anomaly at the circled point, "
    "scaled by its peak. A compact spot on the point means that it is well resolved. The titles give the "
    "full widths at half the maximum."
}
DEPTHS = (
    " A broken line is the depth at which a model first reaches a velocity that the config names. It has a "
    "gap where the data do not resolve that depth."
)
SWEEPS = {
    "sweeps": "The score against each swept value, with its 95% interval where it has one. Open circles are "
    "runs that are flagged. The star is the best, which was picked by the score that is shown."
}
SYNTHETIC = {
    "slices": "One slice of the true model and of each reconstruction, on one colour scale, with the "
    "relative error over the whole volume. A dashed line outlines the hole, if there is one, and a solid "
    "line the body that a method found.",
    "sheets": "Every slice of the true model and of each reconstruction, from the top down in reading order.",
    "histograms": "The distribution of voxel values in each reconstruction (filled) and in the true "
    "model (outline), on a logarithmic scale.",
}
TRUE_AND_FOUND = "The true velocity and each reconstruction, with its error. Pale ground is not scored."
_PALE = "No rays cross the pale ground."
PALE_UNRESOLVED = (
    "Pale ground is not resolved: the data miss it or say little about it, so its values come mostly from "
    "the starting model and the regularization."
)
_OUTLINED = "A line outlines the ground that is resolved, and the data miss the pale ground."
SENSORS = "Stars are sources and triangles receivers. "
_SIGNS = SENSORS + _PALE
MEASURED = {
    "velocity-map": f"Velocity on a map. Triangles are stations. {_PALE}",
    "velocity-sections": f"Velocity in a vertical section. {_SIGNS}",
    "velocity-slices": f"Velocity in a horizontal slice. {_SIGNS}",
    "velocity-sheets": f"Every slice of each velocity model, from the top down in reading order. {_PALE}",
    "rays": f"A sample of the rays in each method's model. {_PALE}",
    "recovery": "The recovery test: a checkerboard is laid on each method's model, and inverted from the "
    "same sources and receivers with noise like the data's. Trust a model where the squares come back.",
    "spread": "The standard deviation of the velocity between the folds of the cross-validation. It shows "
    "which features depend on a few data, but not the error that all folds share.",
    "uncertainty": "The uncertainty of the velocity, as one standard deviation: how far each method's model "
    f"lies from an ensemble of other models that fit the data as well. {_OUTLINED}",
    "shots": "Observed times (dots) and predicted ones, with a colour for each shot.",
    "statics": "The delay that all data of a shot, a receiver or a station share, where the data show such "
    "delays. A late trigger is positive. Unusually large ones are named as in the residual tables.",
    "residuals-by-sensor": "Observed less predicted times. Sensors are in the order of their coordinates, "
    "and grey pairs have no pick. A stripe that the statics have left points to a wrong position. Crosses "
    "mark the picks that a robust misfit distrusts.",
    "residuals": "Observed less predicted times, for the starting model and for each method.",
    "history": "The misfit after each Gauss–Newton step. Where cross-validation tried several targets, "
    "the misfit of the held-out data is drawn against that of the fitted data, and a star marks the target "
    "that was chosen. A closer fit is chosen only if it predicts clearly better.",
}
ON_A_MAP = {
    "residuals": "Observed less predicted mean slowness against the length of the path, for the best uniform "
    "model and for each method. A method predicts each path from the fold that left it out. The lines "
    "show the RMS in classes of length.",
}
_UNSENSED = "The data hardly sense the pale ground."
OF_RESIDUALS = {
    "velocity-sections": f"The model in a vertical section. {_UNSENSED}",
    "velocity-slices": f"The model in a horizontal slice. {_UNSENSED}",
    "velocity-sheets": f"Every slice of each model, from the top down in reading order. {_UNSENSED}",
    "recovery": "The recovery test: a checkerboard as strong as the data's anomalies is inverted with noise "
    "like the data's. Trust a model where the squares come back.",
    "spread": MEASURED["spread"].replace("velocity", "model"),
    "uncertainty": MEASURED["uncertainty"].replace("velocity", "model"),
    "residuals": "Observed less predicted data, for the zero model and for each method.",
}
SHOWN_PERIODS = 4  # the most that a figure of all methods has
ALL_PERIODS = "all-periods-{}"
ALONE = "alone/{}"  # a method's section or map with no title
_RELATIVE = (
    "Velocity as its change from the mean of the period's paths, which each panel gives. "
    f"Triangles are stations. {_PALE}"
)
_PAIRS = (
    "(b) The mean difference, row minus column, its p-value after Holm's correction, and the share that "
    "each won, the row's first. Blue marks a difference that was shown, and ≈ one within the margin."
)
FOLDS = {"ranking": f"(a) The held-out misfit in every fold, with its mean. {_PAIRS}"}


def over_periods(experiment: Experiment) -> dict[str, str]:
    has_more = len(experiment.periods) > SHOWN_PERIODS
    some = f" {SHOWN_PERIODS} of the {len(experiment.periods)} periods are shown." * has_more
    return {
        "velocity-map": _RELATIVE + some + " The figures below and the viewer have all." * has_more,
        "periods": "Against the period: each map's median velocity, its held-out misfit over that of a "
        "uniform map, and how well a checkerboard comes back. Open circles are maps with no verdict.",
        **{ALL_PERIODS.format(name): f"Every period. {_RELATIVE}" for name in experiment.methods if has_more},
        **{kind: MEASURED[kind] + some for kind in ("recovery", "spread", "uncertainty")},
        "ranking": f"(a) The pooled held-out misfit in every fold, with its mean. {_PAIRS}",
    }


def of_each_method(experiment: Experiment, shown: Mapping[str, str]) -> dict[str, str]:
    """The caption of each method's own section or map, from those of the figures that show all methods."""
    if experiment.periods:
        text = _RELATIVE
    elif experiment.measured:
        text = next(caption for kind, caption in shown.items() if kind.startswith("velocity-"))
    else:
        text = f"The reconstruction from the data of seed {experiment.shown_seed}."
    return {ALONE.format(method): text for method in experiment.methods}


def with_resolution(captions: Mapping[str, str]) -> dict[str, str]:
    """The captions of an experiment with an ensemble, whose figures also fade what is not resolved."""
    return {
        kind: text.replace(_PALE, PALE_UNRESOLVED).replace(_UNSENSED, PALE_UNRESOLVED)
        for kind, text in captions.items()
    }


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
        "distributions": f"(a) The {describe(experiment.metric)} for every seed, with its mean. {_PAIRS}",
        "bias": bias + surveys,
        "deviation": deviation + surveys,
    }


def over_levels(experiment: Experiment) -> dict[str, str]:
    return {
        "noise": f"(a) Each method's {describe(experiment.metric)} against the noise. (b) Its paired "
        "difference from the first method's. Bars are 95% intervals of the mean over the seeds."
    }
