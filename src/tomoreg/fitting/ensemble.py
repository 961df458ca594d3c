"""An ensemble of models that fit the data, from which every method's uncertainty follows.

The members are draws from the posterior of `matern`: each fits data with new noise and new statics, about a
new draw of the prior. Under a ground surface, half of the weight goes to layered priors, which do not depend
on the starting model. First arrivals hardly tell a sharp rise of velocity from a gradual one, and a single
prior would hide that.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

from tomoreg.fitting.error_model import ErrorsOf, errors_and_unknown, stated_errors
from tomoreg.fitting.joint_fit import JointFit
from tomoreg.fitting.learning import terrain_of, unknown_of
from tomoreg.gaussian.mixed_model import GROUND, Priors, Simulation, Values
from tomoreg.gaussian.regression import Regression
from tomoreg.methods.bayesian import Learnt, Terrain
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
    """Statistics of ln(velocity), or of the model if it is no velocity. They are NaN in the air."""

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


def _visible_priors(smooth: Regression, simulations: list[Simulation]) -> Priors | None:
    """Stronger priors for measuring resolution, if the learnt anomalies would be lost in the noise.

    That happens where the starting model already explains most of the data.
    """
    matrix, variances = smooth.linear.blocks[GROUND], smooth.variances
    truths = (found[GROUND] + missed[GROUND] for found, missed in simulations)
    factor = _LEAST_SIGNAL**2 / np.mean([(matrix @ truth / variances.errors) ** 2 for truth in truths])
    return variances.priors | {GROUND: variances.priors[GROUND].scaled(factor)} if factor > 1 else None


def _resolution(simulations: list[Simulation], shape: tuple[int, ...]) -> np.ndarray:
    def local_variance(draws: Iterable[Values]) -> np.ndarray:
        squares = sum(gaussian_filter(draw[GROUND].reshape(shape), _FINEST) ** 2 for draw in draws)
        return gaussian_filter(squares, 2 * _FINEST)

    found, missed = map(local_variance, zip(*simulations, strict=True))
    return found / (found + missed)


def _layered(smooth: Regression, terrain: Terrain | None) -> list[Regression]:
    fits = [Candidate(smooth, terrain, count).regression for count in _INTERFACES] if terrain else []
    highest = max((fit.log_likelihood for fit in fits), default=0)
    return [fit for fit in fits if fit.log_likelihood >= highest - _RULED_OUT]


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
        visible = _visible_priors(smooth, simulations)
        resolution = _resolution(smooth.simulations(visible) if visible else simulations, unknown.shape)
        parts = [_moments(Learnt(smooth), simulations)]
        if layered := _layered(smooth, terrain_of(physics, data, unknown, joint.scale)):
            parts = parts * len(layered) + [_moments(Learnt(fit), fit.simulations()) for fit in layered]
            # Rays dive deep in a smooth model, but not under a sharp interface. Both have to resolve a cell.
            priors = visible or smooth.variances.priors
            likeliest = max(layered, key=lambda fit: fit.log_likelihood)
            resolution = np.minimum(resolution, _resolution(likeliest.simulations(priors), unknown.shape))
    centres, variances = map(np.array, zip(*parts, strict=True))
    mean = centres.mean(axis=0)
    return Ensemble(
        mean, np.sqrt(variances.mean(axis=0) + centres.var(axis=0)), unknown.on_grid(resolution) + 0 * mean
    )
