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
from tomoreg.measured.bent.start import Start
from tomoreg.measured.physics import Estimate, Ladder, Observations, Solver
from tomoreg.measured.robust import error_factors
from tomoreg.methods.fit import Fit
from tomoreg.native.threads import serial_blas

if TYPE_CHECKING:
    from tomoreg.measured.bent.physics import BentRays

log = logging.getLogger("tomoreg")

_STAGE = 0.5  # a step asks for no less than this share of the misfit
_SLACK = 0.3  # the share of a step's possible gain that is left to the penalty
_FIRST_DAMPING = 0.2  # a change of 1 in every cell costs this share of the squared misfit
_DAMPING_FALL, _DAMPING_RISE = 0.4, 4.0  # the most in one step

_NEAR = 1.02  # of the level: within it, steps serve the penalty and may let the misfit rise
_SETTLING_STEPS = 2  # near the level, before the method runs to its full precision
_PATIENCE = 6  # steps, over which the misfit's pace is judged
_HOPELESS = 4  # times as many steps still to go at that pace
_MOST_STEPS = 60
_MOST_LANDINGS = 12

_ROUGH_PRECISION, _ROUGH_ITERATIONS = 0.03, 300
_ROUGH_TOLERANCES = 0.003, 0.03
_ROUGH_SHARE = 0.2  # of the gain that a step asks for: its tolerance, between those two

_LEVEL_STEP = 0.8
_LEAST_LEVEL = 1e-6  # of the times, for data without noise
_GRAZING = 0.1  # the share of a pick's time in the lowest cells, and of such picks, that earns a warning


@dataclass(frozen=True)
class _State:
    """All that the iteration needs to go on from a model."""

    fit: Fit  # its model is on the mesh
    predicted: np.ndarray  # for all rows
    factors: np.ndarray  # of the errors
    history: tuple[float, ...] = ()
    damping: float = 0.0


