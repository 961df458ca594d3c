"""The nonlinear iteration: Occam's (Constable, Parker and Constable 1987), within a trust region.

Each step hands the method the linearized times and a misfit to meet, which falls to the level in
stages. Every model on the way is the method's own answer, so a blocky or sparse one stays so.
"""

import dataclasses
import logging
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tomoreg.inversion import solve
from tomoreg.measured.bent.bounds import Parameterization
from tomoreg.measured.bent.linearized import Linearization
from tomoreg.measured.physics import Estimate, Ladder, Observations, Solver
from tomoreg.measured.robust import error_factors
from tomoreg.methods.fit import Fit
from tomoreg.native.threads import serial_blas

if TYPE_CHECKING:
    from tomoreg.measured.bent.physics import BentRays

log = logging.getLogger("tomoreg")

_STAGE = 0.5  # of the misfit: the most that one step asks for
_SLACK = 0.3  # the share of a step's possible gain that is left to the penalty
_FIRST_DAMPING = 0.2
_CAUTION = 1.0
_MOST_STEPS = 50
_SETTLING_STEPS = 4
_SETTLED = 0.02
_NEAR = 1.02
_PATIENCE, _LEAST_GAIN = 5, 0.02
_ROUGH_PRECISION, _ROUGH_TOLERANCE, _ROUGH_ITERATIONS = 0.03, 0.01, 300
_LEVEL_STEP = 0.8
_LANDINGS = 12


@dataclass(frozen=True)
class _State:
    fit: Fit  # its model is on the mesh
    predicted: np.ndarray  # of the rows that are fitted


