"""A sensitivity matrix from the user's own code: a row for each datum, a column for each voxel."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from tomoreg.errors import InputError
from tomoreg.readers.arrays.formats import OPENERS, array_format
from tomoreg.readers.arrays.stored import Stored, check_memory, choose, reading
from tomoreg.readers.matrices.market import read_header, read_market
from tomoreg.readers.text import read_bytes

_VALUES_AT_ONCE = 1 << 22
_BYTES_AN_ENTRY = 24  # while the file's arrays and the result both exist


def _scipy_npz(path: Path, arrays: Mapping[str, Stored]) -> Stored:
    for array in arrays.values():
        if array.dtype.hasobject:
            array.load(path)  # refuses it
    check_memory(path, sum(math.prod(a.shape) * a.dtype.itemsize for a in arrays.values()), "the matrix")
    shape = tuple(int(length) for length in arrays["shape"].load(path))
    entries = math.prod(arrays["data"].shape)
    return Stored(shape, arrays["data"].dtype, partial(sparse.load_npz, path), sparse=True, entries=entries)


def _format(path: Path) -> str:
    head = read_bytes(path, 256)
    if format := array_format(path, head):
        return format
    if {".mtx", ".mm"} & set(map(str.lower, path.suffixes)) or b"matrixmarket" in head.lower():
        return "Matrix Market"
    raise InputError(
        f"{path}: is not a matrix in a known format. Save it as SciPy .npz, Matrix Market .mtx, .mat or .npy."
    )


@contextmanager
def _open(path: Path, variable: str | None) -> Iterator[Stored]:
    format = _format(path)
    with reading(path, format):
        if format not in OPENERS:
            header = read_header(path)
            entries = header.entries * (1 if header.symmetry == "general" else 2)
            stored = Stored(header.shape, np.dtype("f8"), partial(read_market, path), True, entries)
            yield _select(path, {"": stored}, variable)
            return
        with OPENERS[format](path) as arrays:
            if format == "npz" and {"format", "shape", "data"} <= arrays.keys():
                arrays = {"": _scipy_npz(path, arrays)}
            yield _select(path, arrays, variable)


def _select(path: Path, arrays: Mapping[str, Stored], variable: str | None) -> Stored:
    matrices = [
        name for name, array in arrays.items() if array.numeric and len(array.shape) == array.rank == 2
    ]
    thin = [name for name in matrices if arrays[name].sparse]
    candidates = [name for name in thin if arrays[name].dtype.kind != "b"] or thin or matrices
    stored = arrays[choose(path, arrays, variable, candidates, "matrix")]
    if stored.dtype.hasobject:
        stored.load(path)  # refuses it
    if len(stored.shape) != 2 or not stored.numeric or min(stored.shape) < 1:
        raise InputError(
            f"{path}: holds {stored.dtype} of shape {stored.shape}, not a matrix. "
            "Save numbers with a row for each datum and a column for each voxel."
        )
    count = (stored.entries or 0) if stored.sparse else 0
    check_memory(path, 8 * stored.shape[0] + _BYTES_AN_ENTRY * count, f"a matrix of shape {stored.shape}")
    return stored


def _check_indices(path: Path, matrix: Any) -> None:
    """SciPy's compiled routines trust the indices, so a wrong one would crash them."""
    if matrix.format not in ("csr", "csc", "bsr"):
        return  # the other formats are checked as they are built
    try:
        if (np.diff(matrix.indptr) < 0).any():
            raise ValueError("its index pointers decrease")
        matrix.check_format(full_check=True)
    except ValueError as error:
        raise InputError(
            f"{path}: the sparse matrix has invalid indices ({error}). Count them from 0 and save it again."
        ) from None


