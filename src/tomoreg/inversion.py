"""One method on one linear problem: fitted to a misfit, or run with a given parameter."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from tomoreg.discrepancy import COUNT_TOLERANCE, TOLERANCE
from tomoreg.errors import MethodError
from tomoreg.forward.operator import Operator, RowSubset
from tomoreg.methods.bounded_fit import closest_within
from tomoreg.methods.fit import Fit
from tomoreg.methods.method import Method, within_bounds
from tomoreg.methods.problem import Problem
from tomoreg.methods.search import has_diverged
from tomoreg.methods.self_tuning import SelfTuningMethod
from tomoreg.native.vectors import keep_freed_memory, norm
from tomoreg.solvers.cost import with_cost
from tomoreg.solvers.linear import as_map
from tomoreg.solvers.projection import DataProjection, Eigenbasis, Projection

_MOST_ROWS = 3000  # for which A Aᵀ is diagonalized: with more, the exact projection costs more than it saves
_ABOVE_CLOSEST_FIT = 1.02
_IDLE_PARAMETER = (
    "Every μ gave the same misfit. If the method chooses its own parameter, derive it from "
    "tomoreg.SelfTuningMethod."
)


@dataclass(frozen=True)
class Solver:
    """A method, and how it runs."""

    method: Method
    iterations: int | None  # None is converged
    tolerance: float
    robust: bool = False  # whether the Gauss–Newton driver widens the errors of outliers
    seed: int = 0  # for a method that draws random numbers

    @classmethod
    def of(cls, method: Method, iterations: int | str, tolerance: float | None = None) -> "Solver":
        """From the values of a config, where no `tolerance` means the method's own."""
        default = COUNT_TOLERANCE if method.parameter_name == "k" else TOLERANCE
        return cls(method, None if iterations == "converged" else int(iterations), tolerance or default)

    @property
    def warnings(self) -> list[str]:
        """A warning for each option that is set, and has no effect with these iterations."""
        return [
            f"the option {name} has no effect here: it is for {mode}. Remove it, or change the mode."
            for name, mode in self.method.idle_options(self.iterations).items()
            if getattr(self.method, name) != type(self.method).model_fields[name].default
        ]

    @property
    def tunes_itself(self) -> bool:
        return isinstance(self.method, SelfTuningMethod)

    def with_precision(self, precision: float, max_iterations: int | None = None) -> "Solver":
        """A solver whose converged runs stop sooner, unless the method's own options are looser still."""
        method = self.method
        looser = {
            "precision": max(method.precision, precision),
            "max_iterations": min(method.max_iterations, max_iterations or method.max_iterations),
        }
        return replace(self, method=method.model_copy(update=looser))

    def solve(self, problem: Problem) -> Fit:
        """The model whose misfit is the problem's noise norm, or the one that the method chooses itself."""
        return self.checked(self._guarded(problem, lambda: self._to_target(problem)))

    def run_at(self, problem: Problem, parameter: float) -> Fit:
        """The model of this parameter. Where the run diverges, its misfit ratio is infinite."""
        fit = self._guarded(problem, lambda: self.method.run_at(problem, parameter, self.iterations))
        if has_diverged(problem, fit.misfit_ratio):
            return replace(fit, misfit_ratio=math.inf, misfit=math.inf)
        return fit

    def checked(self, fit: Fit) -> Fit:
        if not np.isfinite(fit.model).all() or math.isinf(fit.misfit):
            raise MethodError(
                f"{type(self.method).__name__}: the model holds NaN or infinity, or has diverged. "
                "Check the method, or rescale A and d."
            )
        return fit

    def _guarded(self, problem: Problem, work: Callable[[], Fit]) -> Fit:
        """The method's answer with its cost, if the method left the data as they were."""
        keep_freed_memory()
        data, noise_norm, problem.seed = problem.data.copy(), problem.noise_norm, self.seed
        fit, cost = with_cost(work)
        if problem.noise_norm != noise_norm or not np.array_equal(problem.data, data):
            raise MethodError(
                f"{type(self.method).__name__} changed problem.data or problem.noise_norm, against which its "
                "misfit is measured. Work on a copy, as in `data = problem.data.copy()`."
            )
        fit = replace(fit, misfit=fit.misfit_ratio * noise_norm, noise_norm=noise_norm, cost=cost)
        return replace(fit, penalty=self.method.penalty_size(problem, fit), run_cost=fit.run_cost or cost)

    def _to_target(self, problem: Problem) -> Fit:
        method = self.method
        if self.tunes_itself:
            return method.iterate(problem, self.iterations or method.max_iterations, self.tolerance)
        if fit := _without_a_penalty(problem, method):
            return fit
        if self.iterations is None and problem.closest_fit > 1:
            return self._short_of_target(problem, problem.closest_fit)
        if (box := method.bounding_box()) and (closest := closest_within(problem, box)):
            return replace(self._short_of_target(problem, closest), barring_bounds=(box.lower, box.upper))
        if self.iterations is None:
            fit = method.converge(problem, self.tolerance)
        else:
            fit = method.iterate(problem, self.iterations, self.tolerance)
        if fit.reached and method.lands_on_target and abs(fit.misfit_ratio - 1) > self.tolerance:
            return replace(fit, status="missed")
        if not fit.reached and _ignores_its_parameter(fit):
            return replace(fit, warnings=(*fit.warnings, _IDLE_PARAMETER))
        return fit

    def _short_of_target(self, problem: Problem, closest: float) -> Fit:
        """No model meets the constraint, so the solvers would never stop. Aim just above the closest fit."""
        fit = self.solve(problem.changed(noise_norm=problem.noise_norm * closest * _ABOVE_CLOSEST_FIT))
        return replace(fit.against(problem.noise_norm), status="unreachable")


