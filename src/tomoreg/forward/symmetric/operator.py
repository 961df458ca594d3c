"""The operator of a survey with the cube's 48 symmetries. Row 48 k + g is image g of base row k."""

import dataclasses

import numpy as np

from tomoreg.forward.operator import Operator
from tomoreg.forward.symmetric import tile_products
from tomoreg.forward.symmetric.tile_products import TILE
from tomoreg.forward.symmetric.tiles import CHUNK, Tiles
from tomoreg.forward.symmetry import ORDER
from tomoreg.native.threads import parallel_map, run_ranges


class SymmetricOperator(Operator):
    def __init__(self, tiles: Tiles) -> None:
        super().__init__((tiles.base_rows * ORDER, int(tiles.voxels.max()) + 1))
        self.tiles, self._units = tiles, np.repeat(tiles.units, ORDER)
        cost = np.diff(tiles.plain.starts) + np.diff(tiles.folded.starts)
        self._chunks, self._tile_count = cost.shape
        self._tile_cost = np.concatenate([[0], np.cumsum(cost.sum(axis=0))])
        self._dearest_first = np.argsort(-cost.sum(axis=1)).tolist()

    def _chunk(self, chunk: int, buffers: tuple[np.ndarray, ...], data: np.ndarray) -> tuple[object, ...]:
        rows = data.reshape(-1, ORDER)[chunk * CHUNK : (chunk + 1) * CHUNK]
        return self.tiles.plain.of_chunk(chunk), self.tiles.folded.of_chunk(chunk), buffers, rows

    def forward(self, model: np.ndarray) -> np.ndarray:
        voxels, data = self.tiles.voxels, np.zeros(self.shape[0], np.float32)
        buffers = tile_products.orbit_buffers(self._tile_count * TILE)
        run_ranges(
            lambda start, stop: tile_products.gather(model, voxels, *buffers, start, stop), len(voxels)
        )
        parallel_map(
            lambda c: tile_products.forward_chunk(*self._chunk(c, buffers, data)), self._dearest_first
        )
        return data * self._units

    def adjoint_product(self, data: np.ndarray) -> np.ndarray:
        voxels, model = self.tiles.voxels, np.zeros(self.shape[1], np.float32)
        buffers = tile_products.orbit_buffers(self._tile_count * TILE)

        data = data * self._units

        def work(first: int, last: int) -> None:
            for chunk in range(self._chunks):
                tile_products.adjoint_chunk(*self._chunk(chunk, buffers, data), first, last)
            tile_products.scatter(model, voxels, *buffers, first * TILE, min(last * TILE, len(voxels)))

        run_ranges(work, self._tile_cost)
        return model

    def absolute_column_sums(self, row_weights: np.ndarray) -> np.ndarray:
        absolute = dataclasses.replace(
            self.tiles,
            units=4 * self.tiles.units,
            plain=self.tiles.plain._replace(values=np.abs(self.tiles.plain.values) / 4),
            folded=self.tiles.folded._replace(values=self.tiles.folded_absolute()),
        )
        return SymmetricOperator(absolute).rmatvec(row_weights)
