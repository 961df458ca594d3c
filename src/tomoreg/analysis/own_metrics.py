"""A metric of the user's own: a function of a reconstruction and the true model that gives one number."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from tomoreg.errors import InputError
from tomoreg.own_files import own_function

Metric = Callable[[np.ndarray, np.ndarray], float]  # the truth is NaN where it is not scored


def own_metric(name: str, file: str | Path) -> Metric:
    """The file's function of this name, or else its `metric`."""
    function = own_function(Path(file), f"{name}(model, truth)", "metric")

    def score(model: np.ndarray, truth: np.ndarray) -> float:
        unscored = np.isnan(truth).squeeze()
        arrays = [np.where(unscored, 0.0, values.squeeze().astype(float)) for values in (model, truth)]
        result = function(
            *(np.ma.array(values, mask=unscored) if unscored.any() else values for values in arrays)
        )
        if np.ndim(result) or np.asarray(result).dtype.kind not in "biuf":
            found = f"an array of shape {np.shape(result)}" if np.ndim(result) else repr(result)
            raise InputError(f"{file}: the metric `{name}` returned {found}. Return one real number.")
        return float(result) if math.isfinite(result) else math.nan

    return score


def check_metric(name: str, file: str, shape: tuple[int, ...]) -> None:
    """Try it on a made-up model and a noisy copy of that, both positive."""
    truth, noise = np.random.default_rng(0).uniform(0.1, 1, (2, *shape))
    if math.isnan(own_metric(name, file)(0.8 * truth + 0.2 * noise, truth)):
        raise InputError(
            f"{file}: the metric `{name}` returned NaN or infinity for a made-up pair of models. Return a "
            "finite number."
        )
