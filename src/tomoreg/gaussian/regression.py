"""Gauss–Newton steps toward the most probable model, between which the priors and the noise are learnt."""

import logging
import math
from collections.abc import Callable
from typing import Protocol

import numpy as np
from scipy import sparse

from tomoreg.forward.operator import scaled_rows
from tomoreg.gaussian.exact import ByData, ByUnknowns
from tomoreg.gaussian.iterative import Iterative
from tomoreg.gaussian.mixed_model import (
    Blocks,
    MixedModel,
    Prior,
    Priors,
    Sensitivity,
    Simulation,
    Solution,
    Values,
    is_learning,
)
from tomoreg.gaussian.nuisance import Nuisance
from tomoreg.gaussian.variances import Variances

log = logging.getLogger("tomoreg")

_MOST_EXACT, _MOST_EXACT_FOR_NOISE = 2000, 1200  # data or unknowns
MOST_DENSE_ENTRIES, _FEW_ROWS = 50_000_000, 100
_MOST_COSINES, _MOST_UPDATES = 1200, 5
_STEP_SHARES, _SHORT_SHARES = (1.0, 0.5, 0.25, 0.1), (0.03, 0.01)
# In χ² per datum. If the linearized problem promises more than this, the short steps are tried too.
_FAR = 1.0
# The gain in χ² per datum below which a fit has settled. It is larger for bent rays, which switch paths.
_SMALL_GAIN, _SMALL_LINEAR_GAIN = 0.005, 0.001


class Forward(Protocol):
    """The data as a function of the model, and of any other effects that they depend on nonlinearly."""

    def is_linear_up_to(self, values: Values) -> bool: ...

    def residuals(self, values: Values) -> np.ndarray: ...

    def jacobians(self, values: Values) -> Blocks: ...


def mixed_model(
    blocks: Blocks, data: np.ndarray, priors: Priors, earlier: MixedModel | None = None
) -> MixedModel:
    """The solver that suits the problem's size. Rough iterations are cheaper, so they take over sooner."""
    rows, unknowns = len(data), sum(block.shape[1] for block in blocks.values())
    # Probes are too noisy to tell one field from another, and such fields are smooth enough for few cosines.
    if sum(field is not None for _, field in priors.values()) > 1:
        is_small = rows <= _MOST_COSINES and rows * unknowns <= MOST_DENSE_ENTRIES
        return ByData(blocks, data) if is_small else ByUnknowns(blocks, data, _MOST_COSINES)
    most = _MOST_EXACT if is_learning(priors) else _MOST_EXACT_FOR_NOISE
    if min(rows, unknowns) > most or rows * unknowns > MOST_DENSE_ENTRIES:
        return Iterative(blocks, data, earlier)
    return ByData(blocks, data) if rows <= max(unknowns, _FEW_ROWS) else ByUnknowns(blocks, data)


