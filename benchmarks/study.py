"""The paper's problem, and the SciPy baseline for it."""

import itertools
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy.sparse.linalg import LinearOperator

from tomoreg.forward.grid import Grid
from tomoreg.forward.noise import draw_noise
from tomoreg.forward.sparse import kernel_matrix
from tomoreg.forward.survey import random_pairs, symmetric_survey
from tomoreg.forward.symmetric.operator import SymmetricOperator
from tomoreg.forward.symmetric.tiles import build_tiles
from tomoreg.forward.symmetry import MATRICES, ORDER
from tomoreg.models.generated import salt_background, salt_body

T = TypeVar("T")


class Study:
    def __init__(self, side: int = 64, pairs: int = 100) -> None:
        self.grid = Grid((side,) * 3)
        self.survey = symmetric_survey(random_pairs(pairs, 0), [0.5, 0.2, 0.08, 0.04, 0.025])
        self.base = self.survey[::ORDER]
        self.model = (salt_body(self.grid.shape, 0) + salt_background(self.grid.shape, 0)).ravel()

    def operator(self) -> SymmetricOperator:
        return SymmetricOperator(build_tiles(self.grid, self.base))

    def data(self, operator: LinearOperator) -> tuple[np.ndarray, float]:
        clean = operator @ self.model
        noise = draw_noise(clean, 0.1, 0)
        return (clean + noise).astype(np.float32), float(np.linalg.norm(noise))

    def baseline(self) -> LinearOperator:
        """CSR base rows times the model's 48 permuted copies, and the transpose."""
        rows, side = kernel_matrix(self.grid, self.base), self.grid.shape[0]
        centred = 2 * np.indices(self.grid.shape).reshape(3, -1) - (side - 1)
        images = [np.ravel_multi_index((g @ centred + side - 1) // 2, self.grid.shape) for g in MATRICES]
        copies = np.stack(images, axis=1)

        def adjoint(data: np.ndarray) -> np.ndarray:
            return np.bincount(copies.ravel(), (rows.T @ data.reshape(-1, ORDER)).ravel()).astype(np.float32)

        shape = (len(self.survey), self.grid.size)
        return LinearOperator(shape, lambda m: (rows @ m.ravel()[copies]).ravel(), adjoint, dtype=np.float32)


def median_seconds(work: Callable[[], object], budget: float = 4.0) -> float:
    """After one call to warm up: at least three calls, and as many as fit the budget."""
    work()
    times: list[float] = []
    for count in itertools.count():
        if count >= 3 and sum(times) > budget:
            break
        times.append(timed(work)[0])
    return float(np.median(times))


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result
