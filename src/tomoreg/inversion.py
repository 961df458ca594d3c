"""One method on one linear problem, tuned by the discrepancy principle."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from tomoreg.discrepancy import COUNT_TOLERANCE, TOLERANCE
from tomoreg.errors import InputError
from tomoreg.forward.operator import Operator, RowSubset
from tomoreg.methods.bounded_fit import closest_within
from tomoreg.methods.fit import Fit
from tomoreg.methods.method import Method, within_bounds
from tomoreg.methods.problem import Problem
from tomoreg.native.vectors import keep_freed_memory, norm
from tomoreg.solvers.linear import as_map
from tomoreg.solvers.projection import DataProjection, Eigenbasis, Projection

_MOST_ROWS = 3000  # to diagonalize: beyond them the exact projection costs more than it saves
_ABOVE_CLOSEST_FIT = 1.02


@dataclass(frozen=True)
class Solver:
    """A method, and how it runs."""

    method: Method
    iterations: int | None  # None is converged
    tolerance: float
    robust: bool = False  # whether the Gauss–Newton driver widens the errors of outliers

    @classmethod
    def of(cls, method: Method, iterations: int | str, tolerance: float | None = None) -> "Solver":
        """From the values of a config, where no `tolerance` means the method's own."""
        default = COUNT_TOLERANCE if method.parameter_name == "k" else TOLERANCE
        return cls(method, None if iterations == "converged" else int(iterations), tolerance or default)

    @property
    def warnings(self) -> list[str]:
        """One for each option that is set, and has no effect with these iterations."""
        return [
            f"the option {name} has no effect here: it is for {mode}. Remove it, or change the mode."
            for name, mode in self.method.idle_options(self.iterations).items()
            if getattr(self.method, name) != type(self.method).model_fields[name].default
        ]

    def solve(self, problem: Problem) -> Fit:
        method = self.method
        keep_freed_memory()
        if fit := _without_a_penalty(problem, method):
            return fit
        if self.iterations is None and problem.closest_fit > 1:
            fit = self._short_of_target(problem, problem.closest_fit)
        elif (box := method.bounding_box()) and (closest := closest_within(problem, box)):
            fit = self._short_of_target(problem, closest)
            fit = dataclasses.replace(fit, barring_bounds=(box.lower, box.upper))
        elif self.iterations is None:
            fit = method.converge(problem, self.tolerance)
        else:
            fit = method.iterate(problem, self.iterations, self.tolerance)
        if not np.isfinite(fit.model).all():
            raise InputError(
                f"{type(method).__name__}: the model holds NaN or infinity. "
                "Check the method, or rescale A and d."
            )
        if fit.reached and abs(fit.misfit_ratio - 1) > self.tolerance:
            return dataclasses.replace(fit, status="missed")
        return fit

    def _short_of_target(self, problem: Problem, closest: float) -> Fit:
        """No model meets the constraint, so the solvers would never stop. Aim just above the closest fit."""
        slack = closest * _ABOVE_CLOSEST_FIT
        fit = self.solve(dataclasses.replace(problem, noise_norm=problem.noise_norm * slack))
        return dataclasses.replace(
            fit,
            misfit_ratio=fit.misfit_ratio * slack,
            status="unreachable",
            trials=[trial._replace(misfit_ratio=trial.misfit_ratio * slack) for trial in fit.trials],
            history=fit.history * (slack, 1, 1),
        )


def _without_a_penalty(problem: Problem, method: Method) -> Fit | None:
    """The answer if a model that costs nothing fits, since no parameter can then meet the target."""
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


def projector(operator: Any, matrix: Any = None) -> Callable[[Problem], Projection | None]:
    """A problem's `make_projection`: from the operator's stored spectrum, or that of a small `matrix`."""
    whole, rows = (operator.whole, operator.rows) if isinstance(operator, RowSubset) else (operator, None)

    @cache
    def spectrum(dtype: np.dtype) -> Eigenbasis | None:
        known = whole.spectrum if isinstance(whole, Operator) else None
        if known or matrix is None or not can_diagonalize(matrix):
            return known
        from tomoreg.forward.spectrum import gram_matrix, gram_spectrum  # on demand: most runs need none

        found = gram_spectrum(gram_matrix(matrix), dtype)
        if isinstance(whole, Operator):
            whole.spectrum = found
        return found

    def make(problem: Problem) -> Projection | None:
        if (basis := spectrum(problem.data.dtype)) is None:
            return None
        product = as_map(whole, problem.shape)
        return DataProjection(product, basis, problem.data, problem.noise_norm, rows)

    return make