def _ignores_its_parameter(fit: Fit) -> bool:
    """Whether every trial gave the same misfit. Only a user's solver, which keeps no history, does that."""
    ratios = [trial.misfit_ratio for trial in fit.trials if trial.iterations == fit.iterations]
    return not len(fit.history) and len(ratios) > 2 and len(set(ratios)) == 1


def _without_a_penalty(problem: Problem, method: Method) -> Fit | None:
    """The result if a model with zero penalty fits the data, since no parameter can then meet the target."""
    if norm(problem.data) <= problem.noise_norm and not within_bounds(method, problem.zeros()).any():
        return Fit(problem.zeros(), None, norm(problem.data) / problem.noise_norm, "zero-fits")
    if basis := method.free_models(problem):
        images = np.stack([problem.forward(model) for model in basis], axis=1).astype(np.float64)
        weights = np.linalg.lstsq(images, problem.data, rcond=1e-6)[0].astype(problem.data.dtype)
        model = within_bounds(method, np.tensordot(weights, np.stack(basis), 1))
        if (ratio := problem.misfit_ratio(model)) <= 1:
            return Fit(model, None, ratio, "overfits")
    return None


def can_diagonalize(matrix: Any) -> bool:
    return matrix.shape[0] <= _MOST_ROWS


def projector(
    operator: Any, matrix: Any = None, whitened: Callable[[np.ndarray], np.ndarray] | None = None
) -> Callable[[Problem], Projection | None]:
    """A problem's `make_projection`: from the operator's stored spectrum, or that of a small `matrix`.

    Where the operator is W times the matrix, `whitened` multiplies by W from both sides.
    """
    whole, rows = (operator.whole, operator.rows) if isinstance(operator, RowSubset) else (operator, None)

    @cache
    def spectrum(dtype: np.dtype) -> Eigenbasis | None:
        known = whole.spectrum if isinstance(whole, Operator) else None
        if known or matrix is None or not can_diagonalize(matrix):
            return known
        from tomoreg.forward.spectrum import gram_matrix, gram_spectrum  # on demand: most runs need none

        gram = gram_matrix(matrix)
        found = gram_spectrum(whitened(gram) if whitened else gram, dtype)
        if isinstance(whole, Operator):
            whole.spectrum = found
        return found

    def make(problem: Problem) -> Projection | None:
        if (basis := spectrum(problem.data.dtype)) is None:
            return None
        product = as_map(whole, problem.shape)
        return DataProjection(product, basis, problem.data, problem.noise_norm, rows)

    return make
