"""Straight rays in a constant background, or a user's own matrix of path lengths.

The model is the relative slowness perturbation m, so t = t₀ + s₀ T m and v = v₀ / (1 + m). T holds
path lengths: a kernel's row times its ray's length, or the user's matrix as it is.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from tomoreg.forward.grid import Grid
from tomoreg.forward.sparse import SparseOperator
from tomoreg.forward.spectrum import gram_matrix, gram_spectrum
from tomoreg.inversion import make_problem, solve
from tomoreg.measured.background import background_velocity
from tomoreg.measured.folds import typical_size
from tomoreg.measured.physics import NO_GROUND, Estimate, Ladder, Observations, OutOfReachError, Solver
from tomoreg.measured.robust import error_factors
from tomoreg.methods.fit import Fit
from tomoreg.native.threads import serial_blas

_EXACT_ALGEBRA_ROWS = 6000
_REWEIGHTINGS = 4
_CANNOT_FIT = "no model fits the times that closely"


@dataclass
class StraightRays:
    grid: Grid
    matrix: sparse.csr_array
    row_scale: np.ndarray  # a row of the matrix times this is the time's sensitivity to m
    background_velocity: float
    background_time: np.ndarray
    fits_background: bool = False  # whether the background came from the data, so that a fold needs its own
    shared: dict[str, np.ndarray] = field(default_factory=dict)  # with the folds' copies
    name = "straight rays in a constant background"

    @property
    def gram(self) -> np.ndarray:
        if "gram" not in self.shared:
            self.shared["gram"] = gram_matrix(self.matrix)
        return self.shared["gram"]

    def begin(
        self, training: Observations, solver: Solver, start: np.ndarray | None = None
    ) -> "StraightInversion":
        is_a_fold = len(training) < self.matrix.shape[0]
        rays = self._fitted_to(training) if self.fits_background and is_a_fold else self
        constant = np.full(self.grid.shape, rays.background_velocity)
        return StraightInversion(rays, training, solver, constant if start is None else start)

    def _fitted_to(self, training: Observations) -> "StraightRays":
        lengths = self.background_time * self.background_velocity
        velocity = background_velocity(training.values, training.errors, lengths[training.rows])
        return replace(
            self,
            background_velocity=velocity,
            background_time=lengths / velocity,
            row_scale=self.row_scale * self.background_velocity / velocity,
        )

    def perturbation(self, velocity: np.ndarray) -> np.ndarray:
        return self.background_velocity / velocity - 1

    def times(self, perturbation: np.ndarray) -> np.ndarray:
        delays = self.matrix @ perturbation.ravel().astype(np.float32)
        return self.background_time + self.row_scale * delays

    def predict(self, velocity: np.ndarray) -> np.ndarray:
        return self.times(self.perturbation(velocity))

    def residuals(self, observed: Observations, predicted: np.ndarray) -> np.ndarray:
        return observed.values - predicted

    def coverage(self, velocity: np.ndarray, rows: np.ndarray) -> np.ndarray:
        lengths = self.row_scale[rows] * self.background_velocity
        return (abs(self.matrix[rows]).T @ lengths).reshape(self.grid.shape)


class StraightInversion:
    """Rows and delays are divided by their errors, so that χ²/N = 1 is a misfit of 1 a datum."""

    def __init__(self, rays: StraightRays, training: Observations, solver: Solver, start: np.ndarray) -> None:
        self._rays, self._training, self._solver = rays, training, solver
        self._errors = np.ones(len(training)) if training.errors is None else training.errors
        self.start_velocity, self.start_predicted = start, rays.predict(start)
        self._delays = training.values - self.start_predicted[training.rows]
        self.ladder = Ladder(typical_size(self._delays / self._errors, solver.robust) or 1.0)

    def _solve(self, errors: np.ndarray, level: float, insist: bool) -> Fit:
        rays, rows, solver = self._rays, self._training.rows, self._solver
        weights = (rays.row_scale[rows] / errors).astype(np.float32)
        operator = SparseOperator(sparse.diags_array(weights) @ rays.matrix[rows])
        target = level * math.sqrt(len(rows))
        problem = make_problem(operator, self._delays / errors, rays.grid.shape, target, rays.grid.spacing)
        if not insist and problem.pilot.misfit > target:
            raise OutOfReachError(_CANNOT_FIT)
        if solver.method.uses_algebra(solver.iterations) and rays.matrix.shape[0] <= _EXACT_ALGEBRA_ROWS:
            gram = rays.gram[np.ix_(rows, rows)]
            gram *= weights[:, None]
            gram *= weights
            operator.spectrum = gram_spectrum(gram)
        return solve(problem, solver.method, solver.iterations, solver.tolerance)

    def _robust_factors(self, level: float) -> np.ndarray:
        """Reweight on the way down to the level, so that no outlier is fitted before it is found."""
        residuals = self._delays / self._errors
        for step in np.geomspace(max(self.ladder.first, level), level, _REWEIGHTINGS + 1)[1:]:
            factors = error_factors(residuals, level)
            change = self._solve(self._errors * factors, step, insist=True).model
            explained = (self._rays.times(change) - self._rays.background_time)[self._training.rows]
            residuals = (self._delays - explained) / self._errors
        return error_factors(residuals, level)

    def fit(self, level: float, insist: bool = False) -> Estimate:
        with serial_blas():
            factors = self._robust_factors(level) if self._solver.robust else None
            fit = self._solve(self._errors if factors is None else self._errors * factors, level, insist)
        perturbation = self._rays.perturbation(self.start_velocity).astype(np.float32) + fit.model
        shortfall = _CANNOT_FIT if fit.status == "unreachable" else ""
        if perturbation.min() <= -1:
            shortfall = NO_GROUND
        if shortfall and not insist:
            raise OutOfReachError(shortfall)
        velocity = self._rays.background_velocity / (1 + perturbation)
        return Estimate(fit, velocity, self._rays.times(perturbation), shortfall, error_factors=factors)
