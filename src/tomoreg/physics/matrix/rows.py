"""What a user's matrix and operator share: rows that have no geometry, but may name events and stations.

For measured times the entries are path lengths. Residuals are signed, and equal A m.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.forward.survey import Survey
from tomoreg.physics.geometry import Box, Geometry, Settings, Setup, Shape, require_matching
from tomoreg.physics.parameterization import Observations
from tomoreg.physics.sensors import Sensors
from tomoreg.physics.stored import StoredOperator
from tomoreg.physics.table_data import TableData

if TYPE_CHECKING:
    import xarray as xr

_COLUMN_OF_KIND = {"source": "source", "receiver": "receiver", "station": "receiver"}
_FEWEST_NONZERO_DATA = 10  # with fewer, a fold may be left with zeros alone
_MOST_TIMES_BELOW_ZERO = 0.1  # a larger share of times at or below zero suggests residuals
_FEWEST_PAIRS = 100  # with fewer pairs of an event and a station, single rows are held out
_MOST_COPIED_ENTRIES = 20_000_000


def regular_grid(shape: Shape, box: Box) -> Grid:
    sizes = require_matching(shape, box)
    edges = list(box or [(0.0, float(n)) for n in sizes])
    if len(sizes) == 2:
        sizes.insert(1, 1)
        edges.insert(1, (-0.5, 0.5))
    return Grid(tuple(sizes), tuple(map(tuple, edges)))


def unplaced_rows(grid: Grid, count: int, **facts: Any) -> Geometry:
    unknown = np.full((count, 3), np.nan)
    return Geometry(
        grid, Survey(unknown, unknown, unknown[:, 0], np.arange(count)), {"planar": False} | facts
    )


class OwnRows(StoredOperator):
    tables = ()
    keys = f"{StoredOperator.keys} models.quantity"
    survey_figures = "coverage spectrum"
    measured_figures = "velocity-sections velocity-slices velocity-sheets recovery spread statics residuals"
    advice_on_rows = "Check the order of the data, and that of the operator's columns"

    @classmethod
    def read_data(cls, name: str, model: Settings, survey: Settings) -> TableData:
        if model["path"] is None:
            raise InputError(
                f"models.{name}.path: missing. Give a table in the order of the {survey['kind']}'s rows."
            )
        table = super().read_data(name, model, survey)
        if (nonzero := np.count_nonzero(table.values)) < min(_FEWEST_NONZERO_DATA, len(table.values) / 2):
            raise InputError(
                f"{model['path']}: {len(table.values) - nonzero} of its {len(table.values)} data are zero, "
                f"which leaves too few to invert. Check the file, or set models.{name}.columns."
            )
        if model["quantity"] != "residual" and (share := np.mean(table.values <= 0)) > _MOST_TIMES_BELOW_ZERO:
            raise InputError(
                f"{model['path']}: {share:.0%} of its times are zero or less. If they are residuals, or "
                f"other signed data that equal A m, set `quantity: residual` in models.{name}."
            )
        return table

    @classmethod
    def check(cls, config: Settings, setup: Setup, tables: Mapping[str, TableData]) -> None:
        for name, table in tables.items():
            model = config["models"][name]
            for kind in () if isinstance(model["statics"], str) else model["statics"]:
                if _COLUMN_OF_KIND[kind] not in table.names:
                    raise InputError(
                        f"models.{name}.statics: {model['path']} has no column that names each row's {kind}. "
                        f"Add a column `{'event' if kind == 'source' else 'station'}`, or remove the key."
                    )

    def __init__(self, store: "xr.Dataset", *others: Any, **keywords: Any) -> None:
        super().__init__(store, *others, **keywords)
        kinds = ("source", "station")
        self.usual_statics = tuple(kind for kind in kinds if f"{_COLUMN_OF_KIND[kind]}_name" in store)

    @property
    def _copies_rows(self) -> bool:
        """A large matrix is used in place, since each fold would hold a copy of it."""
        return hasattr(self._whole, "matrix") and self._whole.matrix.nnz <= _MOST_COPIED_ENTRIES

    @property
    def title(self) -> str:
        return "a linear operator of the user's" if self.is_signed else self.name

    @cached_property
    def lengths(self) -> np.ndarray:
        return self.operator.matvec(np.ones(self.grid.size))

    @property
    def row_lengths(self) -> np.ndarray:
        return np.ones(len(self.rows))

    def uniform(self, data: Observations) -> np.ndarray:
        if not self.is_signed:
            return super().uniform(data)
        weights = np.ones(len(data)) if data.errors is None else 1 / data.errors
        column = (weights * self.lengths[data.rows])[:, None]
        return self.lengths * np.linalg.lstsq(column, weights * data.values)[0]

    def sensors(self, kind: str) -> Sensors:
        if kind not in self._sensors:
            listed, index = np.unique(self.store[f"{_COLUMN_OF_KIND[kind]}_name"].values, return_inverse=True)
            names = [self.store.attrs["sensor_names"][number] for number in listed]
            nowhere, noun = np.full((len(names), 3), np.nan), "event" if kind == "source" else kind
            self._sensors[kind] = Sensors(kind, index[None], nowhere, names, noun)
        return self._sensors[kind]

    @cached_property
    def pairs(self) -> np.ndarray:
        """The rows of one event at one station, as at several frequencies, share their errors."""
        if len(self.usual_statics) == 2:
            ends = np.vstack([self.sensors(kind).of_row for kind in self.usual_statics])
            if (pair := np.unique(ends, axis=1, return_inverse=True)[1].ravel()).max() >= _FEWEST_PAIRS:
                return pair
        return self.store["pair"].values

    def positions(self, points: np.ndarray) -> dict[str, np.ndarray]:
        return {}

    def row_labels(self) -> dict[str, np.ndarray]:
        return {_COLUMN_OF_KIND[kind]: self.sensors(kind).row_names[0] for kind in self.usual_statics}

    def locate(self, fields: "xr.Dataset", coverage: "xr.Dataset") -> "xr.Dataset":
        mask = (coverage["sensitivity"].variable > 0).astype(np.int8)
        mask.attrs = {"long_name": "1 where some datum senses the cell"}
        return super().locate(fields.assign(mask=mask), coverage)