def _to_csr(path: Path, matrix: Any) -> sparse.csr_array:
    if matrix.dtype.kind == "c":
        raise InputError(f"{path}: the matrix is complex. Save a real one.")
    # Small integers would overflow where repeated entries are summed.
    kind = np.float32 if matrix.dtype.kind == "f" and matrix.dtype.itemsize <= 4 else np.float64
    if sparse.issparse(matrix):
        _check_indices(path, matrix)
        matrix.data = matrix.data.astype(kind, copy=False)
        result = sparse.csr_array(matrix)
    else:
        step = max(1, _VALUES_AT_ONCE // matrix.shape[1])
        blocks = (
            np.asarray(matrix[start : start + step], dtype=kind) for start in range(0, len(matrix), step)
        )
        result = sparse.vstack([sparse.csr_array(block) for block in blocks], format="csr")
    result.sum_duplicates()
    return result


def _to_float32(path: Path, matrix: sparse.csr_array) -> np.ndarray:
    with np.errstate(over="ignore", under="ignore"):
        values = matrix.data.astype(np.float32, copy=False)
    if len(bad := np.flatnonzero(~np.isfinite(values))):
        entry, more = bad[0], f" In all, {len(bad)} entries are at fault." * (len(bad) > 1)
        value, row = matrix.data[entry], np.searchsorted(matrix.indptr, entry, side="right")
        cause = f"{value:g}, beyond float32's range. Rescale the matrix"
        if not np.isfinite(value):
            cause = f"{'NaN' if np.isnan(value) else 'infinite'}. Correct it"
        raise InputError(
            f"{path}: row {row}, column {matrix.indices[entry] + 1} (counted from 1) is {cause}.{more}"
        )
    largest = max(matrix.data.max(initial=0), -matrix.data.min(initial=0))
    if largest == 0:
        raise InputError(f"{path}: the matrix is all zero. Check the code that wrote it.")
    if largest < np.finfo(np.float32).tiny:
        raise InputError(
            f"{path}: the largest value, {largest:g}, is below float32's range. Rescale the matrix."
        )
    return values


def read_matrix(
    path: str | Path, *, shape: tuple[int, int, int], order: str, variable: str | None = None
) -> sparse.csr_array:
    """The matrix as canonical float32 CSR, its columns in C order of (x, y, z).

    `order` is the file's: "C" (z fastest), "F" (x fastest), or the axes from slowest to fastest.
    """
    path, voxels = Path(path), math.prod(shape)
    axes = {"c": "xyz", "f": "zyx"}.get(order.lower(), order.lower())
    if sorted(axes) != ["x", "y", "z"]:
        raise InputError(
            f"{path}: `order` cannot be '{order}'. Give C (z fastest), F (x fastest), "
            "or the axes from slowest to fastest, as in 'zxy'."
        )
    with _open(path, variable) as stored:
        rows, columns = stored.shape
        if columns != voxels:
            fix = "Set `grid.shape` to the matrix's grid, or give an irregular mesh's `survey.cells`."
            if rows == voxels:
                fix = "It has that many rows, so it looks transposed; save its transpose."
            raise InputError(
                f"{path}: has {columns} columns, but the grid {list(shape)} has {voxels} voxels. {fix}"
            )
        matrix = _to_csr(path, stored.load(path))
    values = _to_float32(path, matrix)
    index = np.int32 if max(voxels, matrix.nnz) < 2**31 else np.int64
    target = (
        np.arange(voxels, dtype=index).reshape(shape).transpose(["xyz".index(axis) for axis in axes]).ravel()
    )
    result = sparse.csr_array(
        (values, target[matrix.indices], matrix.indptr.astype(index)), shape=matrix.shape
    )
    result.eliminate_zeros()
    result.sum_duplicates()  # sorts the indices
    return result


def matrix_size(path: str | Path, *, variable: str | None = None) -> tuple[int, int, int]:
    """(rows, columns, stored values). Only a sparse matrix in a version 5 .mat file has to be read for it."""
    path = Path(path)
    with _open(path, variable) as stored:
        rows, columns = map(int, stored.shape)
        if not stored.sparse:
            return rows, columns, rows * columns
        return rows, columns, int(stored.load(path).nnz if stored.entries is None else stored.entries)
