"""A user's matrix, whose rows have no geometry. For measured times it holds path lengths."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from tomoreg.digests import file_digest
from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.forward.sparse import SparseOperator
from tomoreg.forward.survey import Survey
from tomoreg.physics.geometry import Box, Geometry, Settings, Setup, Shape, require_matching
from tomoreg.physics.stored import StoredOperator
from tomoreg.physics.table_data import TableData
from tomoreg.readers.matrices.read import matrix_size, read_matrix

if TYPE_CHECKING:
    import xarray as xr


def _grid(shape: Shape, box: Box) -> Grid:
    sizes = require_matching(shape, box)
    edges = list(box or [(0.0, float(n)) for n in sizes])
    if len(sizes) == 2:
        sizes.insert(1, 1)
        edges.insert(1, (-0.5, 0.5))
    return Grid(tuple(sizes), tuple(map(tuple, edges)))


def _read(grid: Grid, survey: Settings) -> sparse.csr_array:
    nx, ny, nz = grid.shape
    return read_matrix(survey["path"], shape=(nx, ny, nz), order=survey["order"], variable=survey["variable"])


class Matrix(StoredOperator):
    tables = usual_statics = ()
    refusal_of_holes = "a matrix has no rays to remove. Use the coverage `full`."
    survey_figures = "coverage spectrum"
    measured_figures = "velocity-sections velocity-slices velocity-sheets recovery spread residuals"

    @classmethod
    def setup(cls, survey: Settings, shape: Shape, box: Box) -> Setup:
        identity = file_digest(survey["path"], "survey.path"), survey["order"], survey["variable"]
        rows, values = matrix_size(survey["path"], variable=survey["variable"])
        return Setup(_grid(shape, box), identity, rows, rows, values)

    @classmethod
    def geometry(cls, survey: Settings, shape: Shape, box: Box) -> Geometry:
        rows = matrix_size(survey["path"], variable=survey["variable"])[0]
        unknown = np.full((rows, 3), np.nan)
        nowhere = Survey(unknown, unknown, unknown[:, 0], np.arange(rows))
        return Geometry(_grid(shape, box), nowhere, {"planar": False})

    @classmethod
    def read_data(cls, name: str, model: Settings, survey: Settings) -> TableData:
        if model["path"] is None:
            raise InputError(
                f"models.{name}.path: missing. With a matrix, give a table of times in the order of its rows."
            )
        return super().read_data(name, model, survey)

    @classmethod
    def check_operator(cls, grid: Grid, survey: Settings) -> None:
        _read(grid, survey)

    @classmethod
    def build_operator(cls, store: "xr.Dataset", grid: Grid, survey: Settings) -> "xr.Dataset":
        from tomoreg.stores.datasets import matrix_dataset

        return matrix_dataset(SparseOperator(_read(grid, survey)).matrix)

    @cached_property
    def lengths(self) -> np.ndarray:
        return self._matrix @ np.ones(self.grid.size)

    @property
    def row_lengths(self) -> np.ndarray:
        return np.ones(len(self.rows))
