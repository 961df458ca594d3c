"""Many models that fit the data, from which every method's uncertainty follows.

They are draws from the posterior of `matern`: fits to data with new noise and new statics, about new draws of
its prior. Under a ground, half of them come from layered priors, which owe nothing to the starting model.
First arrivals hardly tell a sharp rise of velocity from a gradual one, and a single prior would hide that.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from tomoreg.fitting.error_model import ErrorsOf, errors_and_unknown, stated_errors
from tomoreg.fitting.joint_fit import JointFit
from tomoreg.fitting.learning import terrain_of, unknown_of
from tomoreg.gaussian.mixed_model import GROUND, Simulation
from tomoreg.gaussian.regression import Regression
from tomoreg.methods.bayesian import Learnt
from tomoreg.methods.layers.candidate import Candidate
from tomoreg.methods.matern import learn_field
from tomoreg.native.threads import serial_blas
from tomoreg.physics.base import Physics
from tomoreg.physics.parameterization import Observations

_WIDENING = 1.15  # of the draws: the priors are themselves estimates, and the rays are held fixed
_INTERFACES = 1, 2
_RULED_OUT = 10.0  # a layered prior whose log likelihood is so far below another's is left out
_LEAST_SIGNAL = 3.0  # the anomalies whose resolution is measured change the data by this many errors, or more
_FINEST = 1.5  # cells: detail below this smoothing does not count in the resolution


class Ensemble(NamedTuple):
    """On the grid, with NaN in the air. They are of ln(velocity), or of the model where there is none."""

    mean: np.ndarray
    deviation: np.ndarray
    resolution: np.ndarray  # the share of the anomalies' variance that the data recover


def _image(learnt: Learnt, model: np.ndarray) -> np.ndarray:
    unknown = unknown_of(learnt)
    velocity = unknown.velocity(model := model.reshape(unknown.shape))
    # Where the data are linear in the slowness, a wild draw can take that below zero.
    return unknown.on_grid(model) if velocity is None else np.log(np.abs(velocity))


def _moments(learnt: Learnt, simulations: Iterable[Simulation]) -> tuple[np.ndarray, np.ndarray]:
    """The most probable model, and the mean square of the draws' distance from it."""
    centre = _image(learnt, learnt.model())
    squares, count = np.zeros(centre.shape), 0
    for _, missed in simulations:
        squares, count = squares + (_image(learnt, learnt.model(missed)) - centre) ** 2, count + 1
    return centre, _WIDENING**2 * squares / count


def _resolution(smooth: Regression, simulations: list[Simulation], shape: tuple[int, ...]) -> np.ndarray:
    """Where the start explains nearly all, the learnt anomalies are too faint to be seen anywhere."""
    matrix, errors = smooth.linear.blocks[GROUND], smooth.variances.errors
    signal = np.mean(
        [(matrix @ (found[GROUND] + missed[GROUND]) / errors) ** 2 for found, missed in simulations]
    )
    if signal < _LEAST_SIGNAL**2:
        simulations = smooth.simulations(_LEAST_SIGNAL**2 / signal)
    found, missed = (
        gaussian_filter(
            sum(gaussian_filter(own[GROUND].reshape(shape), _FINEST) ** 2 for own in part), _FINEST
        )
        for part in zip(*simulations, strict=True)
    )
    return found / (found + missed)


def draw_ensemble(
    physics: Physics, data: Observations, start: np.ndarray | None = None, errors_of: ErrorsOf = stated_errors
) -> Ensemble:
    with serial_blas():
        errors, unknown = errors_and_unknown(physics, data, start, errors_of)
        joint = JointFit(physics, data, unknown, errors.kinds_of_statics, robust=errors.is_robust)
        if joint.is_exact:  # there is no noise to draw
            only = _image(exact := Learnt(joint.regression), exact.model())
            return Ensemble(only, 0 * only, 1 + 0 * only)
        learn_field(smooth := joint.regression)
        simulations = smooth.simulations()
        parts = [_moments(Learnt(smooth), simulations)]
        resolution = unknown.on_grid(_resolution(smooth, simulations, unknown.shape))
        if terrain := terrain_of(physics, data, unknown, joint.scale):
            layered = [Candidate(smooth, terrain, count).regression for count in _INTERFACES]
            least = max(each.log_likelihood for each in layered) - _RULED_OUT
            likely = [each for each in layered if each.log_likelihood >= least]
            parts = parts * len(likely) + [_moments(Learnt(each), each.simulations()) for each in likely]
    centres, variances = map(np.array, zip(*parts, strict=True))
    mean = centres.mean(axis=0)
    return Ensemble(mean, np.sqrt(variances.mean(axis=0) + centres.var(axis=0)), resolution + 0 * mean)
