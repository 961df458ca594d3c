"""The eigendecomposition of A Aᵀ.

For a symmetric survey A Aᵀ commutes with the cube's group. A Fourier transform over the 48 images
splits it into ten blocks, one for each irreducible representation. A block of dimension d has d
times as many rows as there are base rows, and each of its eigenvalues counts d times. Without
symmetry there is one block.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from tomoreg.forward.symmetric.tile_products import TILE
from tomoreg.forward.symmetric.tiles import CHUNK, Tiles
from tomoreg.forward.symmetry import ORDER, representations
from tomoreg.native.jit import jit
from tomoreg.native.threads import parallel_map, serial_blas

_SLAB_VALUES = 1 << 23  # of A held densely at a time
_NEGLIGIBLE = 1e-13  # of the largest eigenvalue: rounding in a double-precision Gram matrix


@jit
def _onto(vectors: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """rows · vectorsᵀ for at most three rows. BLAS takes three times as long on this shape."""
    out = np.zeros_like(rows)
    for i in range(len(vectors)):
        for row in range(len(rows)):
            total = out[row, i]
            for j in range(len(vectors)):
                total += vectors[i, j] * rows[row, j]
            out[row, i] = total
    return out


@jit
def _out_of(vectors: np.ndarray, rows: np.ndarray) -> np.ndarray:
    out = np.zeros_like(rows)
    for i in range(len(vectors)):
        for row in range(len(rows)):
            weight = rows[row, i]
            for j in range(len(vectors)):
                out[row, j] += weight * vectors[i, j]
    return out


@dataclass(frozen=True)
class Spectrum:
    fourier: np.ndarray  # orthogonal; its rows are ρ(g)[a, b] by representation, then a, then b
    values: list[np.ndarray]  # a block's eigenvalues
    vectors: list[np.ndarray]  # and its eigenvectors, as rows indexed by (base row, b)

    @cached_property
    def _dimensions(self) -> list[int]:
        return [len(values) // len(self.values[0]) for values in self.values]

    @cached_property
    def eigenvalues(self) -> np.ndarray:
        """All eigenvalues, in the order of `analyse`'s coefficients."""
        return np.concatenate([np.tile(v, d) for v, d in zip(self.values, self._dimensions, strict=True)])

    def _each_block(self, coefficients: np.ndarray, work: Any) -> np.ndarray:
        sizes = [d * len(values) for values, d in zip(self.values, self._dimensions, strict=True)]
        parts = np.split(coefficients, np.cumsum(sizes)[:-1])
        return np.concatenate(
            parallel_map(
                lambda b: work(parts[b], self.vectors[b], self._dimensions[b]).ravel(), range(len(parts))
            )
        )

    def analyse(self, data: np.ndarray) -> np.ndarray:
        """The data's coefficients in the eigenvectors."""

        def work(part: np.ndarray, vectors: np.ndarray, d: int) -> np.ndarray:
            return _onto(
                vectors,
                part.reshape(d, d, -1).transpose(0, 2, 1).reshape(d, -1).astype(vectors.dtype, order="C"),
            )

        return self._each_block((self.fourier @ data.reshape(-1, len(self.fourier)).T).ravel(), work)

    def synthesize(self, coefficients: np.ndarray) -> np.ndarray:
        def work(part: np.ndarray, vectors: np.ndarray, d: int) -> np.ndarray:
            return _out_of(vectors, part.reshape(d, -1)).reshape(d, -1, d).transpose(0, 2, 1)

        parts = self._each_block(coefficients.astype(self.fourier.dtype), work)
        return (parts.reshape(len(self.fourier), -1).T @ self.fourier).ravel()


def _decompose(fourier: np.ndarray, grams: list[np.ndarray], dtype: Any) -> Spectrum:
    with serial_blas():
        pairs = parallel_map(np.linalg.eigh, grams)
    floor = _NEGLIGIBLE * max(values[-1] for values, _ in pairs)
    values = [np.where(values > floor, values, 0) for values, _ in pairs]
    return Spectrum(fourier.astype(dtype), values, [np.ascontiguousarray(v.T, dtype=dtype) for _, v in pairs])


def gram_matrix(matrix: Any) -> np.ndarray:
    """A Aᵀ in double precision, for a dense or sparse matrix."""
    rows, columns = matrix.shape
    by_column: Any = sparse.csc_array(matrix) if sparse.issparse(matrix) else np.asarray(matrix)
    gram, width = np.zeros((rows, rows)), max(1, _SLAB_VALUES // rows)
    with serial_blas():
        for start in range(0, columns, width):
            slab = by_column[:, start : start + width].astype(np.float64)
            slab = slab.toarray() if sparse.issparse(slab) else slab
            used = np.flatnonzero(slab.any(axis=1))
            slab = slab[used]
            gram[np.ix_(used, used)] += slab @ slab.T
    return gram


def gram_spectrum(gram: np.ndarray, dtype: Any = np.float32) -> Spectrum:
    return _decompose(np.eye(1), [gram], dtype)


def symmetric_spectrum(tiles: Tiles) -> Spectrum:
    irreducible = representations()
    entries = [matrices.reshape(ORDER, -1).T for matrices in irreducible]
    grams = [np.zeros((tiles.base_rows * matrices.shape[1],) * 2) for matrices in irreducible]
    same_voxel = tiles.voxels[:, :, None] == tiles.voxels[:, None, :]
    stored_under, stabilizer = same_voxel.argmax(axis=2).T, same_voxel[:, 0].sum(axis=1)
    tile_count, step = -(-len(tiles.voxels) // TILE), max(1, _SLAB_VALUES // (tiles.base_rows * ORDER * TILE))

    def add_slab(block: int, kernels: np.ndarray) -> None:
        rows = (entries[block] @ kernels).reshape(len(grams[block]), -1)
        grams[block] += rows @ rows.T

    with serial_blas():
        for first in range(0, tile_count, step):
            last = min(first + step, tile_count)
            orbits = slice(first * TILE, last * TILE)
            slab = np.concatenate(
                [tiles.dense_chunk(c, first, last) for c in range(-(-tiles.base_rows // CHUNK))]
            )
            slab = np.take_along_axis(slab, stored_under[None, :, orbits], axis=1) / np.sqrt(
                stabilizer[orbits]
            )
            parallel_map(lambda block, slab=slab: add_slab(block, slab), range(len(grams)))  # type: ignore[misc]
    fourier = np.concatenate([rows / np.linalg.norm(rows[0]) for rows in entries])
    return _decompose(fourier, grams, np.float32)
