"""Surface waves along great circles. What is fitted is each path's mean slowness, in ms/km."""

import dataclasses
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from tomoreg.errors import InputError
from tomoreg.forward.operator import scaled_rows
from tomoreg.forward.survey import Survey, rows_around_hole
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Box, Geometry, Settings, Setup, Shape
from tomoreg.physics.parameterization import Observations
from tomoreg.physics.periods import period_facts, refuse_with_periods, without_thin_periods
from tomoreg.physics.points import Point, is_inside, named, outside_the_grid
from tomoreg.physics.sphere.arcs import Arcs, unit_vectors
from tomoreg.physics.sphere.grid import METRES_PER_KM, MapGrid
from tomoreg.physics.sphere.network import network_geometry, network_grid, stray_stations, value_warnings
from tomoreg.physics.sphere.parameterization import BoundedSlowness
from tomoreg.physics.sphere.paths import path_matrix
from tomoreg.physics.sphere.quantity import Quantity
from tomoreg.physics.subject import period_text
from tomoreg.physics.table_data import TableData, total_errors
from tomoreg.physics.units import MS_PER_S
from tomoreg.readers.tables.stations import read_stations

if TYPE_CHECKING:
    import xarray as xr

    from tomoreg.models.from_file import FileVolume

_SPACINGS_IN_CHECKER, _CHECKERS_ACROSS = 5, (5, 25)
_FASTEST = 1.5  # times the fastest path's velocity: the highest of a map, unless `bounds` give one
_PER_KM = {"m": 1000.0, "km": 1.0}


