"""A physics whose sensitivity matrix A is computed once and stored: kernels, or a user's own.

Synthetic data and residuals are A m, and m is the model itself. Measured times are t₀ + s₀ L A m, about a
constant slowness s₀. There m is the relative change of the slowness, and L makes A's rows path lengths.
"""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from tomoreg.forward.operator import Operator, rows_of, scaled_rows
from tomoreg.forward.survey import Survey, rows_around_hole
from tomoreg.physics.base import Physics, RelativeSlowness
from tomoreg.physics.geometry import Settings, Setup
from tomoreg.physics.parameterization import Observations, Parameterization, constant_velocity
from tomoreg.physics.table_data import TableData
from tomoreg.physics.units import UNSTATED
from tomoreg.solvers.linear import LinearMap, gram_norm

if TYPE_CHECKING:
    import xarray as xr


class StoredOperator(Physics):
    name = "straight rays in a constant background"
    keys = "grid.shape grid.box survey.length_unit survey.time_unit survey.wavelengths models.background"
    stores_operator = masks_unsensed_cells = flags_missing_errors = True
    can_refine = False
    refusal_of_holes = ""
    survey_figures = "geometry kernels kernels-one-scale coverage spectrum"
    _whole: Any

    @classmethod
    def check(cls, config: Settings, setup: Setup, tables: Mapping[str, TableData]) -> None:
        """There is nothing to check, since its true models need no background velocity."""

    @property
    def _copies_rows(self) -> bool:
        """Whether each inversion gets its rows as a matrix, which lets small problems be solved exactly."""
        return True

    @property
    def row_lengths(self) -> np.ndarray:
        """L. A kernel integrates to 1, so that is the length of its ray."""
        return self.lengths

    @cached_property
    def background(self) -> float:
        """The constant velocity 1 / s₀."""
        return self.store.attrs["background_velocity"]

    def sensitivity(self, velocity: np.ndarray, rows: np.ndarray) -> sparse.csr_array | Operator:
        own = (
            self._whole.matrix[self._survey_rows[rows]] if self._copies_rows else rows_of(self.operator, rows)
        )
        return scaled_rows(own, self.row_lengths[rows])

    def coverage(self, velocity: np.ndarray, rows: np.ndarray) -> np.ndarray:
        weights = np.bincount(self._survey_rows[rows], self.row_lengths[rows], self._whole.shape[0])
        return self._whole.absolute_column_sums(weights).reshape(self.grid.shape)

    def predict(self, velocity: np.ndarray) -> np.ndarray:
        if self.is_signed:
            return self.operator.matvec(velocity.ravel().astype(float))
        delays = self.operator.matvec((self.background / velocity - 1).ravel())
        return (self.lengths + self.row_lengths * delays) / self.background

    def _background_of(self, data: Observations) -> float:
        given = self.settings.get("background", "fit")
        return (
            constant_velocity(data.values, data.errors, self.lengths[data.rows]) if given == "fit" else given
        )

    def parameterize(self, data: Observations, start: np.ndarray | None) -> Parameterization:
        if "background_velocity" not in self.store.attrs:
            return _Perturbation(self)
        about = copy.copy(self)
        about.background = self._background_of(data) if start is None else self.background
        return RelativeSlowness(about, about.background, start)

    def with_background(self, data: "xr.Dataset") -> "xr.Dataset":
        if data.attrs["quantity"] == "residual":
            return data
        observed = Observations.of(data)
        velocity, errors = self._background_of(observed), observed.errors
        times = self.lengths / velocity
        chi2 = None if errors is None else float(np.mean(((observed.values - times) / errors) ** 2))
        data = data.assign(background_time=("datum", times), row_scale=("datum", self.row_lengths / velocity))
        return data.assign_attrs(background_velocity=velocity, background_chi2=chi2)

    @property
    def misfit_unit(self) -> tuple[str, float]:
        return self.store.attrs.get("unit") or UNSTATED, 1.0

    def describe_coverage(self, remove_pairs: int, around: Sequence[float]) -> tuple[np.ndarray, Settings]:
        rows, facts = self.rows, dict[str, Any]()
        if remove_pairs:
            rows, facts = rows_around_hole(Survey.of(self.store), remove_pairs, around)
        operator = rows_of(self.operator, rows)
        product = LinearMap(operator.matvec, operator.rmatvec)
        return rows, facts | {"gram_norm": gram_norm(product, np.ones(len(rows), np.float32))}

    def fixed_coverage(self, rows: np.ndarray) -> np.ndarray:
        sums = self.operator.absolute_column_sums(np.isin(self.rows, rows).astype(np.float32))
        return np.maximum(sums, 0).reshape(self.grid.shape)

    def locate(self, fields: "xr.Dataset", coverage: "xr.Dataset") -> "xr.Dataset":
        sums = coverage["sensitivity"].variable.copy()
        sums.attrs = {"long_name": "sum of the absolute kernels"}
        return super().locate(fields.assign(coverage=sums), coverage)


class _Perturbation(Parameterization):
    """The paper's model, whose data are A m."""

    def __init__(self, physics: StoredOperator) -> None:
        super().__init__(physics.grid)
        self._physics = physics

    def velocity(self, model: np.ndarray) -> None:
        return None

    def predict(self, model: np.ndarray) -> np.ndarray:
        return self._physics.operator.matvec(model.ravel())

    def jacobian(
        self, model: np.ndarray, rows: np.ndarray, errors: np.ndarray
    ) -> sparse.csr_array | Operator:
        if self._physics.is_signed:
            return scaled_rows(self._physics.sensitivity(model, rows), 1 / errors)
        assert (errors == 1).all()  # synthetic data have one error, so A keeps its stored spectrum
        return rows_of(self._physics.operator, rows)
