"""A linear problem in which everything is Gaussian:

    d = A m + Σ Zₖ uₖ + noise

Each term is an *effect*: the model m, named GROUND, whose prior is a Matérn field, and further unknowns uₖ
such as statics. `exact.py` and `iterative.py` solve it.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from tomoreg.forward.operator import Operator
from tomoreg.gaussian.field import Field

GROUND = "ground"
Sensitivity: TypeAlias = sparse.csr_array | Operator
Blocks = Mapping[str, Sensitivity]  # A and each Zₖ, by the effect's name
Values = dict[str, np.ndarray]  # flat, by the effect's name


class Prior(NamedTuple):
    """The prior of one effect. Without a field, its unknowns are independent."""

    variance: float
    field: Field | None = None

    def sample(self, size: int, rng: np.random.Generator) -> np.ndarray:
        unit = self.field.sample(rng).ravel() if self.field else rng.standard_normal(size, np.float32)
        return math.sqrt(self.variance) * unit

    def precision_times(self, values: np.ndarray) -> np.ndarray:
        return (self.field.precision_times(values) if self.field else values) / self.variance

    def scaled(self, factor: float) -> "Prior":
        return Prior(factor * self.variance, self.field)


Priors = Mapping[str, Prior]


def is_learning(priors: Priors) -> bool:
    """Whether a field's spectrum is estimated. It is fixed where only the noise level is wanted."""
    return any(field and field.learns for _, field in priors.values())


@dataclass(frozen=True)
class Solution:
    """Where a field learns, `squares` and `freedom` have a value for each of its cosines; else their sum."""

    values: Values  # the posterior mean
    residuals: np.ndarray  # what no effect explains
    unfitted: np.ndarray  # each row's 1 − leverage: the share of its own noise that stays in its residual
    squares: Values  # of each effect's values, in prior standard deviations
    freedom: Values  # each effect's degrees of freedom
    log_likelihood: float  # the marginal one. The iterative solver gives NaN


def log_likelihood(misfit: float, log_determinant: float, count: int) -> float:
    """From dᵀK⁻¹d and ln |K|, for the covariance K of `count` data."""
    return -float(misfit + log_determinant + count * math.log(2 * math.pi)) / 2


class Simulation(NamedTuple):
    """A draw from the priors, split into what a fit to its noisy data finds and what that misses."""

    found: Values
    missed: Values  # added to the posterior mean, it gives a draw from the posterior


class MixedModel(ABC):
    draws: ClassVar[int] = 150  # as many simulations as cost a few solutions

    def __init__(self, blocks: Blocks, data: np.ndarray) -> None:
        self.blocks, self.data = dict(blocks), data
        self._priors: Priors = {}
        self._noise = np.ones(len(data))

    def solve(self, priors: Priors, noise: np.ndarray) -> Solution:
        """Only the effects that have a prior take part. `noise` is each row's variance."""
        self._priors, self._noise = dict(priors), noise
        return self._solution()

    def simulate(self, rng: np.random.Generator) -> Simulation:
        """Draw a truth and fit its noisy data, under the priors and the noise of the last solution."""
        truth = {name: prior.sample(self.blocks[name].shape[1], rng) for name, prior in self._priors.items()}
        found = self.mean(rng.normal(self.predict(truth), np.sqrt(self._noise)))
        return Simulation(found, {name: truth[name] - found[name] for name in truth})

    def predict(self, values: Values) -> np.ndarray:
        return np.sum([self.blocks[name] @ own for name, own in values.items()], axis=0, dtype=float)

    @abstractmethod
    def mean(self, data: np.ndarray) -> Values:
        """The posterior mean for other data, under the priors and the noise of the last solution."""

    @abstractmethod
    def _solution(self) -> Solution: ...
