"""The base rows of a symmetric survey, laid out so that all 48 images are computed together.

Voxels fall into orbits o under the symmetries. With M[o, g] = m(g·o) and F[k, h, o] = K_k(h·o), a
voxel on a mirror plane counted once, datum (k, g) is Σ_h (F M)[k, h, g·h]. Orbits are grouped in
compact tiles, and a *plain* entry holds F[k, h, tile] where it is not zero.

Over the 8 sign changes that sum is a convolution, which the Walsh–Hadamard transform makes
diagonal. A *folded* entry holds the transform of 8 plain entries and costs the arithmetic of one,
but has 8 times the values, so reading it is what takes the time. It is therefore kept as 16-bit
multiples of its row's *unit*, a quarter of the smallest value kept, and replaces the plain
entries where at least two are not zero and it fits that range.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import hadamard

from tomoreg.forward.grid import Grid
from tomoreg.forward.quadrature import DROP_BELOW, RowIntegrator
from tomoreg.forward.survey import Survey
from tomoreg.forward.symmetric.tile_products import BLOCK, SLOTS, TILE
from tomoreg.forward.symmetry import ORDER, orbit_representatives, orbit_voxels
from tomoreg.native.threads import parallel_map, serial_blas

CHUNK = 50  # base rows whose sums stay in the second-level cache together
FOLD_FROM = 2
UNIT = DROP_BELOW / 4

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
    units: np.ndarray  # of each base row's values
    voxels: np.ndarray  # [o, g] is the flat index of g·o, in the tiles' order
    plain: Entries
    folded: Entries

    @property
    def base_rows(self) -> int:
        return len(self.units)

    def folded_absolute(self) -> np.ndarray:
        """The folded values of |A|, in units 4 times as large so that they stay in range."""
        values = self.folded.values.reshape(-1, 8).copy()
        for part in np.array_split(values, 1 + len(values) // 65536):
            part[:] = np.rint(np.abs(part @ _HADAMARD) @ (_HADAMARD / 32))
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
        dense *= self.units[chunk * CHUNK : (chunk + 1) * CHUNK, None, None, None, None]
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
    values = np.zeros((max(1, ends[-1, -1]), *pieces[0][2].shape[1:]), pieces[0][2].dtype)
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
    first = np.unique(voxels, return_index=True)[1]
    orbit, h = np.divmod(first, ORDER)
    entry_of_voxel = orbit // TILE * ORDER + h
    place_of_voxel = entry_of_voxel * TILE + orbit % TILE
    integrate = RowIntegrator(grid)

    units = np.empty(len(base), np.float32)

    def split_row(k: int) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...]]:
        indices, values = integrate(base.source[k], base.receiver[k], base.wavelength[k])
        units[k] = UNIT * np.abs(values).max(initial=0) or 1
        dense, active = np.zeros((tiles * 6, 8, TILE), np.float32), np.zeros((tiles * 6, 8), bool)
        dense.ravel()[place_of_voxel[indices]] = values / units[k]
        active.ravel()[entry_of_voxel[indices]] = True

        crowded = np.flatnonzero(active.sum(axis=1) >= FOLD_FROM)
        transformed = np.rint(dense[crowded].transpose(0, 2, 1) @ (_HADAMARD / 8))
        fits = np.abs(transformed).max(axis=(1, 2), initial=0) <= np.iinfo(np.int16).max
        crowded = crowded[fits]
        active[crowded] = False
        group, sign = np.nonzero(active)
        plain = group // 6, group % 6 * 8 + sign, dense[group, sign, :, None]
        return plain, (crowded // 6, ORDER + crowded % 6, transformed[fits].astype(np.int16))

    with serial_blas():
        plain, folded = map(list, zip(*parallel_map(split_row, range(len(base))), strict=True))
    return Tiles(units, voxels.astype(np.uint32), _pack(plain, tiles), _pack(folded, tiles))
