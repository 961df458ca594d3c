"""Many models that fit the data, from which every method's uncertainty follows."""

from typing import NamedTuple

import numpy as np

from tomoreg.fitting.error_model import ErrorsOf, stated_errors
from tomoreg.fitting.learning import learn
from tomoreg.gaussian.mixed_model import GROUND
from tomoreg.inversion import Solver
from tomoreg.methods.matern import Matern
from tomoreg.native.threads import serial_blas
from tomoreg.physics.base import Physics
from tomoreg.physics.parameterization import Observations


class Ensemble(NamedTuple):
    mean: np.ndarray
    deviation: np.ndarray
    resolution: np.ndarray


def draw_ensemble(
    physics: Physics, data: Observations, start: np.ndarray | None = None, errors_of: ErrorsOf = stated_errors
) -> Ensemble:
    unknown, rng = physics.parameterize(data, start), np.random.default_rng(0)

    def image(model: np.ndarray) -> np.ndarray:
        velocity = unknown.velocity(model.reshape(unknown.shape))
        return unknown.on_grid(model.reshape(unknown.shape)) if velocity is None else np.log(velocity)

    with serial_blas():
        found = learn(physics, data, unknown, Solver(Matern.model_validate({}), None, 1e-3), errors_of(physics, data, unknown))
        regression, model = found.learnt.regression, found.learnt.model
        regression.variances.solve(regression.linear)
        deviation = np.std([image(model + regression.linear.deviation(rng)[GROUND]) for _ in range(32)], axis=0)
        prior = np.std([image(regression.variances.priors[GROUND].sample(model.size, rng)) for _ in range(32)], axis=0)
    return Ensemble(image(model), deviation, np.clip(1 - (deviation / prior) ** 2, 0, 1))