class BentInversion:
    def __init__(self, physics: "BentRays", picks: Observations, solver: Solver, start: Start) -> None:
        self._physics, self._picks, self._solver, self._origin = physics, picks, solver, start.description
        self._unknown = Parameterization(start.velocity, physics.bounds)
        self._errors = np.ones(len(picks)) if picks.errors is None else picks.errors
        self._memory: dict[str, Any] = {"reachable": True, "data_rows": len(picks)}
        self._grazing = 0.0
        zero = Fit(np.zeros(physics.mesh.shape, np.float32), None, math.nan, "zero-fits")
        self.start_velocity, self.start_predicted = self._velocity(zero.model), self._times(zero.model)
        self._start = self._arrived(_State(zero, self.start_predicted, np.ones(len(picks))), 0)
        self._by_level = {math.inf: self._start}

    def facts(self) -> dict[str, Any]:
        return {"start": self._origin, "vertical_weight": self._physics.vertical_weight}

    @property
    def ladder(self) -> Ladder:
        """Whole powers of the step, from a little below the start's misfit."""
        least = _LEAST_LEVEL * float(np.median(np.abs(self._picks.values) / self._errors))
        power = math.ceil(math.log(max(self._misfit(self._start), least), _LEVEL_STEP))
        return Ladder(_LEVEL_STEP**power, _LEVEL_STEP, may_loosen=True, refine=True)

    def _slowness(self, model: np.ndarray) -> np.ndarray:
        return self._unknown.slowness(self._physics.mesh.on_grid(model))

    def _velocity(self, model: np.ndarray) -> np.ndarray:
        return np.where(self._physics.in_ground, 1 / self._slowness(model), np.nan)

    def _times(self, model: np.ndarray) -> np.ndarray:
        return self._physics.arrivals.times(self._slowness(model))

    def _residuals(self, state: _State) -> np.ndarray:
        return (self._picks.values - state.predicted[self._picks.rows]) / (self._errors * state.factors)

    def _misfit(self, state: _State) -> float:
        return math.sqrt(np.mean(self._residuals(state) ** 2))

    def _arrived(self, state: _State, level: float) -> _State:
        """With robust weights for its own residuals, and a place in the history."""
        residuals = self._residuals(state) * state.factors
        if self._solver.robust and residuals.any():
            state = dataclasses.replace(state, factors=error_factors(residuals, level))
        return dataclasses.replace(state, history=(*state.history, self._misfit(state)))

    def _linearize(self, state: _State) -> Linearization:
        mesh, model, rows = self._physics.mesh, state.fit.model, self._picks.rows
        matrix = self._physics.sensitivities(self._slowness(model), rows)
        lowest = np.zeros(self._physics.grid.shape, np.float32)
        lowest[:, :, -1] = 1
        self._grazing = float(np.mean(matrix @ lowest.ravel() > _GRAZING * state.predicted[rows]))
        matrix.data *= self._unknown.slope(mesh.on_grid(model)).astype(np.float32).ravel()[matrix.indices]
        matrix.data /= np.repeat((self._errors * state.factors).astype(np.float32), np.diff(matrix.indptr))
        matrix = matrix @ mesh.to_cells
        return Linearization(matrix, self._residuals(state), model, mesh)

    def _propose(self, about: Linearization, damping: float, aim: float, rough: bool) -> Fit:
        """The method's answer for the aim, or for a stage on the way that is within this step's reach."""
        method, tolerance, count = self._solver.method, self._solver.tolerance, len(self._picks)
        present = about.misfit(about.model)
        wanted = max(count * aim**2, _STAGE**2 * present)
        closest = about.closest(damping, enough=(wanted - _SLACK * present) / (1 - _SLACK))
        within_reach = closest.objective + _SLACK * max(present - closest.objective, 0)
        target = math.sqrt(max(wanted, within_reach))
        self._memory["amplitude"] = float(np.quantile(np.abs(about.model + closest.model), 0.99))
        if rough:
            looser = {
                "precision": max(method.precision, _ROUGH_PRECISION),
                "max_iterations": min(method.max_iterations, _ROUGH_ITERATIONS),
            }
            method, gain = method.model_copy(update=looser), math.sqrt(present) / target - 1
            tolerance = max(tolerance, float(np.clip(_ROUGH_SHARE * gain, *_ROUGH_TOLERANCES)))
        return solve(about.problem(damping, target, self._memory), method, self._solver.iterations, tolerance)

    def _next_damping(self, about: Linearization, trial: _State, is_taken: bool) -> float:
        """About what would have made the linear problem's misfit the true one."""
        damping, model = trial.damping, trial.fit.model
        unforeseen = len(self._picks) * self._misfit(trial) ** 2 - about.misfit(model)
        moved = float(np.sum((model.ravel() - about.model) ** 2))
        # A method with a fixed count of iterations gets further on a problem that is damped more.
        has_failed = not is_taken or trial.fit.misfit_ratio > 1 + _ROUGH_TOLERANCES[1]
        least = damping * (math.sqrt(_DAMPING_RISE) if has_failed else _DAMPING_FALL)
        return float(np.clip(unforeseen / moved if moved else damping, least, _DAMPING_RISE * damping))

    def _descend(self, state: _State, level: float) -> _State:
        """Step until the method's full answer fits to the level, or until that is hopeless."""
        first_damping = _FIRST_DAMPING * len(self._picks) * self._misfit(state) ** 2 / state.fit.model.size
        about, damping, aim, settling = None, state.damping or first_damping, level, 0
        misfits = [self._misfit(state)]
        for number in range(1, _MOST_STEPS + 1):
            about, is_rough = about or self._linearize(state), settling < _SETTLING_STEPS
            fit = self._propose(about, damping, aim, is_rough)
            trial = dataclasses.replace(state, fit=fit, predicted=self._times(fit.model), damping=damping)
            is_taken = self._misfit(trial) <= max(misfits[-1], _NEAR * level)
            damping = self._next_damping(about, trial, is_taken)
            verdict = "" if is_taken else ", so it is refused"
            log.info("step %d toward %.4g: misfit %.4g%s", number, level, self._misfit(trial), verdict)
            if is_taken:
                state = self._arrived(trial, level)
                # Only the step at full precision borrows rays. Robust weights, which A holds, have changed.
                borrows = settling == _SETTLING_STEPS - 1 and not self._solver.robust
                about = about.moved_to(fit.model, self._residuals(state)) if borrows else None
            misfits.append(misfit := self._misfit(state))

            fits = misfit <= level * (1 + self._solver.tolerance)
            if fits and is_taken and not is_rough:
                break
            if misfit <= _NEAR * level:
                settling += 1
                aim *= 1 if fits or is_rough else level / misfit
            elif _is_hopeless(misfits, level):
                break
        return dataclasses.replace(state, damping=damping)

    def _land(self, state: _State, level: float) -> _State:
        """Shrink a model that fits a little too well, which only its true times can show."""
        tolerance, fit = self._solver.tolerance, state.fit
        start = self._misfit(dataclasses.replace(self._start, factors=state.factors))
        under, over = (1.0, self._misfit(state)), (0.0, start)
        if fit.status == "overfits" or not under[1] < level * (1 - tolerance) < over[1]:
            return state
        for _ in range(_MOST_LANDINGS):
            scale = _crossing(under, over, level)
            shrunk = dataclasses.replace(fit, model=self._solver.method.clip(fit.model * np.float32(scale)))
            state = dataclasses.replace(state, fit=shrunk, predicted=self._times(shrunk.model))
            if abs((misfit := self._misfit(state)) / level - 1) <= tolerance:
                break
            under, over = ((scale, misfit), over) if misfit < level else (under, (scale, misfit))
        return dataclasses.replace(state, history=(*state.history[:-1], misfit))

    def fit(self, level: float, insist: bool = False) -> Estimate:
        """It goes on from the nearest looser level, and always returns its best model."""
        if level not in self._by_level:
            state = self._by_level[min(looser for looser in self._by_level if looser > level)]
            if self._misfit(state) > level:
                with serial_blas():
                    state = self._land(self._descend(state, level), level)
            self._by_level[level] = state
        return self._estimate(self._by_level[level], level)

    def _status(self, fit: Fit, ratio: float) -> str:
        if ratio > 1 + self._solver.tolerance:
            return "unreachable"
        if self._solver.iterations is None and (fit.certificate or 0) > self._solver.method.precision:
            return "not-converged"
        if ratio >= 1 - self._solver.tolerance:
            return "ok"
        return fit.status if fit.status in ("zero-fits", "overfits") else "missed"

    def _estimate(self, state: _State, level: float) -> Estimate:
        fit, mesh, ratio = state.fit, self._physics.mesh, self._misfit(state) / level
        status, velocity, warnings = self._status(fit, ratio), self._velocity(fit.model), fit.warnings
        if self._grazing > _GRAZING:
            warnings += (
                f"{self._grazing:.0%} of the rays run along the grid's floor. Give a deeper grid.box.",
            )
        indicator = None if fit.indicator is None else mesh.on_grid(fit.indicator)
        fit = dataclasses.replace(fit, model=mesh.on_grid(fit.model), indicator=indicator)
        fit = dataclasses.replace(fit, misfit_ratio=ratio, status=status, warnings=warnings)
        within = " within the velocity bounds" if any(self._physics.bounds) else ""
        shortfall = f"the misfit stalls at {ratio:.3g} times its target{within}" * (status == "unreachable")
        factors = state.factors if self._solver.robust else None
        return Estimate(fit, velocity, state.predicted, shortfall, list(state.history), factors)


def _is_hopeless(misfits: list[float], level: float) -> bool:
    if len(misfits) <= _PATIENCE:
        return False
    return _HOPELESS * math.log(misfits[-1 - _PATIENCE] / misfits[-1]) < math.log(misfits[-1] / level)


def _crossing(under: tuple[float, float], over: tuple[float, float], level: float) -> float:
    """Between two (scale, misfit) points. The squared misfit rises as about the power 1.5 of the change."""
    share = (level**2 - under[1] ** 2) / (over[1] ** 2 - under[1] ** 2)
    return under[0] + (over[0] - under[0]) * share ** (1 / 1.5 if over[0] == 0 else 1)
