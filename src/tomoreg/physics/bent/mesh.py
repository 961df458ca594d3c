"""The cells of a method's unknown: columns that hang from the ground, so that "lateral" follows it."""

import numpy as np
from scipy import sparse

from tomoreg.physics.bent.site import Site

_EVEN_SHARE = 1 / 3  # of the depth under a surface survey: below it few rays pass, and the layers thicken
_THICKEST = 4.0  # cells


def _thickened(layer: np.ndarray) -> np.ndarray:
    """Depths counted in cells, as depths counted in layers."""
    even = _EVEN_SHARE * layer.max()
    growth = (_THICKEST - 1) / (layer.max() - even)
    return np.minimum(layer, even) + np.log1p(growth * np.maximum(layer - even, 0)) / growth


class Mesh:
    """Where there is no ground it is the grid itself. `to_cells` interpolates from it, down each column."""

    def __init__(self, site: Site, vertical_weight: float) -> None:
        grid = site.grid
        self._cells, self.vertical_weight = grid.shape, vertical_weight
        layer = np.maximum(site.depth, 0) / grid.spacing[2]
        if site.layout == "surface" and layer.any():
            layer = _thickened(layer)
        layers = max(min(2, grid.shape[2]), int(np.ceil(layer.max())))
        self.shape = (*grid.shape[:2], layers)
        self.spacing = (*grid.spacing[:2], grid.spacing[2] / vertical_weight)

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
