"""Surface waves along great circles, for the pipeline of measured data.

The model is the relative slowness perturbation m about the mean slowness s₀. A path's own mean
slowness is s₀ (1 + A m), where a row of A holds the shares of its length. That is linear in m.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from tomoreg.forward.sparse import SparseOperator
from tomoreg.forward.spectrum import Spectrum, gram_matrix, gram_spectrum
from tomoreg.inversion import make_problem, solve
from tomoreg.measured.physics import NO_GROUND, Estimate, Ladder, Observations, OutOfReachError, Solver
from tomoreg.measured.sphere.arcs import Arcs
from tomoreg.measured.sphere.grid import MapGrid
from tomoreg.measured.sphere.path_errors import PathErrors, estimate_errors, judge_errors
from tomoreg.measured.sphere.paths import path_matrix
from tomoreg.measured.sphere.pilot import Pilot, squared_column_norms
from tomoreg.measured.sphere.quantity import Quantity
from tomoreg.measured.units import MS_PER_S
from tomoreg.methods.fit import Fit
from tomoreg.native.threads import serial_blas
from tomoreg.solvers.two_level import TwoLevel

_EXACT_ALGEBRA_ROWS = 1000  # up to which the spectrum saves more than it costs
_SPACINGS_IN_CHECKER, _CHECKERS_ACROSS = 5, (5, 25)
_CANNOT_FIT = "no map fits the data that closely"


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

    @property
    def checker_cells(self) -> int:
        """The side of the recovery test's squares: a few stations to each, and a few across the map."""
        cells = _SPACINGS_IN_CHECKER * self.arcs.station_spacing_km / self.map_grid.cell_km
        across = max(self.grid.shape)
        return max(2, round(np.clip(cells, across / _CHECKERS_ACROSS[1], across / _CHECKERS_ACROSS[0])))

    def begin(
        self, training: Observations, solver: Solver, start: np.ndarray | None = None
    ) -> "MapInversion":
        return MapInversion(self, training, solver, start)

    def predict(self, velocity: np.ndarray) -> np.ndarray:
        slowness = 1 / (self.quantity.velocity_scale * velocity.ravel().astype(float))
        return self.quantity.from_slowness(self.shares @ slowness, self.length_km)

    def slowness(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return self.quantity.to_slowness(values, self.length_km[rows])

    def residuals(self, observed: Observations, predicted: np.ndarray) -> np.ndarray:
        rows = observed.rows
        return MS_PER_S * (self.slowness(observed.values, rows) - self.slowness(predicted, rows))

    def coverage(self, velocity: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return (self.shares[rows].T @ self.length_km[rows]).reshape(self.grid.shape)


class MapInversion:
    """Data and errors are of the paths' mean slownesses, less the start's and relative to s₀."""

    def __init__(
        self, physics: GreatCircles, training: Observations, solver: Solver, start: np.ndarray | None
    ) -> None:
        self._physics, self._rows, self._solver = physics, training.rows, solver
        self._memory: dict[str, Any] = {}  # each level goes on from the one before
        self._spectrum: Spectrum | None = None
        slowness = physics.slowness(training.values, training.rows)
        # To first order a slowness has the same relative error as its velocity or its time.
        errors = None if training.errors is None else slowness * training.errors / training.values
        self._mean = float(np.average(slowness, weights=None if errors is None else errors**-2.0))
        self._given_errors = None if errors is None else errors / self._mean
        self._mean_velocity = 1 / (physics.quantity.velocity_scale * self._mean)
        self.start_velocity = np.full(physics.grid.shape, self._mean_velocity) if start is None else start
        self.start_predicted = physics.predict(self.start_velocity)
        self._data = (slowness - physics.slowness(self.start_predicted[self._rows], self._rows)) / self._mean

    @cached_property
    def path_errors(self) -> PathErrors:
        physics, rows = self._physics, self._rows
        pilot = Pilot(physics.shares[rows], self._data, physics.grid.shape, physics.pair[rows])
        if self._given_errors is None:
            return estimate_errors(pilot, physics.length_km[rows], self._solver.robust)
        return judge_errors(pilot, self._given_errors, self._solver.robust)

    @property
    def ladder(self) -> Ladder:
        """It starts at the pilot's misfit, near which every method finds its best."""
        return Ladder(self.path_errors.level, self.path_errors.step, patience=1, may_loosen=True)

    def facts(self) -> dict[str, float]:
        power = None if self._given_errors is not None else self.path_errors.power
        return {} if power is None else {"error_power": power}

    def fit(self, level: float, insist: bool = False) -> Estimate:
        errors, factors = self._given_errors, None
        if errors is None or self._solver.robust:
            errors, factors = self.path_errors.widened, self.path_errors.factors
        with serial_blas():
            fit = self._solve(errors, level, insist)
        relative_slowness = self._mean_velocity / self.start_velocity + fit.model
        shortfall = _CANNOT_FIT if fit.status == "unreachable" else ""
        if relative_slowness.min() <= 0:
            shortfall = NO_GROUND
        if shortfall and not insist:
            raise OutOfReachError(shortfall)
        velocity = self._mean_velocity / relative_slowness.astype(float)
        return Estimate(fit, velocity, self._physics.predict(velocity), shortfall, error_factors=factors)

    def _solve(self, errors: np.ndarray, level: float, insist: bool) -> Fit:
        solver, grid = self._solver, self._physics.grid
        operator = SparseOperator(_scaled_rows(self._physics.shares[self._rows], 1 / errors))
        if not self._memory:
            self._prepare(operator.matrix)
        operator.spectrum, noise_norm = self._spectrum, level * math.sqrt(len(errors))
        problem = make_problem(operator, self._data / errors, grid.shape, noise_norm, grid.spacing)
        problem.memory = self._memory
        if not insist and problem.pilot.misfit > noise_norm:
            raise OutOfReachError(_CANNOT_FIT)
        return solve(problem, solver.method, solver.iterations, solver.tolerance)

    def _prepare(self, matrix: sparse.csr_array) -> None:
        """What serves every level. The weighted matrix is made anew each time, since six would be large."""
        shape = self._physics.grid.shape
        diagonal = squared_column_norms(matrix).reshape(shape)
        self._memory["gram_bound"] = (matrix.T @ matrix.sum(axis=1)).reshape(shape)  # by Gershgorin, as A ≥ 0
        self._memory["laplacian_preconditioner"] = TwoLevel(diagonal).preconditioner
        if (
            self._solver.method.uses_algebra(self._solver.iterations)
            and len(self._rows) <= _EXACT_ALGEBRA_ROWS
        ):
            self._spectrum = gram_spectrum(gram_matrix(matrix))


def _scaled_rows(matrix: sparse.csr_array, factors: np.ndarray) -> sparse.csr_array:
    values = matrix.data * np.repeat(factors.astype(np.float32), np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)
