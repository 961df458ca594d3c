"""A true model's data without noise: the inversion's own, a finer grid's, or another program's."""

import logging

import numpy as np
import xarray as xr

from tomoreg.native.vectors import norm
from tomoreg.physics.base import Physics
from tomoreg.physics.given_data import Given
from tomoreg.stores.datasets import reference_of

_OTHER_SCALE = 1.25  # a factor between data and prediction beyond this is no error of discretization
_LARGE = 0.5  # of the signal
_LEAST_CORRELATION = 0.8


def true_field(physics: Physics, truth: xr.Dataset, prefix: str = "") -> xr.DataArray:
    """What this physics predicts data from. The prefix `fine_` asks for it on the finer grid."""
    return truth[prefix + ("model" if physics.stores_operator else "velocity")]


def own_data(physics: Physics, truth: xr.Dataset, prefix: str = "") -> xr.Dataset:
    """`clean` is this physics' prediction, and `signal` is that less the data of a reference velocity."""
    field = true_field(physics, truth, prefix).values
    if physics.stores_operator:
        clean = physics.operator.matvec(field.ravel())
    else:
        clean = physics.predict(field.astype(float))
    reference = reference_of(truth, prefix)
    signal = clean if reference is None else clean - physics.predict(reference)
    return xr.Dataset({"clean": ("datum", clean), "signal": ("datum", signal)})


def refined_data(physics: Physics, fine: Physics, truth: xr.Dataset) -> xr.Dataset:
    """The data of the `fine` physics, and as `predicted` those of the inversion's own for the block means."""
    data = own_data(fine, truth, "fine_").assign(predicted=own_data(physics, truth)["clean"])
    if factor := _other_scale(data["clean"].values, data["predicted"].values):
        return _warned(
            data,
            f"simulation.refine: the finer grid's data are about {factor:g} times the inversion's own. "
            "Check that the operator accounts for the size of its cells.",
        )
    return data


def given_data(name: str, physics: Physics, given: Given, truth: xr.Dataset) -> xr.Dataset:
    """Another program's data with their `stated_error`, and as `predicted` the inversion's own data."""
    own = own_data(physics, truth)
    predicted = own["clean"].values
    clean = given.values.astype(predicted.dtype)
    signal = clean - (predicted - own["signal"].values)
    columns = {"clean": clean, "signal": signal, "predicted": predicted, "stated_error": given.errors}
    data = xr.Dataset({key: ("datum", values) for key, values in columns.items() if values is not None})
    doubt = disagreement(given.values, predicted.astype(float), norm(own["signal"].values))
    return _warned(data, f"models.{name}.data: {doubt}") if doubt else data


def _warned(data: xr.Dataset, warning: str) -> xr.Dataset:
    logging.getLogger("tomoreg").warning(warning)
    return data.assign_attrs(warnings=[warning])


def _other_scale(data: np.ndarray, predicted: np.ndarray) -> float | None:
    """The rounded factor that takes the prediction near to the data, if there is one and it is far from 1."""
    data, predicted = data.astype(float), predicted.astype(float)
    factor = float(data @ predicted / (predicted @ predicted or 1))
    is_a_multiple = norm(data - factor * predicted) < _LARGE * norm(data)
    is_far = not 1 / _OTHER_SCALE < factor < _OTHER_SCALE
    return float(f"{factor:.3g}") if is_a_multiple and is_far else None


def disagreement(given: np.ndarray, predicted: np.ndarray, signal_norm: float) -> str:
    """What seems to be wrong with data that lie far from the prediction for their true model, if they do."""
    if not signal_norm:
        return "the true model predicts no signal at all. Check that the rays cross its anomalies."
    if factor := _other_scale(given, predicted):
        what = "sign" if 1 / _OTHER_SCALE < -factor < _OTHER_SCALE else "unit" + " and sign" * (factor < 0)
        return f"they are about {factor:g} times the prediction for the true model. Check their {what}."
    ours, theirs = predicted - predicted.mean(), given - given.mean()
    if ours @ theirs < _LEAST_CORRELATION * norm(ours) * norm(theirs):
        return (
            f"their correlation with the prediction for the true model is only "
            f"{ours @ theirs / (norm(ours) * norm(theirs)):.2f}. Check the order of their rows, and that of "
            "the model's axes."
        )
    if (share := norm(given - predicted) / signal_norm) > _LARGE:
        return (
            f"they differ from the prediction for the true model by {share:.0%} of its signal. Check that "
            "they are this model's, and in the quantity that the survey predicts."
        )
    return ""