class BentInversion:
    def __init__(self, physics: "BentRays", picks: Observations, solver: Solver, start: np.ndarray) -> None:
        self._physics, self._picks, self._solver = physics, picks, solver
        self._unknown = Parameterization(start, physics.bounds)
        self._errors = np.ones(len(picks)) if picks.errors is None else picks.errors
        zero = np.zeros(physics.mesh.shape, np.float32)
        self.start_velocity = self._velocity(zero)
        self.start_predicted = physics.predict(self.start_velocity)
        self._start = _State(Fit(zero, None, math.nan, "zero-fits"), self.start_predicted[picks.rows])
        self._restart()

    def _restart(self) -> None:
        self._state, self._level, self._damping = self._start, math.inf, 0.0
        self._memory: dict[str, Any] = {"reachable": True, "data_rows": len(self._picks)}
        self._factors = np.ones(len(self._picks))
        self._history = [self._misfit(self._start)]

    @property
    def ladder(self) -> Ladder:
        """Whole powers of the step, from a little below the start's misfit."""
        first = max(self._history[0], 1e-6 * float(np.median(self._picks.values / self._errors)))
        return Ladder(_LEVEL_STEP ** math.ceil(math.log(first, _LEVEL_STEP) + 1), _LEVEL_STEP, may_loosen=True)

    def _slowness(self, model: np.ndarray) -> np.ndarray:
        return self._unknown.slowness(self._physics.mesh.on_grid(model))

    def _velocity(self, model: np.ndarray) -> np.ndarray:
        return np.where(self._physics.in_ground, 1 / self._slowness(model), np.nan)

    def _traced(self, fit: Fit) -> _State:
        return _State(fit, self._physics.arrivals.times(self._slowness(fit.model))[self._picks.rows])

    def _residuals(self, state: _State) -> np.ndarray:
        return (self._picks.values - state.predicted) / (self._errors * self._factors)

    def _misfit(self, state: _State) -> float:
        return math.sqrt(np.mean(self._residuals(state) ** 2))

    def _reweigh(self, level: float) -> None:
        if self._solver.robust:
            self._factors = error_factors((self._picks.values - self._state.predicted) / self._errors, level)

    def _linearize(self) -> Linearization:
        mesh, model = self._physics.mesh, self._state.fit.model
        matrix = self._physics.sensitivities(self._slowness(model), self._picks.rows)
        matrix.data *= self._unknown.slope(mesh.on_grid(model)).astype(np.float32).ravel()[matrix.indices]
        matrix.data /= np.repeat((self._errors * self._factors).astype(np.float32), np.diff(matrix.indptr))
        return Linearization(matrix @ mesh.to_cells, self._residuals(self._state), model, mesh)

    def _propose(self, about: Linearization, level: float, rough: bool) -> Fit:
        solver, count, misfit = self._solver, len(self._picks), self._misfit(self._state)
        closest = about.closest(self._damping)
        least = closest.objective / count
        target = max(level, _STAGE * misfit, math.sqrt(least + _SLACK * max(misfit**2 - least, 0)))
        self._memory["amplitude"] = float(np.quantile(np.abs(about.model + closest.model), 0.99))
        problem = about.problem(self._damping, target * math.sqrt(count), self._memory)
        method, tolerance = solver.method, solver.tolerance
        if rough:
            looser = {
                "precision": max(method.precision, _ROUGH_PRECISION),
                "max_iterations": min(method.max_iterations, _ROUGH_ITERATIONS),
            }
            method = method.model_copy(update=looser)
            tolerance = max(tolerance, min(_ROUGH_TOLERANCE * 3, 0.2 * abs(misfit / target - 1)), 0.003)
        self._target = target
        return solve(problem, method, solver.iterations, tolerance)

    def _step(self, about: Linearization, level: float, rough: bool = True) -> float | None:
        """The step's length relative to the model's, or None if it is refused."""
        before, count = self._misfit(self._state), len(self._picks)
        trial = self._traced(self._propose(about, level, rough))
        after, moved = self._misfit(trial), float(np.sum((trial.fit.model.ravel() - about.model) ** 2))
        unforeseen = count * after**2 - about.misfit(trial.fit.model)
        log.debug(
            "misfit %.4g, target %.4g, got %.4g; damping %.3g, moved %.3g of %.3g; %d x %d its, %s mu %s",
            before, self._target, after, self._damping, moved**0.5, np.linalg.norm(trial.fit.model),
            len(trial.fit.trials), trial.fit.iterations, trial.fit.status, trial.fit.parameter,
        )  # fmt: skip
        accepted = after <= max(before, _NEAR * level)
        wanted = _CAUTION * unforeseen / moved if moved else self._damping
        self._damping = float(np.clip(wanted, self._damping * (0.4 if accepted else 2), 4 * self._damping))
        if not accepted:
            return None
        self._state = trial
        self._reweigh(level)
        self._history.append(self._misfit(trial))
        return math.sqrt(moved) / (float(np.linalg.norm(trial.fit.model)) or 1)

    def _descend(self, level: float) -> None:
        about, settling, misfits = None, 0, []
        for _ in range(_MOST_STEPS):
            about = about or self._linearize()
            misfit = self._misfit(self._state)
            self._damping = self._damping or _FIRST_DAMPING * len(self._picks) * misfit**2 / about.model.size
            last = settling >= _SETTLING_STEPS
            length = self._step(about, level, rough=not last)
            about = about if length is None else None
            misfits.append(misfit := self._misfit(self._state))
            if misfit <= _NEAR * level:
                if last and length is not None:
                    return
                settling = _SETTLING_STEPS if length is not None and length < _SETTLED else settling + 1
            elif len(misfits) > _PATIENCE and misfit > (1 - _LEAST_GAIN) * misfits[-1 - _PATIENCE]:
                return

    def _land(self, level: float) -> None:
        """Close the last small gap to the level, which only true times show."""
        tolerance = self._solver.tolerance
        for _ in range(3):
            if not level * (1 + tolerance) < self._misfit(self._state) <= _NEAR * level:
                break
            self._damping *= 2
            self._step(self._linearize(), level * 0.995, rough=False)
        fit, low, high = self._state.fit, (0.0, self._misfit(self._start)), (1.0, self._misfit(self._state))
        if not high[1] < level * (1 - tolerance) < low[1]:
            return
        for _ in range(_LANDINGS):
            # The squared misfit is about quadratic in what is taken off the model.
            off = [math.sqrt(max(end[1] ** 2 - high[1] ** 2, 0)) for end in (low, (0, level))]
            scale = high[0] + (low[0] - high[0]) * off[1] / off[0]
            self._state = self._traced(dataclasses.replace(fit, model=fit.model * np.float32(scale)))
            misfit = self._misfit(self._state)
            log.debug("landing %.4f: %.5g", scale, misfit)
            if abs(misfit / level - 1) <= tolerance:
                break
            low, high = (low, (scale, misfit)) if misfit < level else ((scale, misfit), high)
        self._history[-1] = misfit

    def fit(self, level: float, insist: bool = False) -> Estimate:
        if level > self._level:
            self._restart()
        self._level = level
        self._reweigh(level)
        if self._state is not self._start or self._misfit(self._start) > level:
            with serial_blas():
                self._descend(level)
                self._land(level)
        return self._estimate(level)

    def _estimate(self, level: float) -> Estimate:
        fit, mesh, ratio = self._state.fit, self._physics.mesh, self._misfit(self._state) / level
        shortfall, status = "", fit.status
        if ratio > 1 + self._solver.tolerance:
            shortfall, status = f"the misfit stalls at {ratio:.3g} times its target", "unreachable"
        elif ratio >= 1 - self._solver.tolerance and status != "not-converged":
            status = "ok"
        velocity = self._velocity(fit.model)
        indicator = None if fit.indicator is None else mesh.on_grid(fit.indicator)
        fit = dataclasses.replace(
            fit, model=mesh.on_grid(fit.model), indicator=indicator, misfit_ratio=ratio, status=status
        )
        factors = self._factors if self._solver.robust else None
        return Estimate(fit, velocity, self._physics.predict(velocity), shortfall, [*self._history], factors)
