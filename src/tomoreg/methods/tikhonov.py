"""`l2` and `laplacian`: ‖Am − d‖² + μ‖Dm‖², by conjugate gradients."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from tomoreg.discrepancy import Trial
from tomoreg.methods.fit import Fit, certified, fit_of
from tomoreg.methods.method import Method
from tomoreg.methods.problem import Problem
from tomoreg.native.vectors import dot, norm
from tomoreg.solvers.conjugate_gradients import Damping, Product, conjugate_gradients, fixed_damping
from tomoreg.solvers.steps import Run, Step, run
from tomoreg.transforms.differences import Differences, cosine_transform, inverse_cosine_transform

_LEEWAY = 0.1  # a trial that misses the target needs a certificate of only this share of its miss
_BANDS = 30  # of the preconditioner, for each unit of wavenumber
_RIDGE = 1e-6  # of ‖AᵀA‖: keeps it finite where the data see nothing


class _LastModel(NamedTuple):
    values: np.ndarray


class _Tikhonov(Method):
    def damping(self, problem: Problem) -> Product:
        """v ↦ DᵀD v."""
        raise NotImplementedError

    def preconditioner(self, problem: Problem, mu: float) -> Product:
        """A rough inverse of AᵀA + μDᵀD. The paper's runs use none."""
        return lambda v: v

    def _scaled(self, problem: Problem, mu: float) -> Damping:
        product = self.damping(problem)
        return fixed_damping(lambda v: mu * product(v))

    def solve(self, problem: Problem, mu: float, iterations: int) -> Run:
        steps = conjugate_gradients(
            problem.operator, problem.data, self._scaled(problem, mu), problem.zeros()
        )
        return run(steps, iterations)

    def penalty_size(self, problem: Problem, fit: Fit) -> float:
        """‖Dm‖."""
        model = fit.model.astype(float)
        return math.sqrt(max(dot(model, self.damping(problem)(model)), 0))

    def converged_run(self, problem: Problem, mu: float) -> Run:
        return self._until(problem, mu, lambda step: step.certificate <= self.precision)

    def _until(self, problem: Problem, mu: float, done: Callable[[Step], bool]) -> Run:
        # Rounding a float32 model is enough to swamp DᵀDm, so the iterates are double.
        data, damping = problem.data.astype(float), self._scaled(problem, mu)
        (start,) = problem.warm_start.get(_LastModel) or (np.zeros(problem.shape),)
        steps = conjugate_gradients(
            problem.operator, data, damping, start, precondition=self.preconditioner(problem, mu)
        )
        result = run(steps, self.max_iterations, done)
        problem.warm_start.keep(_LastModel(result.last.model))
        return result

    def converge(self, problem: Problem, tolerance: float) -> Fit:
        """Each trial goes on from the one before, so together they count as one run."""
        search, kind = self._search(problem, tolerance), self.certificate_kind()

        def is_near_enough(step: Step) -> bool:
            miss = abs(step.misfit / problem.noise_norm - 1)
            return step.certificate <= max(self.precision, _LEEWAY * min(miss, 1) * (miss > tolerance))

        fit = certified(search.run(lambda mu: self._until(problem, mu, is_near_enough)), self.precision, kind)
        # A loosely converged trial may have misled the search, so repeat it with fully converged ones.
        if not fit.reached and fit.iterations < self.max_iterations:
            exact = search.run(partial(self.converged_run, problem), fit.parameter)
            fit = certified(replace(exact, trials=fit.trials + exact.trials), self.precision, kind)
        return replace(fit, run_cost=None)


class L2(_Tikhonov):
    """D = I."""

    def damping(self, problem: Problem) -> Product:
        return lambda v: v

    def first_guess(self, problem: Problem) -> float:
        return problem.gram_norm * problem.noise_norm / norm(problem.data) / 10

    def _projected(self, problem: Problem, mu: float | None) -> Run | None:
        """The answer in one step, as the projection of zero. None where the spectrum does not give it."""
        projection = problem.projection()
        if projection is None or not projection.is_exact:
            return None
        shift, _, weight = projection(problem.zeros(), None if mu is None else 1 / mu)
        model, mu = -shift, 1 / weight
        residual = problem.data - problem.forward(model)
        descent, misfit = problem.adjoint(residual), norm(residual)
        certificate = norm(descent - mu * model) / (norm(descent) or 1)
        last = Step(model, misfit, misfit**2 + mu * norm(model) ** 2, certificate, mu)
        return Run(last, [last[1:4]]) if certificate <= self.precision else None

    def converged_run(self, problem: Problem, mu: float) -> Run:
        return self._projected(problem, mu) or super().converged_run(problem, mu)

    def converge(self, problem: Problem, tolerance: float) -> Fit:
        found = self._projected(problem, None)
        if found is None or not math.isclose(found.last.misfit, problem.noise_norm, rel_tol=tolerance):
            return super().converge(problem, tolerance)
        trial = Trial(found.last.multiplier, found.last.misfit / problem.noise_norm, 1)
        fit = fit_of(problem, found, trial.parameter, "ok", [trial])
        return certified(fit, self.precision, self.certificate_kind())


class Laplacian(_Tikhonov):
    """Dm is m less the mean of its six neighbours."""

    def damping(self, problem: Problem) -> Product:
        laplacian = Differences(problem.shape, problem.spacing).laplacian
        return lambda v: laplacian(laplacian(v))

    def preconditioner(self, problem: Problem, mu: float) -> Product:
        """Cosines diagonalize Δ. AᵀA's diagonal in them is the power of Aᵀ(noise), averaged in bands."""
        if problem.preconditioners:
            return problem.preconditioners.for_laplacian(mu)

        def diagonals() -> tuple[np.ndarray, np.ndarray]:
            differences = Differences(problem.shape, problem.spacing)
            eigenvalues = differences.squared_wavenumbers() / (differences.norm**2 / 2)
            noise = np.random.default_rng(0).standard_normal(len(problem.data))
            band = (_BANDS * np.sqrt(eigenvalues)).astype(int)
            power = np.bincount(band.ravel(), cosine_transform(problem.adjoint(noise)).ravel() ** 2)
            return power[band] / np.bincount(band.ravel())[band] + _RIDGE * problem.gram_norm, eigenvalues**2

        of_data, of_penalty = problem.shared("diagonals in cosines", diagonals)
        diagonal = of_data + mu * of_penalty
        return lambda v: inverse_cosine_transform(cosine_transform(v) / diagonal)

    def first_guess(self, problem: Problem) -> float:
        return 10 * problem.gram_norm * problem.noise_norm / norm(problem.data)

    def free_models(self, problem: Problem) -> list[np.ndarray]:
        return [problem.zeros() + 1]
