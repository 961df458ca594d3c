"""A user's matrix, on a regular grid or on an irregular mesh."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from tomoreg.digests import file_digest
from tomoreg.errors import InputError
from tomoreg.forward.grid import AXES, Grid
from tomoreg.forward.sparse import SparseOperator
from tomoreg.physics.geometry import Box, Geometry, Settings, Setup, Shape
from tomoreg.physics.matrix.mesh import coarsening, grid_around, grid_to_cells, nearest_cells
from tomoreg.physics.matrix.rows import OwnRows, regular_grid, unplaced_rows
from tomoreg.readers.arrays.numpy_files import holds_a_vector, read_vector
from tomoreg.readers.matrices.read import matrix_size, read_matrix
from tomoreg.readers.tables.mesh import read_centres

if TYPE_CHECKING:
    import xarray as xr

_CENTRES, _IS_SENSED = "cell_centre", "cell_is_sensed"  # the variables of a survey's store that hold a mesh
_MOST_CHANGE = 0.2  # of a true model, on its way from the mesh to the grid and back
_ENTRIES_ON_THE_GRID = 4  # about this many entries on the grid for each entry on the mesh


def _read(grid: Grid | None, survey: Settings) -> sparse.csr_array:
    """The user's matrix. On a mesh, its columns stay in the file's order."""
    path, variable = survey["path"], survey["variable"]
    nx, ny, nz = grid.shape if grid and survey["order"] else (matrix_size(path, variable=variable)[1], 1, 1)
    return read_matrix(path, shape=(nx, ny, nz), order=survey["order"] or "C", variable=variable)


class Matrix(OwnRows):
    refusal_of_holes = "a matrix has no rays to remove. Use the coverage `full`."

    @classmethod
    def setup(cls, survey: Settings, shape: Shape, box: Box) -> Setup:
        identity = file_digest(survey["path"], "survey.path"), survey["order"], survey["variable"]
        rows, _, values = matrix_size(survey["path"], variable=survey["variable"])
        if not survey["cells"]:
            return Setup(regular_grid(shape, box), identity, rows, rows, values)
        geometry = cls.geometry(survey, shape, box)
        return Setup(geometry.grid, identity, rows, rows, _ENTRIES_ON_THE_GRID * values, geometry)

    @classmethod
    def geometry(cls, survey: Settings, shape: Shape, box: Box) -> Geometry:
        rows, columns, _ = matrix_size(survey["path"], variable=survey["variable"])
        if not survey["cells"]:
            return unplaced_rows(regular_grid(shape, box), rows)
        centres, file = read_centres(survey["cells"]), survey["cells"]["path"]
        if (count := len(centres.points)) != columns:
            fix = "The matrix looks transposed" if count == rows else "Give a row for each column, in order"
            raise InputError(
                f"{file}: it holds {count} cells, but {survey['path']} has {columns} columns. {fix}."
            )
        is_sensed = np.bincount(_read(None, survey).indices, minlength=count) > 0
        grid = grid_around(centres.points, is_sensed, centres.is_z_up, shape, box, file)
        sizes = " × ".join(str(size) for size in grid.shape if size > 1)
        notes = [
            f"{file}: the methods work on a grid of {sizes} voxels, from which the {count} cells take their "
            "values. `grid.shape` sets it.",
            *[f"{file}: {centres.direction}"] * (box is None and grid.shape[2] > 1),
        ]
        warnings = centres.warnings + coarsening(centres.points[is_sensed], grid, file)
        facts = {"notes": notes, "warnings": warnings, "length_unit": centres.length_unit or ""}
        geometry = unplaced_rows(grid, rows, **facts)
        return replace(
            geometry,
            variables={_CENTRES: (("cell", "axis"), centres.points), _IS_SENSED: (("cell",), is_sensed)},
        )

    @classmethod
    def check_operator(cls, grid: Grid, survey: Settings) -> None:
        if not survey["cells"]:  # `setup` has read a mesh's matrix
            _read(grid, survey)

    @classmethod
    def build_operator(cls, store: "xr.Dataset", grid: Grid, survey: Settings) -> "xr.Dataset":
        from tomoreg.stores.datasets import matrix_dataset

        matrix = _read(grid, survey)
        if _CENTRES in store:
            matrix = matrix @ grid_to_cells(store[_CENTRES].values, grid).astype(np.float32)
        return matrix_dataset(SparseOperator(matrix).matrix)

    @cached_property
    def _to_cells(self) -> sparse.csr_array:
        return grid_to_cells(self.store[_CENTRES].values, self.grid)

    def from_mesh(self, model: Settings) -> tuple[np.ndarray, list[str]] | None:
        """A voxel takes the value of the nearest cell."""
        if _CENTRES not in self.store or model["kind"] != "file" or not holds_a_vector(Path(model["path"])):
            return None
        values, centres = read_vector(Path(model["path"])), self.store[_CENTRES].values
        if len(values) != len(centres):
            raise InputError(
                f"{model['path']}: it holds {len(values)} values, but the mesh has {len(centres)} cells. "
                "Give one for each cell, in the same order."
            )
        for key in (key for key, value in model.items() if key not in ("kind", "path") and value is not None):
            raise InputError(f"{model['path']}: `{key}` does not apply to the values of a mesh. Remove it.")
        volume, is_sensed = values[nearest_cells(centres, self.grid)], self.store[_IS_SENSED].values
        change, size = (np.linalg.norm(own[is_sensed]) for own in (self._to_cells @ volume - values, values))
        warning = (
            f"The grid holds the mesh's true model only to within {change / (size or 1):.0%}. The data and "
            "the metrics are computed from the gridded model. Give a finer `grid.shape`."
        )
        return volume.reshape(self.grid.shape), [warning] * bool(change > _MOST_CHANGE * size)

    def with_mesh(self, fields: "xr.Dataset") -> "xr.Dataset":
        """A cell's slowness is the mean of its voxels', so its velocity gives the times that were fitted."""
        if _CENTRES not in self.store:
            return fields
        for name in filter(fields.__contains__, ("model", "velocity")):
            power = -1 if name == "velocity" else 1
            values = (self._to_cells @ fields[name].values.ravel() ** power) ** power
            fields = fields.assign({f"mesh_{name}": ("cell", values, fields[name].attrs)})
        about = {"long_name": "1 where some datum senses the mesh's cell"}
        fields = fields.assign(mesh_mask=("cell", self.store[_IS_SENSED].values.astype(np.int8), about))
        centres = zip(AXES, self.store[_CENTRES].values.T, strict=True)
        return fields.assign_coords({f"cell_{axis}": ("cell", values) for axis, values in centres})
