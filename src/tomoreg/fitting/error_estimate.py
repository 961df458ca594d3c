"""The noise and the statics of some rows, estimated from those rows alone.

The estimate fits a smooth ground of its own, so it is the same whichever method runs after it.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from tomoreg.fitting.error_model import FAR_OFF, ErrorModel
from tomoreg.fitting.mixed_model import GROUND, Ground, Solution, mixed_model
from tomoreg.fitting.nuisance import Nuisance
from tomoreg.fitting.robust import error_factors
from tomoreg.fitting.statics import Statics, delay_columns, kinds_to_try
from tomoreg.fitting.variances import Variances, is_shown
from tomoreg.folds import typical_size
from tomoreg.physics.base import Physics
from tomoreg.physics.parameterization import Observations, Parameterization, scaled_rows
from tomoreg.physics.sensors import outstanding

log = logging.getLogger("tomoreg")

_MOST_ROUNDS, _UPDATES = 8, 3  # of the variances, in each round
_STEPS = 2  # the first rounds end with a step of the model: the variances settle long before the rays do
_HARM = 1.03  # the score with statics over that without, from which they are dropped
_STEP_SHARES = 1.0, 0.5, 0.25
_FIRST_SHARE = 0.1  # of the start's squared misfit: the first guess of the noise, and of each kind of static
_OUTSTANDING = "outstanding "  # before a kind of sensor, it names the effect of those with large delays
_WEAKER = 3.0  # the change of the damping that one step of cross-validation should stand for
_TARGET_STEPS = 0.8, 0.995
_TYPICAL_ANOMALY = 0.9  # a quantile of the smooth ground's departures from its median
_ROUNDING = 1e-6  # of a typical datum


class _SmoothFit:
    """Gauss–Newton steps that update the variances as they go.

    Data count in `scale`, a typical datum, and delays in `delay`, which changes such a datum by as much.
    """

    def __init__(
        self, physics: Physics, data: Observations, unknown: Parameterization, kinds: list[str], robust: bool
    ) -> None:
        self._physics, self._data, self._unknown, self._robust = physics, data, unknown, robust
        self._ground, self._model = Ground(unknown.shape, unknown.spacing), np.zeros(unknown.shape, "f4")
        matrix = unknown.jacobian(self._model, data.rows, np.ones(len(data)))
        # Those of residuals, or else the data of the start.
        sizes = np.abs(
            data.values if physics.is_signed else matrix @ np.ones(self._model.size, "f4"), dtype=float
        )
        self.scale, self.stated = float(np.median(sizes[sizes > 0])), physics.errors(data)
        self._matrix = scaled_rows(matrix, np.full(len(data), 1 / self.scale))
        self._residuals = self._residuals_of(self._model)
        self.delay = self.scale / float(np.median(physics.delay_effect[data.rows]))
        self._delay_effect = physics.delay_effect[data.rows] * (self.delay / self.scale)
        self._columns = {k: delay_columns(physics, k)[data.rows] * (self.delay / self.scale) for k in kinds}
        self._is_outstanding = {kind: np.zeros(len(physics.sensors(kind)), bool) for kind in kinds}
        self._linear = mixed_model(self._matrix, self._residuals, self._ground, self._columns)
        self._is_stale = False  # whether the rays or the effects have changed since

        self.start_residuals = self.scale * self._residuals
        first = typical_size(self._residuals, robust=True) ** 2
        absolute = self._delay_effect if self.stated is None else self.stated / self.scale
        # The root of the robust weighting is Huber's. An outlier may cross a basin, so it keeps some pull.
        power = 1 if robust else 0.5 if self.stated is None else 0
        laws, gain = {"absolute": absolute**2, "relative": (sizes / self.scale) ** 2}, 1.0
        if physics.is_signed:  # a residual's size says nothing of its error, and the model has any unit
            laws = {"absolute": absolute**2}
            gain = typical_size(self._matrix @ self._ground.sample(), robust=False)
        self.variances = Variances(
            {GROUND: first / gain**2} | dict.fromkeys(kinds, _FIRST_SHARE * first),
            laws,
            _FIRST_SHARE * first,
            lambda residuals: error_factors(residuals, 1) ** power,
        )

    def _residuals_of(self, model: np.ndarray) -> np.ndarray:
        return self._physics.residuals(self._data, self._unknown.predict(model)[self._data.rows]) / self.scale

    def _update_problem(self) -> None:
        if self._is_stale:
            data, self._is_stale = self._residuals + self._matrix @ self._model.ravel(), False
            self._linear = mixed_model(self._matrix, data, self._ground, self._columns, self._linear)

    def maximize(self) -> Solution:
        self._update_problem()
        return self.variances.maximize(self._linear, _UPDATES)

    def step(self, toward: np.ndarray) -> None:
        """As far as lowers the true objective, and trace the rays there."""
        if self._physics.is_linear:
            return
        effects, weights = self.variances.effects, 1 / self.variances.widened_errors
        parts = [math.sqrt(size) * self._columns[name] for name, size in effects.items() if name != GROUND]
        whiten = Nuisance(scaled_rows(sparse.hstack(parts, "csr"), weights)).whitened if parts else np.asarray

        def objective(model: np.ndarray, residuals: np.ndarray) -> float:
            roughness = float(model.ravel() @ self._ground.precision_times(model))
            return float(np.sum(whiten(weights * residuals) ** 2)) + roughness / effects[GROUND]

        for share in _STEP_SHARES:
            residuals = self._residuals_of(model := self._model + share * (toward - self._model))
            if objective(model, residuals) < objective(self._model, self._residuals):
                self._model, self._residuals, scales = model, residuals, np.full(len(residuals), self.scale)
                self._matrix = self._unknown.jacobian(model, self._data.rows, scales)
                self._is_stale = True
                return

    def single_out(self, solution: Solution) -> bool:
        """Give the outstanding delays of each kind a variance of their own, and say whether any are new.

        Under the variance of the others, a late trigger would be left partly to false ground.
        """
        noise, has_new = float(np.median(self.variances.errors / self._delay_effect)), False
        for kind, is_out in self._is_outstanding.items():
            delays = solution.statics[kind] + solution.statics.get(_OUTSTANDING + kind, 0)
            if not is_out[found := outstanding(delays, noise)].all():
                is_out[found] = has_new = self._is_stale = True
                self._columns[_OUTSTANDING + kind] = self._columns[kind] @ sparse.diags_array(1.0 * is_out)
                self.variances.effects[_OUTSTANDING + kind] = float(np.mean(delays[is_out] ** 2))
        return has_new

    def _gcv(self, solution: Solution) -> float:
        """What the folds would score, by generalized cross-validation."""
        misfit = typical_size(solution.residuals / (1 if self.stated is None else self.stated), self._robust)
        return misfit / max(1 - sum(solution.freedom.values()) / len(self._data), _ROUNDING)

    def are_statics_harmful(self, solution: Solution) -> bool:
        """Whether they predict clearly worse than none. They then suit only the rows of most weight.

        So it is where a station's long paths have skipped a cycle, and its short ones have not.
        """
        if not self._columns:
            return False
        alone, noise = {GROUND: self.variances.effects[GROUND]}, self.variances.widened_errors**2
        return self._gcv(solution) > _HARM * self._gcv(self._linear.solve(alone, noise))

    def drop_unshown_statics(self, solution: Solution) -> None:
        for kind in self._is_outstanding:
            if not is_shown(solution, kind):
                del self.variances.effects[kind]

    def solve(self, weakening: float = 1.0) -> Solution:
        """With the ground's damping divided by `weakening`."""
        self._update_problem()
        return self.variances.solve(self._linear, weakening)

    def statics(self, solution: Solution) -> Statics:
        """The posterior. Its width is the mean one of each effect, and its correlations are left out."""
        means, squares = dict[str, np.ndarray](), dict[str, np.ndarray]()
        for name, values in solution.statics.items():
            kind = name.removeprefix(_OUTSTANDING)
            has_it = self._is_outstanding[kind] | (name == kind)
            left = max(1 - solution.freedom[name] / (np.count_nonzero(values) or 1), _ROUNDING)
            means[kind] = means.get(kind, 0) + self.delay * values
            squares[kind] = squares.get(kind, 0) + has_it * left * self.variances.effects[name]
        return Statics(self._physics, {k: self.delay * np.sqrt(own) for k, own in squares.items()}, means)