class GreatCircles(Physics):
    name = "great-circle paths"
    tables = ("stations",)
    keys = "survey.cell_km survey.velocity survey.contrast inversion.bounds"
    usual_statics = ("station",)
    usual_velocity = 3.0  # the problem is linear, so it changes no error
    refusal_of_holes = ""
    view = "map"
    survey_figures = "paths path-density"
    measured_figures = "velocity-map recovery spread statics residuals"
    usual_methods = ("l2", "laplacian", "tv")  # maps are damped or smoothed by habit
    remark = "surface waves between stations"

    @classmethod
    def geometry(cls, survey: Settings, shape: Shape, box: Box) -> Geometry:
        paths = read_stations(survey)
        strays = stray_stations(paths.first, paths.second, paths.lines)
        map_grid = network_grid(
            survey["path"], paths.first, paths.second, survey["cell_km"], paths.period, strays
        )
        geometry = network_geometry(map_grid, paths.first, paths.second, paths.period)
        geometry.facts.update(period_facts(paths.about, paths.period))
        geometry.facts["notes"] += paths.left_out
        geometry.facts["warnings"] += [*paths.warnings, *([f"{survey['path']}: {strays}"] if strays else [])]
        return geometry

    @classmethod
    def read_data(cls, name: str, model: Settings, survey: Settings) -> TableData:
        paths = read_stations(survey, model)
        values = paths.value
        assert values is not None and paths.datum is not None and paths.quantity and paths.unit
        quantity = Quantity(paths.quantity, paths.unit, paths.scale)
        facts = {
            "quantity": paths.quantity,
            "unit": paths.unit,
            "scale": paths.scale,
            "velocity_unit": quantity.velocity_unit,
            "notes": list(paths.left_out),
            "warnings": [
                *paths.warnings,
                *value_warnings(survey["path"], paths.first, paths.second, values, quantity),
            ],
        } | period_facts(paths.about, paths.period)
        errors = total_errors(values, paths.error, model)
        table = TableData(values, errors, paths.datum, paths.row, paths.fold, paths.total, facts, paths.names)
        if paths.period is None or not np.ptp(paths.period):
            return table
        pair = Arcs.from_degrees(paths.first, paths.second).pair
        return without_thin_periods(table, paths.period, pair, survey["path"])

    @classmethod
    def check(cls, config: Settings, setup: Setup, tables: Mapping[str, TableData]) -> None:
        """The bounds have to be in the unit of the map, and to leave room for its mean."""
        super().check(config, setup, tables)
        assert setup.geometry is not None
        period = setup.geometry.variables.get("period", ((), np.zeros(setup.rows)))[1]
        if np.ptp(period):
            refuse_with_periods(config, tables)
        lowest, highest = config["inversion"]["bounds"]
        for table in tables.values() if lowest or highest else ():
            physics = cls(setup.geometry.dataset().assign_attrs(table.facts), setup.grid)
            velocities = physics.path_velocities(Observations(table.survey_row, table.values, None))
            for each in np.unique(own := period[table.survey_row]):
                if not (lowest or 0) < (typical := np.median(velocities[own == each])) < (highest or np.inf):
                    at = f" at {period_text(table.facts, [each])}" if each else ""
                    raise InputError(
                        f"inversion.bounds: they cannot fit the paths{at}, whose typical velocity is "
                        f"{typical:.4g}. Give velocities on either side of that, in "
                        f"{table.facts['velocity_unit']}."
                    )

    @classmethod
    def example_settings(cls, geometry: Geometry) -> str:
        numbered = "# `period_seconds: [0.5, 0.6, …]` under `survey` gives the seconds of period 1, 2, ….\n"
        return numbered * (geometry.facts.get("period_unit") == "number") + (
            "# The cells are chosen from the stations; `cell_km` under `survey` sets their side.\n"
            "# inversion:\n"
            "#   bounds: [null, null] # the lowest and the highest velocity"
        )

    @classmethod
    def place(cls, values: Sequence[float], setup: Setup) -> Point:
        assert setup.geometry is not None
        map_grid = MapGrid.from_attrs(setup.geometry.facts, setup.grid)
        coordinates = named(values, ("longitude", "latitude"))
        position = [*map_grid.projection.to_map(unit_vectors(values[1], values[0])[None])[0].tolist(), 0.0]
        if abs(values[1]) > 90 or not is_inside(position, setup.grid):
            raise outside_the_grid(coordinates, [degrees.round(3) for degrees in map_grid.cell_degrees[::-1]])
        return Point(coordinates, position)

    @property
    def length_unit(self) -> str:
        return "km"

    @cached_property
    def map_grid(self) -> MapGrid:
        return MapGrid.from_attrs(self.store.attrs, self.grid)

    @cached_property
    def arcs(self) -> Arcs:
        return Arcs.of(self.store)

    @cached_property
    def lengths(self) -> np.ndarray:
        return self.arcs.length_km

    @cached_property
    def _quantity(self) -> Quantity:
        """Synthetic data are slownesses."""
        attrs = self.store.attrs
        return Quantity(attrs.get("quantity", "slowness"), attrs.get("unit", "s/km"), attrs.get("scale", 1.0))

    @cached_property
    def _shares(self) -> sparse.csr_array:
        """The share of each path's length that lies in each cell."""
        return scaled_rows(path_matrix(self.map_grid, self.arcs), 1 / self.lengths)

    def sensitivity(self, velocity: np.ndarray, rows: np.ndarray) -> sparse.csr_array:
        matrix = self._shares[rows]
        matrix.data *= MS_PER_S / self._quantity.velocity_scale
        return matrix

    def predict(self, velocity: np.ndarray) -> np.ndarray:
        slowness = 1 / (self._quantity.velocity_scale * velocity.ravel().astype(float))
        return self._quantity.from_slowness(self._shares @ slowness, self.lengths)

    def _slowness(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return MS_PER_S * self._quantity.to_slowness(values, self.lengths[rows])

    def _mean_slowness(self, data: Observations) -> float:
        slowness, errors = self._slowness(data.values, data.rows), self.errors(data)
        return float(np.average(slowness, weights=None if errors is None else errors**-2.0))

    def path_velocities(self, data: Observations) -> np.ndarray:
        return MS_PER_S / (self._quantity.velocity_scale * self._slowness(data.values, data.rows))

    def as_synthetic(self, data: Observations) -> Observations:
        slowness = 1 / self.path_velocities(data)
        errors = None if data.errors is None else slowness * data.errors / data.values
        return Observations(data.rows, slowness, errors)

    def parameterize(self, data: Observations, start: np.ndarray | None) -> BoundedSlowness:
        constant = MS_PER_S / (self._quantity.velocity_scale * self._mean_slowness(data))
        lowest, highest = self.settings.get("bounds", (None, None))
        known = max(self.path_velocities(data).max(), lowest or 0, 0 if start is None else start.max())
        unknown = BoundedSlowness(self, constant, start, (lowest, highest or _FASTEST * known))
        unknown.is_bounded = bool(lowest or highest)
        return unknown

    def uniform(self, data: Observations) -> np.ndarray:
        slowness = np.full(len(self.rows), self._mean_slowness(data) / MS_PER_S)
        return self._quantity.from_slowness(slowness, self.lengths)

    def shifted(self, predicted: np.ndarray, change: np.ndarray) -> np.ndarray:
        slowness = self._slowness(predicted, self.rows) + change
        return self._quantity.from_slowness(slowness / MS_PER_S, self.lengths)

    @property
    def delay_effect(self) -> np.ndarray:
        """Delays are in seconds, unless the table has times."""
        return MS_PER_S / self.lengths * (self._quantity.scale if self._quantity.name == "time" else 1)

    @property
    def delay_unit(self) -> tuple[str, float]:
        return self._quantity.unit if self._quantity.name == "time" else "s", 1.0

    @property
    def places(self) -> np.ndarray:
        return self.arcs.station_numbers

    def table_positions(self, points: np.ndarray) -> dict[str, np.ndarray]:
        return {"latitude": points[:, 1], "longitude": points[:, 0]}

    def positions(self, points: np.ndarray) -> dict[str, np.ndarray]:
        x, y = METRES_PER_KM * self.map_grid.projection.to_map(unit_vectors(points[:, 1], points[:, 0])).T
        return self.table_positions(points) | {"x": x, "y": y}

    def residuals(self, data: Observations, predicted: np.ndarray) -> np.ndarray:
        return self._slowness(data.values, data.rows) - self._slowness(predicted, data.rows)

    def errors(self, data: Observations) -> np.ndarray | None:
        """To first order a slowness has the same relative error as its velocity or its time."""
        slowness = self._slowness(data.values, data.rows)
        return None if data.errors is None else slowness * data.errors / data.values

    @property
    def misfit_unit(self) -> tuple[str, float]:
        return "ms/km", 1.0

    def coverage(self, velocity: np.ndarray, rows: np.ndarray) -> np.ndarray:
        return (self._shares[rows].T @ self.lengths[rows]).reshape(self.grid.shape)

    def checker_cells(self) -> int:
        """A few stations to each square, and a few squares across the map."""
        cells = _SPACINGS_IN_CHECKER * self.arcs.station_spacing_km / self.map_grid.cell_km
        across = max(self.grid.shape)
        return max(2, round(np.clip(cells, across / _CHECKERS_ACROSS[1], across / _CHECKERS_ACROSS[0])))

    def describe_coverage(self, remove_pairs: int, around: Sequence[float]) -> tuple[np.ndarray, Settings]:
        """`around` starts with a longitude and a latitude. On the map, paths are nearly straight."""
        if not remove_pairs:
            return self.rows, {}
        source, receiver, centre = (
            np.pad(self.map_grid.projection.to_map(vectors), ((0, 0), (0, 1)))
            for vectors in (self.arcs.start, self.arcs.end, unit_vectors(around[1], around[0])[None])
        )
        paths = dataclasses.replace(Survey.of(self.store), source=source, receiver=receiver)
        return rows_around_hole(paths, remove_pairs, centre[0])

    def file_positions(self, volume: "FileVolume", path: str) -> list[list[np.ndarray]]:
        """A file in metres or km is in the map's own projection."""
        if (layers := volume.values.shape[2]) > 1:
            raise InputError(f"{path}: it has {layers} layers, and a map has one. Keep one with `crop`.")
        longitudes, per_km = volume.centres[0], _PER_KM.get(volume.axis_units[0])
        if longitudes is None or per_km:
            east, north = np.ix_(*((per_km or 1) * self.grid.centres(axis) for axis in (0, 1)))
        else:
            north, longitude = self.map_grid.cell_degrees
            east = longitudes.mean() + (longitude - longitudes.mean() + 180) % 360 - 180
        return [[east[..., None]], [north[..., None]], []]

    def locate(self, fields: "xr.Dataset", coverage: "xr.Dataset") -> "xr.Dataset":
        from tomoreg.physics.sphere.netcdf import on_map

        return on_map(fields, self.map_grid, self.store.attrs)
