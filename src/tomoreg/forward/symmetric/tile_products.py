"""The inner loops of the symmetric operator: tiles of kernel values times 48 columns.

`tiles.py` explains the layout. Numba's vectorizer does not keep a block of sums in registers, so
the innermost product and the shuffles are written in LLVM's portable vector instructions.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from tomoreg.forward.symmetry import PRODUCT
from tomoreg.native.jit import jit

TILE = 32  # orbits in a tile
BLOCK = 8  # entries of a tile come in multiples of this
SLOTS = 54  # sums for each base row: 48 plain, then 6 folded

_BATCH = 32  # entries that the adjoint keeps in the first-level cache
# Rows of sums held in registers: AVX-512 has room for 8 × 48 floats, other CPUs for 2 × 48.
_LANES, _ROWS = (16, 8) if "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2] else (8, 2)
_VECTORS = 48 // _LANES
# Going along the block's shorter side first leaves the fewest operands in registers, so that none spills.
_BLOCK_ORDER = sorted(np.ndindex(_ROWS, _VECTORS), key=lambda iv: iv[_ROWS < _VECTORS])
_ROW = ir.VectorType(ir.FloatType(), 48)


def _multiply_add(width: int, row_stride: int, inner_stride: int) -> Any:
    """c[c_rows[c0 + i]] += Σ_j a[a0 + i·row_stride + j·inner_stride] · b[b_rows[b0 + j]].

    Here i < _ROWS and j < n. Rows of b and c hold 48 floats. An item of `a` is `width` numbers,
    repeated across them. The loop also prefetches, from a[ahead] on, as much as it consumes.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def pointer(position: int) -> Any:
            return context.make_array(signature.args[position])(context, builder, args[position]).data

        c, c_rows, a, b, b_rows = (pointer(position) for position in (0, 1, 3, 5, 6))
        c0, a0, b0, n, ahead = (args[position] for position in (2, 4, 7, 8, 9))
        element = context.get_data_type(signature.args[3].dtype)
        is_whole = isinstance(element, ir.IntType)
        int32, int64 = ir.IntType(32), ir.IntType(64)
        vector, item = ir.VectorType(ir.FloatType(), _LANES), ir.VectorType(element, width)
        repeat = ir.Constant(ir.VectorType(int32, _LANES), [lane % width for lane in range(_LANES)])
        byte_pointer = ir.IntType(8).as_pointer()
        fma = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{_LANES}f32"
        )
        prefetch = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(ir.VoidType(), [byte_pointer, *[int32] * 3]), "llvm.prefetch.p0"
        )

        def at(base: Any, offset: Any, extra: int, kind: Any) -> Any:
            return builder.bitcast(builder.gep(base, [builder.add(offset, int64(extra))]), kind.as_pointer())

        def row(base: Any, rows: Any, position: Any) -> list[Any]:
            index = builder.sext(builder.load(builder.gep(rows, [position])), int64)
            return [at(base, builder.mul(index, int64(48)), v * _LANES, vector) for v in range(_VECTORS)]

        sums = [
            [cgutils.alloca_once_value(builder, vector(None)) for _ in range(_VECTORS)] for _ in range(_ROWS)
        ]
        with cgutils.for_range(builder, n) as loop:
            columns = row(b, b_rows, builder.add(b0, loop.index))
            upcoming = builder.add(ahead, builder.mul(loop.index, int64(_ROWS * width)))
            for line in range(0, _ROWS * width, 32 if is_whole else 16):
                builder.call(prefetch, [at(a, upcoming, line, ir.IntType(8)), int32(0), int32(2), int32(1)])
            start = builder.add(a0, builder.mul(loop.index, int64(inner_stride)))
            for i, v in _BLOCK_ORDER:  # LLVM drops the repeated loads
                value = builder.load(at(a, start, i * row_stride, item), align=2)
                value = builder.shuffle_vector(value, value, repeat)
                value = builder.sitofp(value, vector) if is_whole else value
                operands = [value, builder.load(columns[v], align=4), builder.load(sums[i][v])]
                builder.store(builder.call(fma, operands), sums[i][v])
        for i in range(_ROWS):
            for total, target in zip(sums[i], row(c, c_rows, builder.add(c0, int64(i))), strict=True):
                builder.store(
                    builder.fadd(builder.load(target, align=4), builder.load(total)), target, align=4
                )
        return context.get_dummy_value()

    @intrinsic
    def multiply_add(typing, c, c_rows, c0, a, a0, b, b_rows, b0, n, ahead):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        index = types.int64
        return types.void(c, c_rows, index, a, index, b, b_rows, index, index, index), generate

    return multiply_add


_plain_forward, _folded_forward = (_multiply_add(w, w * TILE, w) for w in (1, 8))
_plain_adjoint, _folded_adjoint = (_multiply_add(w, w, w * TILE) for w in (1, 8))


class _Rows:
    """Whole rows of 48 floats as LLVM's vectors, whose fixed shuffles cost little."""

    def __init__(self, builder: Any, source: tuple[Any, Any], target: tuple[Any, Any]) -> None:
        """Each end is an array's data and the number of its first row."""
        self.builder, self._source, self._target = builder, source, target

    def _at(self, data: Any, first: Any, row: int) -> Any:
        rows = self.builder.bitcast(data, ir.ArrayType(ir.FloatType(), 48).as_pointer())
        place = self.builder.gep(rows, [self.builder.add(first, first.type(row))])
        return self.builder.bitcast(place, _ROW.as_pointer())

    def source(self, row: int = 0) -> Any:
        return self.builder.load(self._at(*self._source, row), align=4)

    def shuffled(self, values: Any, order: np.ndarray) -> Any:
        mask = ir.Constant(ir.VectorType(ir.IntType(32), 48), order.tolist())
        return self.builder.shuffle_vector(values, values, mask)

    def add(self, values: Any, row: int = 0) -> None:
        target = self._at(*self._target, row)
        self.builder.store(self.builder.fadd(self.builder.load(target, align=4), values), target, align=4)


