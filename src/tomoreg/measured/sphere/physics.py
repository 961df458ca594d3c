"""Surface waves along great circles, for the pipeline of measured data.

The model is the relative slowness perturbation m about the mean slowness s₀. A path's own mean
slowness is s₀ (1 + A m), where a row of A holds the shares of its length. That is linear in m.
"""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import sparse

from tomoreg.forward.sparse import SparseOperator
from tomoreg.forward.spectrum import gram_matrix, gram_spectrum
from tomoreg.inversion import make_problem, solve
from tomoreg.measured.physics import Estimate, Ladder, Observations, OutOfReachError, Solver
from tomoreg.measured.robust import error_factors
from tomoreg.measured.sphere.arcs import Arcs
from tomoreg.measured.sphere.grid import MapGrid
from tomoreg.measured.sphere.netcdf import map_dataset
from tomoreg.measured.sphere.path_errors import PathErrors, estimate_errors
from tomoreg.measured.sphere.paths import path_matrix
from tomoreg.measured.sphere.pilot import Pilot
from tomoreg.measured.sphere.quantity import Quantity
from tomoreg.methods.fit import Fit

MS_PER_S = 1000
_EXACT_ALGEBRA_ROWS = 1000  # up to which the spectrum saves more than it costs
_LEVEL_STEP = 0.92
_ROBUST_PASSES = 2


class GreatCircles:
    name = "great-circle paths"
    misfit_unit = "ms/km"

    def __init__(self, map_grid: MapGrid, start: np.ndarray, end: np.ndarray, quantity: Quantity) -> None:
        """Each row of `start` and `end` is a latitude and a longitude."""
        self.map_grid, self.grid, self.quantity = map_grid, map_grid.grid, quantity
        self.arcs = Arcs.from_degrees(start, end)
        self.length_km, self.pair = self.arcs.length_km, self.arcs.pair

    @cached_property
    def shares(self) -> sparse.csr_array:
        """A: each row sums to 1."""
        return _scaled_rows(path_matrix(self.map_grid, self.arcs), 1 / self.length_km)

    def begin(self, training: Observations, solver: Solver) -> "MapInversion":
        return MapInversion(self, training, solver)

    def predict(self, velocity: np.ndarray) -> np.ndarray:
        slowness = 1 / (self.quantity.velocity_scale * velocity.ravel().astype(float))
        return self.quantity.from_slowness(self.shares @ slowness, self.length_km)

    def slowness(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return self.quantity.to_slowness(values, self.length_km[rows])

    def residuals(self, observed: Observations, predicted: np.ndarray) -> np.ndarray:
        rows = observed.rows
        return MS_PER_S * (self.slowness(observed.values, rows) - self.slowness(predicted[rows], rows))

    def coverage(self, velocity: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return (self.shares[rows].T @ self.length_km[rows]).reshape(self.grid.shape)

    def in_user_coordinates(self, fields: Mapping[str, np.ndarray]) -> xr.Dataset:
        return map_dataset(self.map_grid, fields, self.quantity.velocity_unit)


class MapInversion:
    def __init__(self, physics: GreatCircles, training: Observations, solver: Solver) -> None:
        self._physics, self._rows, self._solver = physics, training.rows, solver
        slowness = physics.slowness(training.values, training.rows)
        # To first order a slowness has the same relative error as its velocity or its time.
        errors = None if training.errors is None else slowness * training.errors / training.values
        self._background = float(np.average(slowness, weights=None if errors is None else errors**-2.0))
        self._data = slowness / self._background - 1
        self._given_errors = None if errors is None else errors / self._background
        self.start_velocity = self._velocity(np.zeros(physics.grid.shape))
        self.start_predicted = physics.predict(self.start_velocity)

    def _velocity(self, model: np.ndarray) -> np.ndarray:
        return 1 / (self._physics.quantity.velocity_scale * self._background * (1 + model.astype(float)))

    def _pilot(self) -> Pilot:
        return Pilot(self._physics.shares[self._rows], self._data, self._physics.grid.shape)

    @cached_property
    def estimated_errors(self) -> PathErrors:
        physics = self._physics
        return estimate_errors(self._pilot(), physics.length_km[self._rows], physics.pair[self._rows])

    @cached_property
    def _pilot_residuals(self) -> np.ndarray:
        """With the table's own errors."""
        assert self._given_errors is not None
        pilot, weights = self._pilot(), np.median(self._given_errors) / self._given_errors
        pilot.choose_strength(weights, self._physics.pair[self._rows])
        return pilot.residuals(weights)

    @cached_property
    def ladder(self) -> Ladder:
        """It starts from the pilot's misfit, near which every method finds its best."""
        first = 1.0
        if self._given_errors is not None:
            weighted = self._pilot_residuals / self._given_errors
            weighted /= error_factors(weighted, 1.0) if self._solver.robust else 1
            first = float(np.sqrt(np.mean(weighted**2))) or first
        return Ladder(first, _LEVEL_STEP, patience=1, may_loosen=True)

    def fit(self, level: float, insist: bool = False) -> Estimate:
        fit, factors = self._weighted_fit(level, insist)
        if fit.model.min() <= -1 and not insist:
            raise OutOfReachError("the slowness falls to zero or less")
        velocity = self._velocity(fit.model)
        return Estimate(fit, velocity, self._physics.predict(velocity), error_factors=factors)

    def _weighted_fit(self, level: float, insist: bool) -> tuple[Fit, np.ndarray | None]:
        """The fit, and the factors by which it widened the errors of outliers."""
        errors = self._given_errors
        if errors is None:
            return self._solve(self.estimated_errors.errors, level, insist), self.estimated_errors.factors
        if not self._solver.robust:
            return self._solve(errors, level, insist), None
        residuals = self._pilot_residuals
        for _ in range(_ROBUST_PASSES):
            factors = error_factors(residuals / errors, level)
            fit = self._solve(errors * factors, level, insist)
            residuals = self._data - (self._physics.shares @ fit.model.ravel())[self._rows]
        return fit, factors

    def _solve(self, errors: np.ndarray, level: float, insist: bool) -> Fit:
        solver, grid = self._solver, self._physics.grid
        operator = SparseOperator(_scaled_rows(self._physics.shares[self._rows], 1 / errors))
        noise_norm = level * math.sqrt(len(errors))
        problem = make_problem(operator, self._data / errors, grid.shape, noise_norm, grid.spacing)
        if not insist and problem.pilot.misfit > noise_norm:
            raise OutOfReachError("no map fits the data so closely")
        if solver.method.uses_algebra(solver.iterations) and len(errors) <= _EXACT_ALGEBRA_ROWS:
            operator.spectrum = gram_spectrum(gram_matrix(operator.matrix))
        return solve(problem, solver.method, solver.iterations, solver.tolerance)


def _scaled_rows(matrix: sparse.csr_array, factors: np.ndarray) -> sparse.csr_array:
    values = matrix.data * np.repeat(factors.astype(np.float32), np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)
