"""The data that a fit may use. Models are divided by the amplitude and residuals by the noise level."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from tomoreg.methods.problem import Problem
from tomoreg.native.vectors import dot, norm

_PROBES = 4
_LITTLE_LEFT = 0.3  # of the data's norm
_UNSEEN = 1e-6  # of the mean sensitivity


def data_count(problem: Problem) -> int:
    """The number of real data. Any further rows only damp a Gauss–Newton step."""
    return problem.data.size if problem.pair is None else len(problem.pair)


def noise_of(problem: Problem) -> float:
    return problem.noise_norm / math.sqrt(data_count(problem))


def offset_and_amplitude(problem: Problem) -> tuple[float, float]:
    """A constant model that explains most of the data, or 0, and the amplitude of the anomalies about it."""
    image = problem.forward(problem.zeros() + 1)
    offset = dot(image, problem.data) / (dot(image, image) or 1.0)
    rest = problem.data - offset * image
    if norm(rest) > _LITTLE_LEFT * norm(problem.data):
        return 0.0, problem.amplitude
    return offset, replace(problem, data=rest).amplitude


class Rows:
    def __init__(self, problem: Problem, used: np.ndarray, amplitude: float) -> None:
        self.problem, self.amplitude, self.noise = problem, amplitude, noise_of(problem)
        self.count = int(used[: data_count(problem)].sum())
        self._used, self._gain = used.astype(problem.data.dtype), amplitude / self.noise

    def predict(self, model: np.ndarray) -> np.ndarray:
        return self._gain * self.problem.forward(model)

    def residual(self, model: np.ndarray) -> np.ndarray:
        """The residual of every row, used or not."""
        return self.predict(model) - self.problem.data / self.noise

    def squares(self, values: np.ndarray) -> float:
        return dot(self._used * values, values)

    def back(self, values: np.ndarray) -> np.ndarray:
        return self._gain * self.problem.adjoint(self._used * values)

    @cached_property
    def probes(self) -> list[np.ndarray]:
        """Back-projected white noise, whose covariance is the misfit's Hessian."""
        draws = np.random.default_rng(0).standard_normal((_PROBES, self._used.size))
        return [self.back(draw) for draw in draws.astype(self._used.dtype)]

    @cached_property
    def seen(self) -> np.ndarray:
        sensitivity = np.square(self.probes).sum(axis=0)
        return sensitivity >= _UNSEEN * sensitivity.mean()
