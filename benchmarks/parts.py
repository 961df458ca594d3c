"""The building blocks and their peers. Each returns its seconds, and a result to compare."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from benchmarks.study import Study, median_seconds, timed
from tomoreg.forward.grid import Grid
from tomoreg.forward.sparse import SparseOperator, kernel_matrix
from tomoreg.native.threads import serial_blas
from tomoreg.transforms.dual_tree import DualTree, first_level_filters

Result = tuple[float, np.ndarray]
_SAMPLED_ROWS = [0, 6, 12, 18, 24]  # one of each wavelength


def _repeated(work: Callable[[], np.ndarray]) -> Result:
    return median_seconds(work), work()


def _there_and_back(operator: LinearOperator, model: np.ndarray) -> Result:
    return _repeated(lambda: operator.rmatvec(operator.matvec(model)))


def products() -> Result:
    study = Study()
    return _there_and_back(study.operator(), study.model)


def products_peer() -> Result:
    study = Study()
    return _there_and_back(study.baseline(), study.model)


def general() -> Result:
    study = Study()
    return _there_and_back(SparseOperator(kernel_matrix(study.grid, study.survey[::13])), study.model)


def general_peer() -> Result:
    study = Study()
    matrix = kernel_matrix(study.grid, study.survey[::13])
    operator = aslinearoperator(matrix)
    operator.rmatvec = matrix.T.dot  # the default copies the matrix to conjugate it
    return _there_and_back(operator, study.model)


def kernels() -> Result:
    study = Study()
    sample = kernel_matrix(study.grid, study.base[np.array(_SAMPLED_ROWS)]).toarray()
    return median_seconds(study.operator), sample


def kernels_peer() -> Result:
    """Vectorized float32 NumPy on every quadrature node, timed on five rows."""
    study = Study()
    nodes = np.ix_(*(Grid((256,) * 3).centres(axis).astype(np.float32) for axis in range(3)))

    def row(k: int) -> np.ndarray:
        ends, wavelength = (study.base.source[k], study.base.receiver[k]), float(study.base.wavelength[k])
        to_source, to_receiver = (
            np.sqrt(sum((x - float(c)) ** 2 for x, c in zip(nodes, end, strict=True))) for end in ends
        )
        u = np.pi / wavelength * (to_source + to_receiver - float(study.base.length[k]))
        u2 = u * u
        values = np.exp(-u2) * u * (120 + u2 * (32 * u2 - 160)) / (to_source * to_receiver)
        return values.reshape(64, 4, 64, 4, 64, 4).sum(axis=(1, 3, 5)).ravel() / (24 * wavelength * 128**3)

    seconds, rows = timed(lambda: [row(k) for k in _SAMPLED_ROWS])
    return seconds * len(study.base) / len(rows), np.array(rows)


def dual_tree() -> Result:
    model, frame = Study().model.reshape(64, 64, 64), DualTree((64, 64, 64))
    with serial_blas():
        return _repeated(lambda: frame.synthesize(frame.analyse(model)))


def _as_inexact(array: np.ndarray, dtype: type = float) -> np.ndarray:
    return np.asarray(array, dtype if np.issubdtype(dtype, np.inexact) else float)


def dual_tree_peer() -> Result:
    # NumPy 2 removed these two, which dtcwt 0.13 calls.
    vars(np).update(asfarray=_as_inexact, issubsctype=np.issubdtype)
    import dtcwt

    model, (low, high) = Study().model.reshape(64, 64, 64), first_level_filters()
    transform = dtcwt.Transform3d((low, low, high, high), "qshift_b")
    return _repeated(lambda: transform.inverse(transform.forward(model, nlevels=4)))
