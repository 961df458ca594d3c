"""The model, the statics and the noise of some rows, fitted together under Gaussian priors."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from tomoreg.fitting.error_model import FAR_OFF, ErrorModel
from tomoreg.fitting.robust import error_factors
from tomoreg.fitting.statics import Statics, delay_columns
from tomoreg.folds import typical_size
from tomoreg.forward.operator import scaled_rows
from tomoreg.gaussian.field import Field
from tomoreg.gaussian.mixed_model import GROUND, Blocks, Prior, Solution, Values
from tomoreg.gaussian.regression import Regression
from tomoreg.gaussian.variances import Variances, is_shown
from tomoreg.physics.base import Physics
from tomoreg.physics.parameterization import Observations, Parameterization
from tomoreg.physics.sensors import outstanding

_HARM = 1.03  # statics are dropped if they raise the GCV score by more than this factor
_FIRST_SHARE = 0.1  # of the start's squared misfit: the first guess of the noise, and of each kind of static
_OUTSTANDING = "outstanding "  # a prefix to a kind of sensor: the extra statics of its unusually large delays
_WEAKER = 3.0  # the change of the damping that one step of cross-validation should stand for
_TARGET_STEPS = 0.8, 0.995
_TYPICAL_ANOMALY = 0.9  # a quantile of the smooth model's departures from its median
_COPIED = 0.8  # of the repeated paths: fewer equal values come from the rounding of independent picks
_ROUNDING = 1e-6  # of a typical datum


def _copies(physics: Physics, data: Observations) -> np.ndarray:
    """The rows that repeat another's path and value, as where a table lists each pick in both directions."""
    pairs, is_copy = physics.pairs[data.rows], np.ones(len(data), bool)
    is_copy[np.unique([pairs, data.values], axis=1, return_index=True)[1]] = False
    repeats = len(data) - len(np.unique(pairs))
    return is_copy & (is_copy.sum() > _COPIED * repeats)


class PhysicalForward:
    """The `Forward` of a physics, with the data divided by `scale`."""

    def __init__(self, physics: Physics, data: Observations, unknown: Parameterization, scale: float) -> None:
        self._physics, self._data, self.unknown, self._scale = physics, data, unknown, scale

    def is_linear_up_to(self, values: Values) -> bool:
        return self._physics.is_linear and self.unknown.is_linear_up_to(
            values[GROUND].reshape(self.unknown.shape)
        )

    def residuals(self, values: Values) -> np.ndarray:
        predicted = self.unknown.predict(values[GROUND].reshape(self.unknown.shape))
        return self._physics.residuals(self._data, predicted[self._data.rows]) / self._scale

    def jacobians(self, values: Values) -> Blocks:
        model, ones = values[GROUND].reshape(self.unknown.shape), np.ones(len(self._data))
        return {GROUND: scaled_rows(self.unknown.jacobian(model, self._data.rows, ones), ones / self._scale)}


