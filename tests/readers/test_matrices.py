import bz2
import gzip
import pickle
import struct
import zlib

import h5py
import numpy as np
import pytest
from file_writers import matlab_object
from numpy.testing import assert_array_equal
from scipy import io, sparse

from tomoreg.errors import InputError
from tomoreg.readers.matrices.read import matrix_size, read_matrix

SHAPE = (2, 3, 4)
RNG = np.random.default_rng(0)
DENSE = (RNG.integers(1, 99, (5, 24)) * (RNG.random((5, 24)) < 0.3)) / 4
BANNER = "%%MatrixMarket matrix coordinate real general\n"


def mat73(path, matrix):
    with h5py.File(path, "w", userblock_size=512) as file:
        if sparse.issparse(matrix):
            group = file.create_group("G")
            group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(matrix.shape[0]))
            group.update(data=matrix.data, ir=matrix.indices.astype("u8"), jc=matrix.indptr.astype("u8"))
        else:
            file["G"] = matrix.T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def compressed_market(path, module):
    io.mmwrite(plain := path.with_suffix(""), sparse.coo_array(DENSE))
    path.write_bytes(module.compress(plain.read_bytes()))


WRITERS = {
    "csr.npz": lambda path: sparse.save_npz(path, sparse.csr_array(DENSE)),
    "csc.npz": lambda path: sparse.save_npz(path, sparse.csc_matrix(DENSE)),
    "coo.npz": lambda path: sparse.save_npz(path, sparse.coo_array(DENSE)),
    "sparse.mtx": lambda path: io.mmwrite(path, sparse.coo_array(DENSE)),
    "sparse.mtx.gz": lambda path: compressed_market(path, gzip),
    "sparse.mtx.bz2": lambda path: compressed_market(path, bz2),
    "sparse4.mat": lambda path: io.savemat(path, {"G": sparse.csc_array(DENSE)}, format="4"),
    "sparse7.mat": lambda path: io.savemat(
        path, {"hit": sparse.csc_array(DENSE > 0), "G": sparse.csc_array(DENSE)}, do_compression=True
    ),
    "sparse5.mat": lambda path: io.savemat(
        path, {"G": sparse.csc_array(DENSE), "d": np.ones(5), "note": "a"}
    ),
    "sparse73.mat": lambda path: mat73(path, sparse.csc_array(DENSE)),
    "dense.mtx": lambda path: io.mmwrite(path, DENSE),
    "dense5.mat": lambda path: io.savemat(path, {"G": DENSE}),
    "dense73.mat": lambda path: mat73(path, DENSE),
    "dense.npy": lambda path: np.save(path, DENSE.astype(">f4")),
    "dense.npz": lambda path: np.savez(path, G=DENSE),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_matrix_survives_each_format(tmp_path, name):
    WRITERS[name](tmp_path / name)
    matrix = read_matrix(tmp_path / name, shape=SHAPE, order="C")
    assert isinstance(matrix, sparse.csr_array) and matrix.dtype == np.float32 and matrix.has_canonical_format
    assert_array_equal(matrix.toarray(), DENSE)
    assert matrix_size(tmp_path / name) == (
        *DENSE.shape,
        DENSE.size if "dense" in name else np.count_nonzero(DENSE),
    )


@pytest.mark.parametrize(("order", "axes"), [("F", (2, 1, 0)), ("zxy", (2, 0, 1)), ("yzx", (1, 2, 0))])
def test_the_users_voxel_order_gives_the_same_data(tmp_path, order, axes):
    np.save(tmp_path / "a.npy", DENSE)
    model = np.arange(24.0).reshape(SHAPE) ** 2
    matrix = read_matrix(tmp_path / "a.npy", shape=SHAPE, order=order)
    assert_array_equal(matrix @ model.ravel(), DENSE @ model.transpose(axes).ravel())


@pytest.mark.parametrize("container", [np.array, sparse.coo_array])
@pytest.mark.parametrize("sign", [1, -1])
def test_matrix_market_symmetry_is_expanded(tmp_path, container, sign):
    square = np.arange(16.0).reshape(4, 4) ** 2
    square = square + sign * square.T
    io.mmwrite(tmp_path / "a.mtx", container(square))
    assert_array_equal(read_matrix(tmp_path / "a.mtx", shape=(2, 1, 2), order="C").toarray(), square)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_matrix_market_as_people_save_it(tmp_path, encoding):
    text = BANNER.upper() + "% Arrenæs\n\n1 2 3\n1 1 1.5D3\n\n% again\n1\t2\t1\n1 2 2\n"
    (tmp_path / "a.mtx").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert read_matrix(tmp_path / "a.mtx", shape=(2, 1, 1), order="C").toarray().tolist() == [[1500, 3]]


def refused(path, message, **options):
    with pytest.raises(InputError, match=f"{path.name}.*{message}"):
        read_matrix(path, **{"shape": SHAPE, "order": "C"} | options)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (DENSE.T, "looks transposed"),
        (DENSE[:, 1:], "23 columns.*24 voxels"),
        (np.where(np.arange(120).reshape(5, 24) == 26, np.nan, DENSE), "row 2, column 3.*NaN"),
        (np.full((5, 24), np.inf), "row 1, column 1.*In all, 120 entries"),
        (DENSE * 1j, "complex"),
        (DENSE * 0, "all zero"),
        (DENSE * 1e40, "beyond float32"),
        (DENSE * 1e-50, "below float32"),
        (DENSE[0], "not a matrix"),
        (DENSE.astype(object), "never unpickled"),
    ],
)
def test_bad_values_are_refused(tmp_path, array, message):
    np.save(tmp_path / "a.npy", array)
    refused(tmp_path / "a.npy", message)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("5 24 1\n1 1 1,5\n", "line 3.*decimal mark"),
        ("5 24 2\n1 1 1\n0 1 1\n", "line 4.*a row from 1 to 5"),
        ("5 24 3\n6 1 1\n1 1 1\n1 1 x\n", "line 3.*In all, 2 lines"),
        ("5 24 2\n1 1 1\n", "announces 2 entries, and 1 follow"),
        ("5 24 9999999999999\n1 1 1\n", "GB of memory"),
        ("9999999999999 24 1\n1 1 1\n", "GB of memory"),
    ],
)
def test_bad_matrix_market_is_refused(tmp_path, body, message):
    (tmp_path / "a.mtx").write_text(BANNER + body)
    refused(tmp_path / "a.mtx", message)