def _on_rows(emit: Callable[[_Rows], None]) -> Any:
    """A function (source, i, target, j) that works from row i of one array and row j of another."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        source, target = (context.make_array(signature.args[n])(context, builder, args[n]) for n in (0, 2))
        emit(_Rows(builder, (source.data, args[1]), (target.data, args[3])))
        return context.get_dummy_value()

    @intrinsic
    def on_rows(typing, source, i, target, j):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
        return types.void(source, types.int64, target, types.int64), generate

    return on_rows


@_on_rows
def _add_hadamard(rows: _Rows) -> None:
    """target[j] += the Walsh–Hadamard transform of each run of 8 in source[i]."""
    values, lanes = rows.source(), np.arange(48)
    for bit in (1, 2, 4):
        signed = rows.builder.fmul(values, ir.Constant(_ROW, np.where(lanes & bit, -1.0, 1.0).tolist()))
        values = rows.builder.fadd(rows.shuffled(values, lanes ^ bit), signed)
    rows.add(values)


@_on_rows
def _collect_images(rows: _Rows) -> None:
    """target[j, g] += Σ_h source[i + h, g·h]."""
    rows.add(reduce(rows.builder.fadd, (rows.shuffled(rows.source(h), PRODUCT[:, h]) for h in range(48))))


@_on_rows
def _spread_images(rows: _Rows) -> None:
    """The adjoint: target[j + h, g·h] += source[i, g]."""
    values = rows.source()
    for h in range(48):
        rows.add(rows.shuffled(values, np.argsort(PRODUCT[:, h])), h)


@jit
def _aligned_zeros(rows: int) -> np.ndarray:
    """(rows, 48) floats that start on a cache line."""
    spare = np.zeros(rows * 48 + 16, np.float32)
    start = -(np.int64(spare.ctypes.data) // 4) % 16
    return spare[start : start + rows * 48].reshape(rows, 48)


@jit
def orbit_buffers(orbits: int) -> tuple[np.ndarray, np.ndarray]:
    return _aligned_zeros(orbits), _aligned_zeros(orbits)


@jit
def gather(
    model: np.ndarray, voxels: np.ndarray, plain: np.ndarray, folded: np.ndarray, start: int, stop: int
) -> None:
    """plain[o, g] = m(g·o), and its transform over the signs."""
    for orbit in range(start, stop):
        for g in range(48):
            plain[orbit, g] = model[voxels[orbit, g]]
        _add_hadamard(plain, orbit, folded, orbit)


@jit
def scatter(
    model: np.ndarray, voxels: np.ndarray, plain: np.ndarray, folded: np.ndarray, start: int, stop: int
) -> None:
    """The adjoint of `gather`."""
    for orbit in range(start, stop):
        _add_hadamard(folded, orbit, plain, orbit)
        for g in range(48):
            model[voxels[orbit, g]] += plain[orbit, g]


@jit
def forward_chunk(plain: Any, folded: Any, buffers: Any, data: np.ndarray) -> None:
    """data[k, g] for one chunk of base rows, each in its own unit."""
    orbits = np.arange(len(buffers[0])).astype(np.int32)
    sums = _aligned_zeros(len(data) * SLOTS)
    for tile in range(len(plain[2]) - 1):
        first = tile * TILE
        values, slots, starts = plain
        for entry in range(starts[tile], starts[tile + 1], _ROWS):
            at = entry * TILE
            _plain_forward(sums, slots, entry, values, at, buffers[0], orbits, first, TILE, at + 1024)
        wholes, slots, starts = folded
        for entry in range(starts[tile], starts[tile + 1], _ROWS):
            at = entry * TILE * 8
            _folded_forward(sums, slots, entry, wholes, at, buffers[1], orbits, first, TILE, at + 4096)
    for k in range(len(data)):
        for p in range(6):
            _add_hadamard(sums, k * SLOTS + 48 + p, sums, k * SLOTS + 8 * p)
        _collect_images(sums, k * SLOTS, data, k)


@jit
def adjoint_chunk(plain: Any, folded: Any, buffers: Any, data: np.ndarray, first: int, last: int) -> None:
    """The adjoint of `forward_chunk`, added to the tiles from `first` up to `last`."""
    orbits = np.arange(len(buffers[0])).astype(np.int32)
    spread = _aligned_zeros(len(data) * SLOTS)
    for k in range(len(data)):
        _spread_images(data, k, spread, k * SLOTS)
        for p in range(6):
            _add_hadamard(spread, k * SLOTS + 8 * p, spread, k * SLOTS + 48 + p)
    for tile in range(first, last):
        values, slots, starts = plain
        for entry in range(starts[tile], starts[tile + 1], _BATCH):
            n, at = min(_BATCH, starts[tile + 1] - entry), entry * TILE
            for o in range(0, TILE, _ROWS):
                orbit, ahead = tile * TILE + o, at + n * (TILE + o)
                _plain_adjoint(buffers[0], orbits, orbit, values, at + o, spread, slots, entry, n, ahead)
        wholes, slots, starts = folded
        for entry in range(starts[tile], starts[tile + 1], _BATCH):
            n, at = min(_BATCH, starts[tile + 1] - entry), entry * TILE * 8
            for o in range(0, TILE, _ROWS):
                orbit, ahead = tile * TILE + o, at + 8 * n * (TILE + o)
                _folded_adjoint(buffers[1], orbits, orbit, wholes, at + 8 * o, spread, slots, entry, n, ahead)
