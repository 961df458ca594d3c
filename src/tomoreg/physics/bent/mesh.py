"""The cells of a method's unknown: columns that hang from the topography, so that "lateral" follows it."""

import numpy as np
from scipy import sparse

from tomoreg.physics.bent.site import Site

_EVEN_SHARE = 1 / 3  # of the depth under a surface survey: below it few rays pass, and the layers thicken
_THICKEST = 4.0  # the thickness of the deepest layer, in cells
_SAMPLES = 1000  # of the depth, between which the layers' own are interpolated


def _thickened(layer: np.ndarray) -> np.ndarray:
    """Convert depths counted in cells to depths counted in layers."""
    even = _EVEN_SHARE * layer.max()
    growth = (_THICKEST - 1) / (layer.max() - even)
    return np.minimum(layer, even) + np.log1p(growth * np.maximum(layer - even, 0)) / growth


class Mesh:
    """Without a ground surface the mesh is the grid. `to_cells` interpolates onto the grid, by columns."""

    def __init__(self, site: Site, vertical_weight: float) -> None:
        grid = site.grid
        self._cells, self.vertical_weight = grid.shape, vertical_weight
        layer = np.maximum(site.depth, 0) / grid.spacing[2]
        even = np.linspace(0, layer.max(), _SAMPLES)
        layer, uneven = (
            _thickened(own) if site.layout == "surface" and own.any() else own for own in (layer, even)
        )
        layers = max(min(2, grid.shape[2]), int(np.ceil(layer.max())))
        self.shape = (*grid.shape[:2], layers)
        self.spacing = (*grid.spacing[:2], grid.spacing[2] / vertical_weight)
        # The depths of the layers below the ground surface, if there is one.
        self.depths = (
            grid.spacing[2] * np.interp(np.arange(layers) + 0.5, uneven, even) if site.ground else None
        )

        place = np.clip(np.round(layer - 0.5, 6), 0, layers - 1).ravel()
        upper = np.minimum(place.astype(int), max(layers - 2, 0))
        columns = (np.arange(grid.size) // grid.shape[2] * layers + upper)[:, None] + (0, layers > 1)
        weights = np.column_stack([upper + 1 - place, place - upper]).astype(np.float32)
        starts = np.arange(0, weights.size + 1, 2, dtype=np.int32)
        self.to_cells = sparse.csr_array(
            (weights.ravel(), columns.ravel().astype(np.int32), starts), (grid.size, int(np.prod(self.shape)))
        )
        self.to_cells.eliminate_zeros()

    def on_grid(self, model: np.ndarray) -> np.ndarray:
        return (self.to_cells @ model.ravel()).reshape(self._cells)

    def from_grid(self, field: np.ndarray) -> np.ndarray:
        """Weighted means of the cells that are not NaN. A layer below the grid repeats the one above."""
        sums, weights = (
            (self.to_cells.T @ own.ravel()).reshape(self.shape)
            for own in (np.nan_to_num(field), np.isfinite(field))
        )
        known = np.maximum.accumulate(np.where(weights > 0, np.arange(self.shape[2]), 0), axis=2)
        return np.take_along_axis(sums / np.where(weights > 0, weights, 1), known, axis=2)
