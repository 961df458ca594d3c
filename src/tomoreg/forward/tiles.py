"""The base rows of a symmetric survey, laid out so that all 48 images are computed together.

Voxels fall into orbits o under the symmetries. With M[o, g] = m(g·o) and F[k, h, o] = K_k(h·o), a
voxel on a mirror plane counted once, datum (k, g) is Σ_h (F M)[k, h, g·h]. Orbits are grouped in
compact tiles, and a *plain* entry holds F[k, h, tile] where it is not zero.

Over the 8 sign changes that sum is a convolution, which the Walsh–Hadamard transform makes
diagonal. A *folded* entry holds the transform of 8 plain entries and costs the arithmetic of one,
but is 8 times the size. It replaces them where at least `FOLD_FROM` are not zero.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import hadamard

from tomoreg.forward.grid import Grid
from tomoreg.forward.quadrature import RowIntegrator
from tomoreg.forward.survey import Survey
from tomoreg.forward.symmetry import ORDER, orbit_representatives, orbit_voxels
from tomoreg.forward.tile_products import BLOCK, SLOTS, TILE
from tomoreg.native.threads import parallel_map, serial_blas

CHUNK = 50  # base rows whose sums stay in the second-level cache together
FOLD_FROM = 3

_HADAMARD = hadamard(8).astype(np.float32)


class Entries(NamedTuple):
    """Entries in order of chunk, then tile. `starts[chunk, tile]` is the first of each."""

    values: np.ndarray
    slots: np.ndarray  # which of its chunk's sums an entry adds to
    starts: np.ndarray

    def of_chunk(self, chunk: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.values, self.slots, self.starts[chunk]


@dataclass(frozen=True)
class Tiles:
    base_rows: int
    voxels: np.ndarray  # [o, g] is the flat index of g·o, in the tiles' order
    plain: Entries
    folded: Entries

    def folded_absolute(self) -> np.ndarray:
        """The folded values of |A|."""
        values = self.folded.values.reshape(-1, 8).copy()
        for part in np.array_split(values, 1 + len(values) // 65536):
            part[:] = np.abs(part @ _HADAMARD) @ (_HADAMARD / 8)
        return values.reshape(self.folded.values.shape)

    def dense_chunk(self, chunk: int, first: int, last: int) -> np.ndarray:
        """F[k, h, o] for one chunk of base rows and the tiles from `first` up to `last`."""
        rows = min(CHUNK, self.base_rows - chunk * CHUNK)
        dense = np.zeros((rows, 6, 8, last - first, TILE), np.float32)
        for entries in (self.folded, self.plain):
            starts = entries.starts[chunk, first : last + 1]
            values = entries.values[starts[0] : starts[-1]]
            real = values.any(axis=(1, 2))  # not padding
            tile = np.repeat(np.arange(last - first), np.diff(starts))[real]
            k, slot = np.divmod(entries.slots[starts[0] : starts[-1]][real], SLOTS)
            if entries is self.folded:
                dense[k, slot - ORDER, :, tile] = _HADAMARD @ values[real].transpose(0, 2, 1)
            else:
                dense[k, slot // 8, slot % 8, tile] = values[real, :, 0]
        return dense.reshape(rows, ORDER, -1)[:, :, : len(self.voxels) - first * TILE]


def _compact_order(points: np.ndarray) -> np.ndarray:
    """The points, bisected along their widest axis again and again into runs of TILE."""
    if len(points) <= TILE:
        return points
    points = points[np.argsort(points[:, points.std(axis=0).argmax()], kind="stable")]
    half = TILE * (-(-len(points) // TILE) // 2)
    return np.concatenate([_compact_order(points[:half]), _compact_order(points[half:])])


def _pack(pieces: list[tuple[np.ndarray, ...]], tiles: int) -> Entries:
    """Sort each row's (tile, slot, values) by chunk and tile, padding with zeros to whole blocks."""
    counts = np.zeros((-(-len(pieces) // CHUNK), tiles), np.int64)
    for k, (tile, _, _) in enumerate(pieces):
        counts[k // CHUNK] += np.bincount(tile, minlength=tiles)
    padded = -(-counts // BLOCK) * BLOCK
    ends = np.cumsum(padded).reshape(padded.shape)
    starts = np.column_stack([ends - padded, ends[:, -1]])
    values = np.zeros((max(1, ends[-1, -1]), *pieces[0][2].shape[1:]), np.float32)
    slots = np.zeros(len(values), np.int32)
    free = ends - padded
    for k in range(len(pieces)):
        tile, slot, row_values = pieces[k]
        pieces[k] = ()
        position = free[k // CHUNK, tile] + np.arange(len(tile)) - np.searchsorted(tile, tile)
        values[position], slots[position] = row_values, k % CHUNK * SLOTS + slot
        free[k // CHUNK] += np.bincount(tile, minlength=tiles)
    return Entries(values, slots, starts)


def build_tiles(grid: Grid, base: Survey) -> Tiles:
    voxels = orbit_voxels(grid.shape[0], _compact_order(orbit_representatives(grid.shape[0])))
    tiles = -(-len(voxels) // TILE)
    distinct, first = np.unique(voxels, return_index=True)
    orbit, h = np.divmod(first, ORDER)
    entry_of_voxel = orbit // TILE * ORDER + h
    place_of_voxel = entry_of_voxel * TILE + orbit % TILE
    assert len(distinct) == grid.size
    integrate = RowIntegrator(grid)

    def split_row(k: int) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...]]:
        indices, values = integrate(base.source[k], base.receiver[k], base.wavelength[k])
        dense, active = np.zeros((tiles, 6, 8, TILE), np.float32), np.zeros((tiles, 6, 8), bool)
        dense.ravel()[place_of_voxel[indices]] = values
        active.ravel()[entry_of_voxel[indices]] = True
        fold = active.sum(axis=2) >= FOLD_FROM
        tile, p, sign = np.nonzero(active & ~fold[:, :, None])
        plain = tile, 8 * p + sign, dense[tile, p, sign, :, None]
        tile, p = np.nonzero(fold)
        return plain, (tile, ORDER + p, dense[tile, p].transpose(0, 2, 1) @ (_HADAMARD / 8))

    with serial_blas():
        plain, folded = map(list, zip(*parallel_map(split_row, range(len(base))), strict=True))
    return Tiles(len(base), voxels.astype(np.uint32), _pack(plain, tiles), _pack(folded, tiles))