@pytest.mark.parametrize(
    ("indices", "indptr"), [([0, 24], [0, 1, 2]), ([0, -1], [0, 1, 2]), ([0, 1], [0, 9, 2])]
)
def test_invalid_indices_are_refused(tmp_path, indices, indptr):
    np.savez(tmp_path / "a.npz", format="csr", shape=[2, 24], data=[1.0, 2.0], indices=indices, indptr=indptr)
    refused(tmp_path / "a.npz", "invalid indices")


def test_options_and_files_that_are_wrong(tmp_path):
    io.savemat(tmp_path / "a.mat", {"A": DENSE, "B": 2 * DENSE})
    refused(tmp_path / "a.mat", "A, B.*`variable`")
    refused(tmp_path / "a.mat", "`order` cannot be", order="xy")
    assert read_matrix(tmp_path / "a.mat", shape=SHAPE, order="C", variable="B").sum() == 2 * DENSE.sum()
    (tmp_path / "a.npz").write_bytes(pickle.dumps(DENSE))
    refused(tmp_path / "a.npz", "nothing is unpickled")


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("kind", ["string", "table"])
def test_matlab_objects_beside_the_matrix_are_passed_over(tmp_path, kind, compressed):
    path, note = tmp_path / "a.mat", matlab_object("note", kind)
    if compressed:
        note = struct.pack("<II", 15, len(zlib.compress(note))) + zlib.compress(note)
    io.savemat(path, {"G": DENSE}, do_compression=compressed)
    saved = path.read_bytes()
    path.write_bytes(saved[:128] + note + saved[128:] + note)
    assert_array_equal(read_matrix(path, shape=SHAPE, order="C").toarray(), DENSE)
    refused(path, "text, tables", variable="note")


def test_a_sparse_logical_matrix_is_not_sized_as_a_dense_one(tmp_path):
    io.savemat(tmp_path / "a.mat", {"G": sparse.eye_array(10**6, 64**3, dtype=bool, format="csc")})
    assert matrix_size(tmp_path / "a.mat") == (10**6, 64**3, 64**3)
    assert read_matrix(tmp_path / "a.mat", shape=(64, 64, 64), order="C").diagonal().all()


def test_octaves_own_format_is_named(tmp_path):
    (tmp_path / "a.mat").write_text("# Created by Octave 9.2.0\n# name: G\n")
    refused(tmp_path / "a.mat", "Octave.*save -v7")


def test_a_symmetric_matrix_with_both_triangles_is_not_doubled(tmp_path):
    (tmp_path / "a.mtx").write_text(BANNER.replace("general", "symmetric") + "2 2 2\n1 2 5\n2 1 5\n")
    refused(tmp_path / "a.mtx", "count twice", shape=(2, 1, 1))


@pytest.mark.parametrize("seed", range(40))
def test_a_random_matrix_in_any_type_format_and_order_reads_back(tmp_path, seed):
    rng = np.random.default_rng(seed)
    shape, rows = tuple(rng.integers(2, 5, 3).tolist()), rng.integers(2, 7)
    kernels = rng.integers(1, 100, (rows, *shape)) * (rng.random((rows, *shape)) < 0.5)
    kernels = kernels.astype(["u1", "u4", "u8", "i2", "i8", "f4", "f8", "?"][seed % 8])
    axes = rng.permutation(3)
    stored = kernels.transpose(0, *(axes + 1)).reshape(rows, -1)
    thin = sparse.csc_array(stored)
    name, write = [
        ("a.npz", lambda path: sparse.save_npz(path, thin.asformat(rng.choice(["csr", "coo", "bsr"])))),
        ("a.npy", lambda path: np.save(path, np.asfortranarray(stored))),
        ("a.mtx", lambda path: io.mmwrite(path, thin, field="pattern" if thin.dtype == bool else None)),
        ("a.mat", lambda path: io.savemat(path, {"G": thin}, do_compression=bool(rng.integers(2)))),
        ("b.mat", lambda path: io.savemat(path, {"G": stored})),
    ][seed % 5]
    write(tmp_path / name)
    matrix = read_matrix(tmp_path / name, shape=shape, order="".join("xyz"[k] for k in axes))
    assert_array_equal(matrix.toarray(), kernels.reshape(rows, -1))
