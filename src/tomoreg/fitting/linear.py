"""One method on a matrix or an operator in memory, with no physics behind it."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from tomoreg.fitting.estimate import Estimate
from tomoreg.forward.operator import Operator, rows_of
from tomoreg.inversion import Solver, projector
from tomoreg.methods.fit import Fit
from tomoreg.methods.problem import Problem, WarmStart
from tomoreg.native.vectors import norm
from tomoreg.physics.parameterization import Observations


class LinearInversion:
    """A `Fitter` of the rows of `whole` that `data` names. `matrix` is its A, where that is explicit."""

    is_one_step = True

    def __init__(self, whole: Problem, matrix: object, solver: Solver, data: Observations) -> None:
        self.solver, self._whole, self._data = solver, whole, data
        self.count, self.start_misfit = len(data), norm(data.values)
        self._problem = whole if len(data) == len(whole.data) else _on_rows(whole, matrix, data.rows)
        self.model = whole.zeros()

    def fit(self, target: float, insist: bool = False) -> Estimate:
        self.tell(target * math.sqrt(self.count), afresh=True)
        return self.settle(self.solver.solve)

    def tell(self, noise_norm: float, afresh: bool) -> None:
        warm_start = WarmStart() if afresh else self._problem.warm_start
        self._problem = self._problem.changed(noise_norm=noise_norm, warm_start=warm_start)

    def settle(self, answer: Callable[[Problem], Fit]) -> Estimate:
        fit = answer(self._problem)
        self.model = fit.model
        return Estimate(fit, None, self._whole.forward(fit.model))

    def linearized(self) -> Problem:
        return self._problem

    def residuals(self, predicted: np.ndarray) -> np.ndarray:
        return self._data.values - predicted[self._data.rows]

    def branch(self) -> Self:
        other = copy.copy(self)
        other._problem = self._problem.changed(warm_start=self._problem.warm_start.copy())
        return other


def _on_rows(whole: Problem, matrix: object, rows: np.ndarray) -> Problem:
    part = None
    if isinstance(whole.matrix, Operator):
        operator = rows_of(whole.matrix, rows)
    elif matrix is not None:
        part = (sparse.csr_array(matrix) if sparse.issparse(matrix) else np.asarray(matrix))[rows]
        operator = aslinearoperator(part)
    else:
        chosen = sparse.eye_array(len(whole.data), dtype=whole.data.dtype, format="csr")[rows]
        operator = aslinearoperator(chosen) @ whole.matrix
    return replace(
        whole,
        matrix=operator,
        data=whole.data[rows],
        known_gram_norm=whole.gram_norm,  # fewer rows only lower it
        make_projection=projector(operator, part),
        warm_start=WarmStart(),
    )
