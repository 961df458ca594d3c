"""The paper's survey: random pairs on the faces of a cube, each in its 48 images."""

from typing import TYPE_CHECKING

import numpy as np

from tomoreg.errors import InputError
from tomoreg.forward.grid import UNIT_CUBE, Grid
from tomoreg.forward.survey import Survey, random_pairs, symmetric_survey
from tomoreg.forward.symmetry import ORDER
from tomoreg.physics.geometry import Box, Geometry, Settings, Setup, Shape, require_matching
from tomoreg.physics.kernels.physics import StraightRays
from tomoreg.physics.table_data import TableData

if TYPE_CHECKING:
    import xarray as xr


class RandomCube(StraightRays):
    tables = ()
    masks_unsensed_cells = False  # the paper scores the whole cube

    @classmethod
    def geometry(cls, survey: Settings, shape: Shape, box: Box) -> Geometry:
        sizes = require_matching(shape, box)
        if len(sizes) != 3 or len(set(sizes)) != 1 or sizes[0] % 2 or sizes[0] < 16:
            side = max(16, 2 * round(sum(sizes) / len(sizes) / 2))
            raise InputError(
                f"grid.shape: {sizes} does not suit the random survey, which needs an even cube of side 16 "
                f"or more. The nearest is {[side] * 3}. A survey from a table takes any grid."
            )
        if box is not None and tuple(box) != UNIT_CUBE:
            raise InputError(
                "grid.box: the random survey lies on the cube [−1, 1]³. "
                "Remove `box`, or use a survey from a table."
            )
        pairs = random_pairs(survey["pairs"], survey["seed"])
        rays, dims = symmetric_survey(pairs, survey["wavelengths"]), ("base_pair", "end", "axis")
        return Geometry(Grid(tuple(sizes)), rays, {"planar": False}, {"base_pairs": (dims, pairs)})

    @classmethod
    def setup(cls, survey: Settings, shape: Shape, box: Box) -> Setup:
        """Estimate the sizes from a sample, since the whole survey may be past the limits.

        Only one of each row's 48 images is stored.
        """
        few = {"pairs": min(survey["pairs"], 100), "wavelengths": survey["wavelengths"][:100]}
        sample = cls.geometry({**survey, **few}, shape, box)
        base_rows = survey["pairs"] * len(survey["wavelengths"])
        if base_rows > 10**15:
            raise InputError(
                "survey.pairs: it would need petabytes of memory, past the limit. Use fewer pairs."
            )
        values = base_rows * cls.cells_per_row(sample)
        return Setup(
            sample.grid, survey, base_rows * ORDER, survey["pairs"] * ORDER, values, is_symmetric=True
        )

    @classmethod
    def read_data(cls, name: str, model: Settings, survey: Settings) -> TableData:
        raise InputError(
            f"models.{name}: measured times need their own survey. Add `survey: {{kind: table, path: ...}}`."
        )

    @classmethod
    def build_operator(cls, store: "xr.Dataset", grid: Grid, survey: Settings) -> "xr.Dataset":
        from tomoreg.forward.symmetric.operator import SymmetricOperator
        from tomoreg.forward.symmetric.tiles import build_tiles
        from tomoreg.stores.datasets import tiles_dataset

        return tiles_dataset(SymmetricOperator(build_tiles(grid, Survey.of(store)[::ORDER])).tiles)

    @property
    def pairs(self) -> np.ndarray:
        """Each row stands alone, as in `tomoreg.invert`: the paper's noise is independent."""
        return self.rows