def estimated_errors(
    physics: Physics,
    data: Observations,
    unknown: Parameterization,
    statics: str | Sequence[str] = "auto",
    robust: bool = False,
) -> ErrorModel:
    """`statics` and `robust` are the keys of a measured model."""
    log.info("estimating the errors of %d data", len(data))
    fit = _SmoothFit(physics, data, unknown, kinds_to_try(physics, statics), robust)
    if typical_size(fit.start_residuals, robust=False) < _ROUNDING * fit.scale:
        errors = np.ones(len(data)) if fit.stated is None else fit.stated
        least = 10 * _ROUNDING * fit.scale / float(errors.min())
        return ErrorModel(errors, scatter=least, misfit=least, is_exact=True)

    for number in range(_MOST_ROUNDS):
        solution = fit.maximize()
        has_new = fit.single_out(solution)
        if number < _STEPS:
            fit.step(solution.model)
        elif statics == "auto" and fit.are_statics_harmful(solution):
            return estimated_errors(physics, data, unknown, "none", robust)
        elif fit.variances.have_settled and not has_new:
            break
    if statics == "auto":
        fit.drop_unshown_statics(solution)
    return _error_model(fit)


def _error_model(fit: _SmoothFit) -> ErrorModel:
    """Its errors have the size of the stated ones, or else 1. So a target means the same in every fold."""
    variances, stated, solution = fit.variances, fit.stated, fit.solve()
    misfit, weaker = (
        max(typical_size(each.residuals / variances.widened_errors, robust=False), _ROUNDING)
        for each in (solution, fit.solve(_WEAKER))
    )
    errors, statics = fit.scale * variances.errors, fit.statics(solution)
    step = float(np.clip(weaker / misfit, *_TARGET_STEPS))
    anomaly = float(np.quantile(np.abs(solution.model - np.median(solution.model)), _TYPICAL_ANOMALY))
    found = ErrorModel(errors, statics, misfit=misfit, step=step, anomaly=anomaly)
    found = replace(found, facts={"statics": list(statics.sizes)})
    found = found.scaled(1 / typical_size(errors if stated is None else errors / stated, robust=False))
    if stated is not None:  # they keep their proportions too, if the data can be fitted to them
        is_of_use = found.scatter < FAR_OFF and typical_size(fit.start_residuals / stated, robust=False) > 1
        return replace(found, errors=stated) if is_of_use else found
    absolute, relative = (math.sqrt(variances.noise_parts.get(law, 0)) for law in ("absolute", "relative"))
    facts = found.facts | {"absolute_noise": fit.delay * absolute, "relative_noise": relative}
    return replace(found, factors=variances.factors, facts=facts)