class JointFit:
    """The regression has no units: data are divided by `scale`, a typical datum, and delays by `_delay`."""

    def __init__(
        self, physics: Physics, data: Observations, unknown: Parameterization, kinds: list[str], robust: bool
    ) -> None:
        self._physics, self._robust = physics, robust
        zero = np.zeros(unknown.shape, np.float32)
        matrix, is_signed = (
            unknown.jacobian(zero, data.rows, np.ones(len(data))),
            unknown.velocity(zero) is None,
        )
        # The size of each datum: its own if it is a residual, or else the starting model's prediction.
        sizes = np.abs(data.values if is_signed else matrix @ np.ones(zero.size, np.float32), dtype=float)
        self.scale, self._stated = float(np.median(sizes[sizes > 0])), physics.errors(data)
        self._delay = self.scale / float(np.median(physics.delay_effect[data.rows]))
        self._delay_effect = physics.delay_effect[data.rows] * (self._delay / self.scale)
        columns = {
            kind: delay_columns(physics, kind)[data.rows] * (self._delay / self.scale) for kind in kinds
        }
        self._is_outstanding = {kind: np.zeros(len(physics.sensors(kind)), bool) for kind in kinds}

        forward, values = PhysicalForward(physics, data, unknown, self.scale), {GROUND: zero.ravel()}
        self._start_residuals = forward.residuals(values)
        first, field = (
            typical_size(self._start_residuals, robust=True) ** 2,
            Field.broad(zero.shape, unknown.spacing),
        )
        absolute = self._delay_effect if self._stated is None else self._stated / self.scale
        # With no stated errors, the root of the robust factors gives Huber's weights: a skipped cycle then
        # loses most of its weight, while a path that is truly slow, as across a basin, keeps some.
        power = 1 if robust else 0.5 if self._stated is None else 0
        laws, gain = {"absolute": absolute**2, "relative": (sizes / self.scale) ** 2}, 1.0
        if is_signed:  # a residual's size says nothing of its error, and the model has any unit
            laws = {"absolute": absolute**2}
            gain = (
                typical_size(matrix @ field.sample(np.random.default_rng(0)).ravel(), robust=False)
                / self.scale
            )
        variances = Variances(
            {GROUND: Prior(first / gain**2, field)} | dict.fromkeys(kinds, Prior(_FIRST_SHARE * first)),
            laws,
            _FIRST_SHARE * first,
            lambda residuals: error_factors(residuals, 1) ** power,
        )
        variances.is_copy = _copies(physics, data)
        jacobians = {GROUND: scaled_rows(matrix, np.full(len(data), 1 / self.scale))}
        self.regression = Regression(forward, values, variances, columns, jacobians)
        self.regression.revise = self.single_out

    @property
    def is_exact(self) -> bool:
        """Whether the starting model fits the data to rounding error."""
        return typical_size(self._start_residuals, robust=False) < _ROUNDING

    def single_out(self, solution: Solution) -> bool:
        """Give the unusually large delays of each kind a variance of their own. True if any are new.

        Under the variance of the other delays, a late trigger would be fitted partly by a false anomaly.
        """
        regression, has_new = self.regression, False
        noise = float(np.median(regression.variances.errors / self._delay_effect))
        for kind, is_out in self._is_outstanding.items():
            delays = solution.values[kind] + solution.values.get(_OUTSTANDING + kind, 0)
            if not is_out[found := outstanding(delays, noise)].all():
                is_out[found] = has_new = True
                columns = regression.statics[kind] @ sparse.diags_array(1.0 * is_out)
                regression.add_statics(
                    _OUTSTANDING + kind, columns, Prior(float(np.mean(delays[is_out] ** 2)))
                )
        return has_new

    def _gcv(self, solution: Solution) -> float:
        """The held-out misfit, as generalized cross-validation estimates it."""
        misfit = typical_size(
            solution.residuals / (1 if self._stated is None else self._stated), self._robust
        )
        freedom = sum(own.sum() for own in solution.freedom.values())
        return misfit / max(1 - freedom / len(solution.residuals), _ROUNDING)

    def are_statics_harmful(self, solution: Solution) -> bool:
        """Whether the data are predicted clearly worse with the statics than without them.

        This happens where a station's long paths have skipped a cycle and its short ones have not.
        """
        if not self._is_outstanding:
            return False
        variances = self.regression.variances
        alone = self.regression.linear.solve({GROUND: variances.priors[GROUND]}, variances.widened_errors**2)
        return self._gcv(solution) > _HARM * self._gcv(alone)

    def drop_unshown_statics(self, solution: Solution) -> None:
        for kind in self._is_outstanding:
            if not is_shown(solution, kind):
                del self.regression.variances.priors[kind]

    def _statics(self, solution: Solution) -> Statics:
        """The posterior of the delays, with one width for each kind and no correlations."""
        means, squares = dict[str, np.ndarray](), dict[str, np.ndarray]()
        for name in filter(solution.values.__contains__, self.regression.statics):
            kind, values = name.removeprefix(_OUTSTANDING), solution.values[name].astype(float)
            has_it = self._is_outstanding[kind] | (name == kind)
            left = max(1 - solution.freedom[name].sum() / (np.count_nonzero(values) or 1), _ROUNDING)
            means[kind] = means.get(kind, 0) + self._delay * values
            squares[kind] = (
                squares.get(kind, 0) + has_it * left * self.regression.variances.priors[name].variance
            )
        return Statics(self._physics, {k: self._delay * np.sqrt(own) for k, own in squares.items()}, means)

    def error_model(self) -> ErrorModel:
        """The errors are scaled to the stated ones, or to 1, so a target means the same in all folds."""
        variances, stated = self.regression.variances, self._stated
        if self.is_exact:
            errors = np.ones(len(self._start_residuals)) if stated is None else stated
            least = 10 * _ROUNDING * self.scale / float(errors.min())
            return ErrorModel(errors, scatter=least, misfit=least, is_exact=True)
        solution, weakened = (
            variances.solve(self.regression.linear, weakening) for weakening in (1, _WEAKER)
        )
        misfit, weaker = (
            max(typical_size(each.residuals / variances.widened_errors, robust=False), _ROUNDING)
            for each in (solution, weakened)
        )
        errors, statics, ground = (
            self.scale * variances.errors,
            self._statics(solution),
            solution.values[GROUND],
        )
        step = float(np.clip(weaker / misfit, *_TARGET_STEPS))
        anomaly = float(np.quantile(np.abs(ground - np.median(ground)), _TYPICAL_ANOMALY))
        found = ErrorModel(errors, statics, misfit=misfit, step=step, anomaly=anomaly, is_robust=self._robust)
        found = replace(found, facts={"statics": list(statics.sizes)})
        found = found.scaled(1 / typical_size(errors if stated is None else errors / stated, robust=False))
        if stated is not None:  # the stated errors are used as they are, if the data can be fitted to them
            start_misfit = typical_size(self.scale * self._start_residuals / stated, robust=False)
            return replace(found, errors=stated) if found.scatter < FAR_OFF and start_misfit > 1 else found
        absolute, relative = (
            math.sqrt(variances.noise_parts.get(law, 0)) for law in ("absolute", "relative")
        )
        facts = found.facts | {"absolute_noise": self._delay * absolute, "relative_noise": relative}
        return replace(found, factors=variances.factors, facts=facts)
