"""The result of an inversion, and what it claims."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tomoreg.discrepancy import Trial
from tomoreg.methods.problem import Problem
from tomoreg.solvers.cost import Cost
from tomoreg.solvers.steps import Run

_MESSAGES = {
    "ok": "",
    "missed": "The misfit ratio is {ratio:.4g}: no parameter that was tried meets the target.",
    "unreachable": (
        "The target cannot be reached: the misfit stays at {ratio:.4g} times the noise norm. "
        "Allow more iterations, or check the noise level."
    ),
    "out-of-bounds": (
        "The target cannot be reached: no model within the bounds {bounds} fits the data, and the misfit "
        "stays at {ratio:.4g} times the noise norm. Widen the bounds, or check their units and the noise."
    ),
    "zero-fits": "The zero model already fits the data (misfit ratio {ratio:.4g}): nothing to invert.",
    "overfits": "Even the strongest penalty fits better than the target (misfit ratio {ratio:.4g}).",
    "not-converged": (
        "Not converged after {iterations} iterations: the certificate is {certificate:.2g} and the misfit "
        "ratio {ratio:.4g}. Raise the option max_iterations."
    ),
    "unsettled": "The Gauss–Newton steps did not settle. Try a stronger penalty, or more iterations.",
    "unsettled-without-parameter": (
        "The Gauss–Newton steps did not settle: the model was still changing at step {iterations}. "
        "Compare it with the model of another method."
    ),
    "no-minimum": "{reason}",
    "no-corner": "{reason}",
}


class Interfaces(NamedTuple):
    """Arrays of shape (interface, x, y), from the top down, with NaN where the data do not fix a depth."""

    depth: np.ndarray  # below the ground surface
    uncertainty: np.ndarray  # its standard deviation


@dataclass(frozen=True)
class Fit:
    """`status` is "ok" only if the rule found its parameter, and a converged run its certificate."""

    model: np.ndarray
    parameter: float | None  # μ or k; None where no finite value applies
    misfit_ratio: float  # ‖Am − d‖ / ‖n‖
    status: str
    iterations: int = 0
    certificate: float | None = None
    certificate_kind: str = ""
    trials: list[Trial] = field(default_factory=list)
    # One row for each iteration: the misfit ratio, the objective and the certificate.
    history: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))
    indicator: np.ndarray | None = None  # a body's share of each voxel, from 0 to 1, if the method finds one
    estimates: dict[str, float] = field(default_factory=dict)  # the hyperparameters that the method used
    warnings: tuple[str, ...] = ()  # doubts that the status does not show
    barring_bounds: tuple[float | None, float | None] | None = None  # if they put the target out of reach
    reason: str = ""  # why a rule found no parameter
    misfit: float = math.nan  # ‖Am − d‖
    noise_norm: float | None = None  # ‖n‖, as it was given or as the rule estimates it
    penalty: float = math.nan  # the model's size as its penalty measures it, for the L-curve
    cost: Cost | None = None  # of everything, the search included
    run_cost: Cost | None = None  # of the run that gave the model, if that started from nothing
    interfaces: Interfaces | None = None  # if the method looks for layers

    @property
    def reached(self) -> bool:
        return self.status == "ok"

    def against(self, noise_norm: float) -> "Fit":
        """The same fit, with every misfit ratio relative to another noise norm."""
        assert self.noise_norm
        factor = self.noise_norm / noise_norm
        return replace(
            self,
            noise_norm=noise_norm,
            misfit_ratio=self.misfit_ratio * factor,
            trials=[trial._replace(misfit_ratio=trial.misfit_ratio * factor) for trial in self.trials],
            history=self.history * (factor, 1, 1),
        )

    @property
    def message(self) -> str:
        case = self.status
        if case == "unreachable" and self.barring_bounds:
            case = "out-of-bounds"
        elif case == "unsettled" and self.parameter is None:
            case = "unsettled-without-parameter"
        return _MESSAGES[case].format(
            ratio=self.misfit_ratio,
            iterations=self.iterations,
            certificate=self.certificate,
            reason=self.reason,
            bounds=list(self.barring_bounds or ()),
        )


def fit_of(problem: Problem, run: Run, parameter: float | None, status: str, trials: list[Trial]) -> Fit:
    history = np.array(run.history, dtype=float).reshape(-1, 3) / (problem.noise_norm, 1, 1)
    model = run.last.model.astype(problem.data.dtype, copy=False)
    ratio, certificate = problem.misfit_ratio(model), run.last.certificate
    fit = Fit(model, parameter, ratio, status, len(history), certificate, trials=trials, history=history)
    return replace(fit, penalty=run.last.penalty)


def certified(fit: Fit, precision: float, kind: str) -> Fit:
    """A converged run keeps its status only if its certificate, of this `kind`, meets the precision."""
    has_converged = fit.certificate is not None and fit.certificate <= precision
    return replace(fit, status=fit.status if has_converged else "not-converged", certificate_kind=kind)