class Regression:
    """`values` start the effects that `forward` depends on. `statics` hold the other effects' columns."""

    def __init__(
        self,
        forward: Forward,
        values: Values,
        variances: Variances,
        statics: Blocks,
        jacobians: Blocks | None = None,
    ) -> None:
        self.forward, self.values, self.variances, self.statics = forward, values, variances, dict(statics)
        self.residuals, self._jacobians = forward.residuals(values), jacobians
        self.revise: Callable[[Solution], bool] = lambda solution: False  # it may add statics, and says so
        self.steps, self.has_settled = 0, False
        self._log_likelihood = math.nan
        self._linear: MixedModel | None = None
        self._is_stale = True  # whether the rays or the effects have changed since `_linear` was made

    @property
    def linear(self) -> MixedModel:
        """The problem, linearized about the present values."""
        if self._is_stale or self._linear is None:
            self._jacobians = jacobians = self._jacobians or self.forward.jacobians(self.values)
            data = self.residuals + sum(jacobians[name] @ own for name, own in self.values.items())
            self._linear = mixed_model(
                {**jacobians, **self.statics}, data, self.variances.priors, self._linear
            )
            self._is_stale = False
        return self._linear

    @property
    def log_likelihood(self) -> float:
        """The log marginal likelihood after `converge`. A large problem uses only its strongest cosines."""
        if math.isnan(self._log_likelihood):
            reduced = ByUnknowns(self.linear.blocks, self.linear.data, _MOST_COSINES)
            variances = self.variances.with_priors(self.variances.priors)
            self._log_likelihood = variances.maximize(reduced, _MOST_UPDATES).log_likelihood
        return self._log_likelihood

    def add_statics(self, name: str, columns: Sensitivity, prior: Prior) -> None:
        self.statics[name], self.variances.priors[name], self._is_stale = columns, prior, True

    def branch(self, forward: Forward, values: Values, priors: Priors) -> "Regression":
        """A regression with another forward problem, which starts from this one's noise and statics."""
        of_statics = {name: own for name, own in self.variances.priors.items() if name in self.statics}
        return Regression(forward, values, self.variances.with_priors({**priors, **of_statics}), self.statics)

    def step(self, solution: Solution) -> tuple[float, float]:
        """Move toward the linearized solution, by the longest trial step that lowers the true objective.

        Returns by how much that fell, and how much more the linearized problem promised.
        """
        toward = {name: solution.values[name] for name in self.values}
        if self.forward.is_linear_up_to(toward) and self.forward.is_linear_up_to(self.values):
            jacobians = self.linear.blocks
            self.residuals = self.linear.data - sum(jacobians[name] @ own for name, own in toward.items())
            self.values = toward
            return 0.0, 0.0
        priors, weights = self.variances.priors, 1 / self.variances.widened_errors
        parts = [math.sqrt(priors[k].variance) * self.statics[k] for k in priors if k in self.statics]
        whiten = Nuisance(scaled_rows(sparse.hstack(parts, "csr"), weights)).whitened if parts else np.asarray

        def objective(values: Values, residuals: np.ndarray) -> float:
            penalty = sum(float(own @ priors[name].precision_times(own)) for name, own in values.items())
            return float(np.sum(whiten(weights * residuals) ** 2)) + penalty

        before = objective(self.values, self.residuals)
        moved = sum(self.linear.blocks[name] @ (toward[name] - own) for name, own in self.values.items())
        promised = before - objective(toward, self.residuals - moved)
        is_far = promised > _FAR * len(self.residuals)
        for share in _STEP_SHARES + (_SHORT_SHARES if is_far else ()):
            values = {name: own + share * (toward[name] - own) for name, own in self.values.items()}
            if (after := objective(values, residuals := self.forward.residuals(values))) < before:
                self.values, self.residuals, self._jacobians, self._is_stale = values, residuals, None, True
                return before - after, promised - (before - after)
        return 0.0, promised

    def converge(self, most_steps: int) -> None:
        """Learn and step in turn, until neither changes much."""
        for _ in range(most_steps):
            solution = self.variances.solve(self.linear)
            gain, shortfall = self.step(solution)
            excess = max(shortfall - _FAR * len(self.residuals), 0)
            self.steps, self._log_likelihood = self.steps + 1, solution.log_likelihood - excess / 2
            expected, has_new = self.variances.update(solution), self.revise(solution)
            log.info(
                "step %d: the model gains %.3g in χ², and the priors about %.3g", self.steps, gain, expected
            )
            small = _SMALL_LINEAR_GAIN if self.forward.is_linear_up_to(self.values) else _SMALL_GAIN
            rows = max(len(self.residuals) / self.variances.tempering, _FEW_ROWS)
            self.has_settled = gain + expected + excess < small * rows and not has_new
            if self.has_settled:
                break

    def simulations(self, priors: Priors | None = None) -> list[Simulation]:
        """Fits to data that are simulated along the present rays, under its own priors or under others."""
        linear = self.linear
        if priors:
            linear = mixed_model({name: linear.blocks[name] for name in priors}, linear.data, priors)
        linear.solve(priors or self.variances.priors, self.variances.widened_errors**2)
        rng = np.random.default_rng(0)
        return [linear.simulate(rng) for _ in range(linear.draws)]
