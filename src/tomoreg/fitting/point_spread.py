"""Point-spread functions: how a method's model changes when the true model gains a spike in one cell.

The problem is linearized about the method's model, and solved at the same parameter with and without the
spike's data. For a linear method the difference is a column of the resolution matrix. For any other it
depends on the spike's size, so the spike is just detectable: its data raise χ² by √(2N), which is the
standard deviation of χ² for N data.
"""

import logging
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tomoreg.fitting.estimate import Fitter
from tomoreg.forward.grid import Grid
from tomoreg.inversion import Solver
from tomoreg.methods.problem import Problem
from tomoreg.native.threads import serial_blas
from tomoreg.native.vectors import norm

log = logging.getLogger("tomoreg")

Cell = tuple[int, ...]

_PRECISION = 1e-5  # the spike's data are a small part of all data, and the solves have to resolve that part
_MOST_ITERATIONS = 2000
_FAINT = 1e-3  # of the spike: a response whose absolute values sum to less has no shape to measure


class Extent(NamedTuple):
    """Lengths are in the grid's unit, and NaN where nothing comes back."""

    width: np.ndarray  # the full width at half maximum along each axis, and NaN along a flat one
    offset: float  # of the peak from the point


def _tight(solver: Solver) -> Solver:
    """The solver with a tighter precision. A fixed number of iterations is part of the method, and stays."""
    method = solver.method
    tighter = {
        "precision": min(method.precision, _PRECISION),
        "max_iterations": min(method.max_iterations, _MOST_ITERATIONS),
    }
    return solver if solver.iterations else replace(solver, method=method.model_copy(update=tighter))


def responses(fitter: Fitter, parameter: float | None, cells: Iterable[Cell]) -> Iterator[np.ndarray]:
    """The change of the fitter's latest model for a unit spike in each of these cells of its unknown.

    A method that tunes itself takes no `parameter`. Where a solve diverges, the response is NaN.
    """
    problem, solver = fitter.linearized(), _tight(fitter.solver)

    def solve(problem: Problem) -> np.ndarray:
        with serial_blas():
            fit = solver.solve(problem) if parameter is None else solver.run_at(problem, parameter)
        return fit.model.astype(float) if math.isfinite(fit.misfit) else np.full(problem.shape, np.nan)

    model = solve(problem)
    if solver.iterations is None or solver.tunes_itself:
        # These solves are warm-started. Solving once more from the same start cancels their further progress.
        model = solve(problem.perturbed(np.zeros_like(problem.data)))
    detectable = (2 * fitter.count) ** 0.25 * problem.noise_norm / math.sqrt(fitter.count)
    for cell in cells:
        log.info("a spike in cell %s", cell)
        spike = problem.zeros()
        spike[cell] = 1
        if not (signal := norm(change := problem.forward(spike))):
            yield np.zeros(problem.shape)
            continue
        size = detectable / signal
        yield (solve(problem.perturbed(size * change)) - model) / size


def extent_of(response: np.ndarray, grid: Grid, position: np.ndarray) -> Extent:
    """The widths through the peak of a response on the grid, which is NaN in the air, and its offset."""
    if np.nansum(np.abs(response)) < _FAINT or np.nanmax(response) <= 0:
        return Extent(np.full(3, np.nan), math.nan)
    peak = tuple(map(int, np.unravel_index(np.nanargmax(response), response.shape)))
    width, apart = np.full(3, np.nan), np.zeros(3)
    for axis in (axis for axis in range(3) if grid.shape[axis] > 1):
        profile = np.moveaxis(response, axis, -1)[peak[:axis] + peak[axis + 1 :]]
        sides = profile[peak[axis] :], profile[peak[axis] :: -1]
        width[axis] = grid.spacing[axis] * sum(map(_half_width, sides))
        apart[axis] = grid.centres(axis)[peak[axis]] - position[axis]
    return Extent(width, float(np.linalg.norm(apart)))


def _half_width(side: np.ndarray) -> float:
    """The distance in cells from the peak, `side[0]`, to half its height, the grid's edge or the air."""
    half, padded = side[0] / 2, np.append(side, np.nan)
    first = int(np.argmin(padded > half))
    inside, outside = padded[first - 1 : first + 1]
    return first - 1 + (0.5 if np.isnan(outside) else (inside - half) / (inside - outside))
