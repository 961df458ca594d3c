"""What every physics gives to the pipeline. The defaults suit travel times that are linear in slowness.

The Snakefile imports the physics of its study, so slow imports are made on demand.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy import sparse

from tomoreg.digests import array_digest
from tomoreg.errors import InputError
from tomoreg.folds import unordered_pairs
from tomoreg.forward.grid import Grid
from tomoreg.forward.operator import Operator, rows_of, scaled_rows
from tomoreg.physics.geometry import Box, Geometry, Settings, Setup, Shape
from tomoreg.physics.parameterization import Observations, Parameterization, constant_velocity
from tomoreg.physics.plane import Plane, on_users_axes, positions_in_file, users_coordinates
from tomoreg.physics.points import Point, on_users_grid
from tomoreg.physics.sensors import ENDS, Sensors
from tomoreg.physics.table_data import TableData, pick_data
from tomoreg.physics.units import shown_time, two_digits

if TYPE_CHECKING:
    import xarray as xr

    from tomoreg.models.from_file import FileVolume

_APPARENT_PERCENTILES = 1, 99


class Physics(ABC):
    """The class lays out a survey before any job. An instance predicts the data of the rows of one store.

    An instance reads no datum from its store. Data reach it only as the argument of `parameterize`, so
    that a fold cannot see what it holds out.
    """

    name: ClassVar[str]  # a phrase for tables and the report: "bent rays"
    tables: ClassVar[tuple[str, ...]] = ("picks", "wavelengths")  # the kinds of table that it reads
    # The optional keys of the config that have an effect with it.
    keys: ClassVar[str] = (
        "grid.shape grid.box survey.length_unit survey.time_unit survey.velocity survey.contrast"
    )
    is_linear: ClassVar[bool] = True
    stores_operator: ClassVar[bool] = False
    can_refine: ClassVar[bool] = True  # whether it predicts the same rows on a finer grid
    masks_unsensed_cells: ClassVar[bool] = False  # whether a true model takes its mask from the operator
    usual_statics: tuple[str, ...] = ("source", "receiver")  # the kinds that `auto` looks for
    flags_missing_errors: ClassVar[bool] = False  # whether `tuning: discrepancy` flags a run without errors
    usual_velocity: ClassVar[float | None] = None  # the default of `survey.velocity`, in km/s
    refusal_of_holes: ClassVar[str] = "this physics cuts no holes. Use the coverage `full`."
    advice_on_rows: ClassVar[str] = "Check `survey.columns`"  # if the data seem not to match the positions

    # Its figures, by their names in figures/captions.py, and how they show the grid: "section" or "map".
    view: ClassVar[str] = "section"
    survey_figures: ClassVar[str] = "layout"
    measured_figures: ClassVar[str] = (
        "velocity-sections velocity-slices velocity-sheets recovery spread shots statics "
        "residuals-by-sensor residuals"
    )
    # The methods that `tomoreg init` writes into the config, and its comment on `rays`.
    usual_methods: ClassVar[tuple[str, ...]] = ("laplacian", "tv", "l1-dt")
    remark: ClassVar[str] = ""

    @classmethod
    @abstractmethod
    def geometry(cls, survey: Settings, shape: Shape, box: Box) -> Geometry:
        """Read the survey that these settings describe, and choose its grid."""

    @classmethod
    def setup(cls, survey: Settings, shape: Shape, box: Box) -> Setup:
        geometry = cls.geometry(survey, shape, box)
        rows = geometry.survey
        identity = array_digest(rows.source, rows.receiver, rows.wavelength), geometry.facts["planar"]
        values = len(rows) * cls.cells_per_row(geometry)
        return Setup(geometry.grid, identity, len(rows), int(rows.pair.max()) + 1, values, geometry)

    @classmethod
    def cells_per_row(cls, geometry: Geometry) -> float:
        """About how many cells a datum senses."""
        return sum(geometry.grid.shape)

    @classmethod
    def read_data(cls, name: str, model: Settings, survey: Settings) -> TableData:
        """Read the table of the measured model of this `name`."""
        return pick_data(model, survey)

    @classmethod
    def check(cls, config: Settings, setup: Setup, tables: Mapping[str, TableData]) -> None:
        """Refuse the settings that cannot run. `config` holds the models in use, and `tables` their data."""
        for name, model in config["models"].items():
            needs_background = name not in tables and not holds_velocities(model)
            if needs_background and not (config["survey"]["velocity"] or cls.usual_velocity):
                raise InputError(
                    f"survey.velocity: missing. {cls.name.capitalize()} need velocities, and the model "
                    f"'{name}' only changes them. Give the background as a number or a 1D table; or, for "
                    "straight rays, give survey.wavelengths."
                )

    @classmethod
    def build_operator(cls, store: "xr.Dataset", grid: Grid, survey: Settings) -> "xr.Dataset | None":
        """The operator's store if it `stores_operator`, from the survey's store and settings."""
        return None

    @classmethod
    def check_operator(cls, grid: Grid, survey: Settings) -> None:
        """Read the files that `build_operator` will read, so that a fault in them shows before any job."""
        return None

    @classmethod
    def example_settings(cls, geometry: Geometry) -> str:
        """The last lines of the config that `tomoreg init` writes."""
        return ""

    @classmethod
    def place(cls, values: Sequence[float], setup: Setup) -> Point:
        """Put a user's point on the grid. If it cannot lie there, InputError gives the reason as a clause."""
        return on_users_grid(values, setup.geometry.facts if setup.geometry else {}, setup.grid)

    def __init__(
        self,
        store: "xr.Dataset",
        grid: Grid,
        operator: Operator | None = None,
        settings: Settings | None = None,
    ) -> None:
        """`store` is a survey's, or one of data; `operator` the whole survey's, if one is stored.

        `settings` are `inversion` and a model's `background`.
        """
        self.store, self.grid, self.settings = store, grid, settings or {}
        self.rows, self._whole = np.arange(store.sizes["datum"]), operator
        self._survey_rows = store["survey_row"].values if "survey_row" in store else self.rows
        self._sensors: dict[str, Sensors] = {}
        self.operator: Any = None if operator is None else rows_of(operator, self._survey_rows)

    @property
    def is_signed(self) -> bool:
        """Whether its measured data are residuals. The model then takes the place of the velocity."""
        return self.store.attrs.get("quantity") == "residual"

    @property
    def length_unit(self) -> str:
        """The unit of the grid's coordinates, if the survey states one."""
        return self.store.attrs.get("length_unit", "")

    @property
    def title(self) -> str:
        """The physics that a run on its data has assumed, as a phrase for the report."""
        return self.name

    @abstractmethod
    def sensitivity(self, velocity: np.ndarray, rows: np.ndarray) -> sparse.csr_array:
        """The derivative of these rows' data by each cell's slowness. For times, that is a length of path."""

    def predict(self, velocity: np.ndarray) -> np.ndarray:
        """The data of all rows, without noise, in a velocity model on the grid."""
        return self.sensitivity(velocity, self.rows) @ (1 / velocity.ravel())

    def parameterize(self, data: Observations, start: np.ndarray | None) -> Parameterization:
        """The unknown of an inversion of these data. `start` is a velocity that replaces the fitted one."""
        constant = constant_velocity(data.values, data.errors, self.lengths[data.rows])
        return RelativeSlowness(self, constant, start)

    def residuals(self, data: Observations, predicted: np.ndarray) -> np.ndarray:
        """Observed less predicted, in the quantity that is fitted."""
        return data.values - predicted

    def shifted(self, predicted: np.ndarray, change: np.ndarray) -> np.ndarray:
        """The data of all rows, after a change in the quantity that is fitted."""
        return predicted + change

    @property
    def delay_effect(self) -> np.ndarray:
        """The change of the fitted quantity in each row, if its wave is late by one unit of time."""
        return np.ones(len(self.rows))

    @property
    def delay_unit(self) -> tuple[str, float]:
        """The unit in which delays are shown, and the factor that takes them there."""
        return shown_time(self.store.attrs.get("unit", ""))

    def uniform(self, data: Observations) -> np.ndarray:
        """The data of all rows, in the constant velocity that fits these best."""
        return self.lengths / constant_velocity(data.values, data.errors, self.lengths[data.rows])

    def path_velocities(self, data: Observations) -> np.ndarray:
        """Each row's length over its time."""
        return self.lengths[data.rows] / data.values

    def as_synthetic(self, data: Observations) -> Observations:
        """A table's data in the quantity of a synthetic study."""
        return data

    def apparent_velocities(self, data: Observations) -> tuple[float, float]:
        """The lowest and the highest apparent velocity, as percentiles so that blunders do not count."""
        with np.errstate(divide="ignore"):
            velocities = self.path_velocities(data)
        slowest, fastest = np.percentile(velocities[data.values > 0], _APPARENT_PERCENTILES, method="nearest")
        return slowest, fastest

    def errors(self, data: Observations) -> np.ndarray | None:
        """The errors of the residuals, or None if the table states none."""
        return data.errors

    @property
    def misfit_unit(self) -> tuple[str, float]:
        """The unit in which residuals are shown, and the factor that takes them there."""
        return shown_time(self.store.attrs.get("unit", ""))

    @property
    def lengths(self) -> np.ndarray:
        """The distance from each row's source to its receiver."""
        return np.linalg.norm(self.store["receiver"].values - self.store["source"].values, axis=1)

    @property
    def pairs(self) -> np.ndarray:
        """A number for each row, which the rows that are held out together share."""
        return self.store["pair"].values

    @property
    def places(self) -> np.ndarray:
        """(2, rows): a number for the place of each row's source, and for that of its receiver."""
        ends = np.vstack([self.store[end].values for end in ENDS])
        return np.unique(ends, axis=0, return_inverse=True)[1].reshape(2, -1)

    def sensors(self, kind: str) -> Sensors:
        """Its sources, its receivers, or the stations that are either."""
        if kind not in self._sensors:
            self._sensors[kind] = Sensors.of(self.store, self.places, kind)
        return self._sensors[kind]

    def groups(self, kind: str) -> sparse.csr_array:
        """(rows, groups), with a 1 where a row has that pair, source, receiver or station."""
        if kind != "pair":
            return self.sensors(kind).incidence
        pair = unordered_pairs(*self.places)
        return sparse.csr_array((np.ones(len(pair)), (self.rows, pair)))

    def positions(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The coordinates of points of the store, under the names that `locate` gives."""
        return users_coordinates(points, Plane.of(self.store.attrs))

    def table_positions(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The coordinates among `positions` that a user's own table has."""
        return {name: values for name, values in self.positions(points).items() if name != "distance"}

    def delay_text(self, kind: str, index: int, delay: float) -> str:
        """A clause such as "shot 7 (x = 23, z = 100) is 4 ms late"."""
        sensors, (unit, scale) = self.sensors(kind), self.delay_unit
        positions = self.table_positions(sensors.points[[index]])
        place = ", ".join(f"{name} = {values[0]:z.10g}" for name, values in positions.items())
        name = f"{sensors.noun} {sensors.names[index]}" + (place and f" ({place})")
        size = f"{two_digits(scale * abs(delay))} {unit}"
        return f"{name} is {size} {'late' if delay > 0 else 'early'}"

    def row_labels(self) -> dict[str, np.ndarray]:
        """The columns of a table of residuals that say which datum each row is."""
        source, receiver = np.vstack([self.sensors(kind).row_names for kind in self.usual_statics])
        return {"source": source, "receiver": receiver, "offset": self.lengths}

    def coverage(self, velocity: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The length of these rows' paths in each cell."""
        return abs(self.sensitivity(velocity, rows)).sum(axis=0).reshape(self.grid.shape)

    def rays(self, velocity: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
        """The points of each row's ray, if the rays depend on the model."""
        return []

    def checker_cells(self) -> int | None:
        """The side of the recovery test's squares. None leaves it to the coverage."""
        return None

    def objection(self, run: "xr.Dataset") -> str:
        """Why this physics does not hold for the model that a run has found, if it does not."""
        return ""

    def doubts(self, velocity: np.ndarray) -> list[str]:
        """Warnings about the rays in a model that a run has found."""
        return []

    def describe_coverage(self, remove_pairs: int, around: Sequence[float]) -> tuple[np.ndarray, Settings]:
        """The rows that a coverage keeps, and the attributes of its store."""
        return self.rows, {}

    def fixed_coverage(self, rows: np.ndarray) -> np.ndarray | None:
        """How strongly these rows sense each cell, unless that depends on the model."""
        return self.coverage(np.ones(self.grid.shape), rows) if self.is_linear else None

    def with_background(self, data: "xr.Dataset") -> "xr.Dataset":
        """The store of measured data, with whatever else this physics needs to invert them."""
        return data

    @property
    def depth(self) -> np.ndarray:
        """The depth of each cell's centre below the ground surface, which is negative in the air."""
        return np.broadcast_to(np.abs(self.grid.centres(2) - self.grid.box[2][0]), self.grid.shape)

    @property
    def surface(self) -> np.ndarray | None:
        """The z of the ground surface over each column of cells, if the survey has one."""
        return None

    def file_positions(self, volume: "FileVolume", path: str) -> list[list[np.ndarray]]:
        """For each axis of a model file, the coordinates that the grid's cells may have along it."""
        return positions_in_file(self.grid, Plane.of(self.store.attrs), volume.values.shape[1] == 1)

    def from_mesh(self, model: Settings) -> tuple[np.ndarray, list[str]] | None:
        """A true model on the grid, and warnings, if its file has a value for each cell of a user's mesh."""
        return None

    def with_mesh(self, fields: "xr.Dataset") -> "xr.Dataset":
        """Fields on the grid, with `mesh_model` and `mesh_velocity` if the user has a mesh of their own."""
        return fields

    def locate(self, fields: "xr.Dataset", coverage: "xr.Dataset") -> "xr.Dataset":
        """Fields on the grid, with the user's own coordinates."""
        return on_users_axes(fields, self.store.attrs, self.grid)


def holds_velocities(model: Settings) -> bool:
    """Whether a true model is a file of velocities, placed by its own coordinates, and not a pattern."""
    return model["kind"] == "file" and model["perturbation"] is None and model["salt"] is None


class RelativeSlowness(Parameterization):
    """m = (s − s_start) / s₀, for data that are linear in the slowness s. 1 / s₀ is `constant`."""

    def __init__(self, physics: Physics, constant: float, start: np.ndarray | None) -> None:
        super().__init__(physics.grid)
        self._physics, self._constant = physics, constant
        self._start = np.full(self.shape, constant) if start is None else start

    def velocity(self, model: np.ndarray) -> np.ndarray:
        return self._constant / (self._constant / self._start + model)

    def predict(self, model: np.ndarray) -> np.ndarray:
        return self._physics.predict(self.velocity(model))

    def jacobian(self, model: np.ndarray, rows: np.ndarray, errors: np.ndarray) -> sparse.csr_array:
        return scaled_rows(self._physics.sensitivity(self._start, rows), 1 / (self._constant * errors))
