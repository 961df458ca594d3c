"""A user's linear operator, which a Python file defines as `operator(shape)`."""

from pathlib import Path
from typing import TYPE_CHECKING

from tomoreg.digests import file_digest
from tomoreg.errors import InputError
from tomoreg.forward.grid import Grid
from tomoreg.forward.own_operator import OwnOperator
from tomoreg.own_files import noting_opened_files, watched_files
from tomoreg.physics.geometry import Box, Geometry, Settings, Setup, Shape
from tomoreg.physics.matrix.rows import OwnRows, regular_grid, unplaced_rows

if TYPE_CHECKING:
    import xarray as xr


def _checked(survey: Settings, sizes: Shape) -> OwnOperator:
    if not sizes:
        raise InputError("grid.shape: missing. Give the grid on which the operator acts, as in [64, 64].")
    operator = OwnOperator(Path(survey["path"]), sizes)
    operator.check()
    return operator


def _geometry(operator: OwnOperator, box: Box) -> Geometry:
    grid = regular_grid(operator.sizes, box)
    return unplaced_rows(grid, operator.shape[0], planar=len(operator.sizes) == 2, notes=[], warnings=[])


class OperatorFile(OwnRows):
    can_refine = True
    refusal_of_holes = "an operator has no rays to remove. Use the coverage `full`."

    @classmethod
    def setup(cls, survey: Settings, shape: Shape, box: Box) -> Setup:
        file = Path(survey["path"])
        file_digest(file, "survey.file")  # refuses one that is missing
        with noting_opened_files() as opened:
            operator = _checked(survey, shape)
        geometry, rows, has_entries = _geometry(operator, box), operator.shape[0], operator.gives_entries
        # With no entries, nothing tells the cost of a product. This allows for a sparse matrix's.
        values = operator.entry_count if has_entries else 100 * sum(operator.shape)
        files = tuple(watched_files(file, opened))
        return Setup(geometry.grid, None, rows, rows, values, geometry, has_entries=has_entries, files=files)

    @classmethod
    def geometry(cls, survey: Settings, shape: Shape, box: Box) -> Geometry:
        return _geometry(_checked(survey, shape), box)

    @classmethod
    def build_operator(cls, store: "xr.Dataset", grid: Grid, survey: Settings) -> "xr.Dataset":
        from tomoreg.stores.datasets import own_operator_dataset

        return own_operator_dataset(_checked(survey, grid.shape[:: 2 if store.attrs["planar"] else 1]))
