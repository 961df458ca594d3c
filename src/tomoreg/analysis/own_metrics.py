"""A metric of the user's own: a function of a reconstruction and the true model that gives one number."""

import inspect
import math
from collections.abc import Callable
from pathlib import Path

import numpy as np

from tomoreg.errors import InputError
from tomoreg.own_files import own_function

Metric = Callable[[np.ndarray, np.ndarray], float]  # the truth is NaN where it is not scored

_AS_VECTORS = (
    "Some cells are not scored, so it got the others as vectors. For whole grids, add the argument `mask`."
)


def own_metric(name: str, file: str | Path) -> Metric:
    """The file's function of this name, or else its `metric`.

    Where some cells are not scored, it gets the others as vectors, unless it asks for the `mask`.
    """
    function = own_function(Path(file), f"{name}(model, truth)", "metric")
    asked = list(inspect.signature(function).parameters)

    def score(model: np.ndarray, truth: np.ndarray) -> float:
        mask = np.isfinite(truth).squeeze()
        arrays = [np.where(mask, values.squeeze().astype(float), 0) for values in (model, truth)]
        arrays = arrays[::-1] if asked[:1] in (["truth"], ["true"], ["y_true"]) else arrays
        if "mask" in asked:
            result = function(*arrays, mask=mask)
        elif mask.all():
            result = function(*arrays)
        else:
            try:
                result = function(*(values[mask] for values in arrays))
            except InputError as error:
                raise InputError(f"{error} {_AS_VECTORS}") from error.__cause__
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
