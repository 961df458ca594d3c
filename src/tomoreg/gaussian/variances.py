"""The priors and the noise that make the data most likely.

The marginal likelihood is greatest where each effect's squared values equal its degrees of freedom (MacKay
1992). So each variance is multiplied by their ratio until it settles (Wood and Fasiolo 2017).
"""

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from tomoreg.gaussian.mixed_model import GROUND, MixedModel, Prior, Priors, Solution

_LARGEST_CHANGE = 30  # of a variance, in one update
_SETTLED = 0.15  # a smaller change of ln(variance) counts as none; few degrees of freedom discount it
_FEW = 10  # degrees of freedom
_LEAST_NOISE = 1e-5  # of a typical datum: a little over the rounding of float32
_LEAST_GAIN = 6.0  # in twice the log likelihood. Chance gives it once in 140 tests, and a run makes a dozen
_LEAST_SHARE = 0.2  # of a degree of freedom for each sensor


class Variances:
    """The variances of the priors and of the noise, for data that are scaled to a typical size of 1.

    Each of the `laws` is one component of the noise's variance by row, up to a factor that is estimated.
    `widening` takes the residuals over their errors, and gives the factors by which outliers' errors grow.
    """

    def __init__(
        self,
        priors: Priors,
        laws: Mapping[str, np.ndarray],
        first_noise: float,
        widening: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        self.priors, self._laws, self._widening = dict(priors), laws, widening
        self.fixed: set[str] = set()  # the effects whose priors are given
        self.noise_parts = {name: first_noise / len(laws) / np.median(law) for name, law in laws.items()}
        self.factors = np.ones(len(next(iter(laws.values()))))
        self.tempering = 1.0  # a factor on the noise's variance: the data then weigh as much as fewer would
        # The rows that are copies of another. Their agreement says nothing of the noise.
        self.is_copy = np.zeros(len(self.factors), bool)
        self.have_settled = False

    @property
    def errors(self) -> np.ndarray:
        """Each datum's standard error, before those of outliers are widened."""
        return np.sqrt(
            sum(self.noise_parts[name] * law for name, law in self._laws.items()) + _LEAST_NOISE**2
        )

    @property
    def widened_errors(self) -> np.ndarray:
        return self.errors * self.factors * math.sqrt(self.tempering)

    def with_priors(self, priors: Priors) -> "Variances":
        other = copy.copy(self)
        other.priors, other.fixed, other.noise_parts = dict(priors), set(), dict(self.noise_parts)
        return other

    def solve(self, model: MixedModel, weakening: float = 1.0) -> Solution:
        priors = self.priors | {GROUND: self.priors[GROUND].scaled(weakening)}
        solution = model.solve(priors, self.widened_errors**2)
        of_copies = float(np.log(self.widened_errors[self.is_copy]).sum())
        unfitted, log_likelihood = solution.unfitted - self.is_copy, solution.log_likelihood + of_copies
        return replace(solution, unfitted=unfitted, log_likelihood=log_likelihood)

    def maximize(self, model: MixedModel, most_updates: int) -> Solution:
        """Update until the variances settle, and return the solution that the last update used."""
        for _ in range(most_updates):
            self.update(solution := self.solve(model))
            if self.have_settled:
                break
        return solution

    def update(self, solution: Solution) -> float:
        """Update every variance once, and return the expected gain in twice the log likelihood."""
        errors, changes, gains = self.errors, [], []

        def factor(squares: float, freedom: float) -> float:
            ratio = float(np.clip(squares / max(freedom, 1e-9), 1 / _LARGEST_CHANGE, _LARGEST_CHANGE))
            changes.append(abs(math.log(ratio)) * min(1, max(squares, freedom) / _FEW))
            gains.append((squares - freedom) * math.log(ratio))
            return ratio

        for name, (variance, field) in list(self.priors.items()):
            squares, freedom = solution.squares[name], solution.freedom[name]
            if field and field.learns and (total := freedom.sum()) > 0:
                field, before = field.updated(squares, freedom), field
                growth = (field.spectrum / before.spectrum).ravel()
                scale = math.exp(freedom @ np.log(growth) / total)  # which the variance undoes
                gains.append((squares - freedom) @ np.log(growth / scale))
                variance, squares = variance / scale, squares * scale / growth
            if name not in self.fixed:
                self.priors[name] = Prior(variance * factor(squares.sum(), freedom.sum()), field)
        squares = (solution.residuals / (errors * self.factors)) ** 2
        for name, law in self._laws.items():
            share = self.noise_parts[name] * law / errors**2
            self.noise_parts[name] *= factor(share @ squares, share @ solution.unfitted)
        self.factors = self._widening(solution.residuals / self.errors)
        self.have_settled = max(changes) < _SETTLED
        return float(np.sum(gains))


def is_shown(solution: Solution, kind: str) -> bool:
    """Whether the data show statics, by the likelihood ratio of an analysis of variance over the sensors."""
    sensors = int(np.count_nonzero(solution.values[kind])) or 1  # a fold may have no row of some
    share = min(solution.squares[kind].sum() / sensors, 0.999)
    ratio = 1 / (1 - share)  # of the variance between the sensors, to what the noise alone would give
    return share >= _LEAST_SHARE and sensors * (ratio - 1 - math.log(ratio)) >= _LEAST_GAIN
