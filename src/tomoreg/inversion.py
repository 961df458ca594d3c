"""`invert`: one method on one problem, tuned by the discrepancy principle."""

import dataclasses
import logging
import math
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from tomoreg.errors import InputError
from tomoreg.forward.operator import Operator, RowSubset
from tomoreg.methods.fit import Fit
from tomoreg.methods.method import NO_CERTIFICATE, Method
from tomoreg.methods.problem import Algebra, Problem
from tomoreg.methods.reach import closest_within
from tomoreg.methods.registry import make_method
from tomoreg.native.threads import serial_blas
from tomoreg.native.vectors import dot, keep_freed_memory, norm

log = logging.getLogger("tomoreg")

_DENSE_ALGEBRA_ROWS = 3000  # up to which a plain matrix is worth diagonalizing
_ABOVE_CLOSEST_FIT = 1.02


def _find_algebra(matrix: Any, operator: LinearOperator, dtype: Any) -> Algebra | None:
    if isinstance(matrix, Operator):
        if (spectrum := matrix.spectrum) is not None:
            return Algebra(matrix, spectrum)
        if isinstance(matrix, RowSubset) and (spectrum := matrix.whole.spectrum) is not None:
            return Algebra(matrix.whole, spectrum, matrix.rows)
    is_explicit = sparse.issparse(matrix) or isinstance(matrix, np.ndarray)
    if is_explicit and matrix.shape[0] <= _DENSE_ALGEBRA_ROWS:
        # On demand: most methods never need it.
        from tomoreg.forward.spectrum import gram_matrix, gram_spectrum

        return Algebra(operator, gram_spectrum(gram_matrix(matrix), dtype))
    return None


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise InputError(message)


def _is_positive(value: Any, kind: type = Real) -> bool:
    value = np.asarray(value).item() if np.ndim(value) == 0 else value  # xarray gives 0-d arrays
    return isinstance(value, kind) and not isinstance(value, bool) and 0 < value < math.inf  # type: ignore[operator]


def _has_masked(values: Any) -> bool:
    """NumPy drops a mask without a word, and bares the values under it."""
    return any(map(np.ma.is_masked, values if isinstance(values, list | tuple) else [values]))


def make_problem(
    matrix: Any, data: Any, shape: Sequence[int], noise_norm: float, spacing: Sequence[float] | None = None
) -> Problem:
    _require(not _has_masked(matrix), "A: some of it is masked. Fill those entries, or remove their rows.")
    _require(not _has_masked(data), "d: some of it is masked. Remove those rows from A and d.")
    matrix = np.asarray(matrix) if isinstance(matrix, list | np.ndarray) else matrix
    try:
        operator = aslinearoperator(matrix)
    except (TypeError, ValueError):
        raise InputError(
            f"A: a {type(matrix).__name__} is no operator. Pass a matrix or a LinearOperator."
        ) from None
    rows, columns = operator.shape
    _require(not np.iscomplexobj(data) and np.dtype(operator.dtype).kind != "c", "A and d have to be real.")
    data = np.array(data, dtype=np.float32 if operator.dtype == np.float32 else np.float64)
    _require(
        data.shape in ((rows,), (rows, 1)),
        f"d: its shape is {data.shape}, but A has {rows} rows. Pass one value a row.",
    )
    _require(bool(np.isfinite(data).all()), "d: it holds NaN or infinity. Remove those rows from A and d.")
    _require(
        np.ndim(shape) == 1 and len(shape) in (2, 3) and all(_is_positive(n, Integral) for n in shape),
        f"shape: {shape} is not valid. Give (nx, ny, nz), or (nx, nz) in 2D.",
    )
    _require(
        math.prod(shape) == columns,
        f"shape: {tuple(shape)} has {math.prod(shape)} voxels, but A has {columns} columns. Give A's grid.",
    )
    _require(
        _is_positive(noise_norm), f"noise_norm: {noise_norm} is not a positive number. Give ‖n‖, about σ√N."
    )
    steps = [1.0] * len(shape) if spacing is None else list(spacing)
    _require(
        len(steps) == len(shape) and all(map(_is_positive, steps)),
        f"spacing: {spacing} is not valid. Give one positive length an axis.",
    )
    volume = [int(n) for n in shape]
    if len(shape) == 2:
        volume.insert(1, 1)
        steps.insert(1, 1.0)
    known_norm = matrix.gram_norm if isinstance(matrix, Operator) else None
    problem = Problem(
        operator,
        data.ravel(),
        float(noise_norm),
        tuple(volume),
        tuple(map(float, steps)),
        known_norm,
        lambda: _find_algebra(matrix, operator, data.dtype),
    )
    if not isinstance(matrix, Operator):
        _check_adjoint(problem)
    return problem


def _check_adjoint(problem: Problem) -> None:
    model = np.random.default_rng(0).standard_normal(problem.shape).astype(problem.data.dtype)
    image = problem.forward(model)
    _require(0 < norm(image) < math.inf, "A: it is zero, or holds NaN or infinity. Check how it was built.")
    try:
        ratio = dot(problem.adjoint(image), model) / dot(image, image)
    except NotImplementedError:
        raise InputError("A: it has no adjoint. Give the LinearOperator an rmatvec.") from None
    _require(
        abs(ratio - 1) < 1e-2,
        f"A: rmatvec is not the adjoint of matvec (their dot test gives {ratio:.3g}, not 1). Correct it.",
    )


def _without_a_penalty(problem: Problem, method: Method) -> Fit | None:
    """The answer if a model that costs nothing fits, since no parameter can then meet the target."""
    if norm(problem.data) <= problem.noise_norm and not method.clip(problem.zeros()).any():
        return Fit(problem.zeros(), None, norm(problem.data) / problem.noise_norm, "zero-fits")
    if basis := method.free_models(problem):
        images = np.stack([problem.forward(model) for model in basis], axis=1).astype(np.float64)
        weights = np.linalg.lstsq(images, problem.data, rcond=1e-6)[0].astype(problem.data.dtype)
        model = method.clip(np.tensordot(weights, np.stack(basis), 1))
        if (ratio := problem.misfit_ratio(model)) <= 1:
            return Fit(model, None, ratio, "overfits")
    return None


def _short_of_target(
    problem: Problem, method: Method, iterations: int | None, tolerance: float, closest: float
) -> Fit:
    """No model meets the constraint, so the solvers would never stop. Aim just above the closest fit."""
    slack = closest * _ABOVE_CLOSEST_FIT
    relaxed = dataclasses.replace(problem, noise_norm=problem.noise_norm * slack)
    fit = solve(relaxed, method, iterations, tolerance)
    return dataclasses.replace(
        fit,
        misfit_ratio=fit.misfit_ratio * slack,
        status="unreachable",
        trials=[trial._replace(misfit_ratio=trial.misfit_ratio * slack) for trial in fit.trials],
        history=fit.history * (slack, 1, 1),
    )


def solve(problem: Problem, method: Method, iterations: int | None, tolerance: float) -> Fit:
    """`iterations` is None for a converged run."""
    keep_freed_memory()
    if fit := _without_a_penalty(problem, method):
        return fit
    if iterations is None and problem.closest_fit > 1:
        fit = _short_of_target(problem, method, iterations, tolerance, problem.closest_fit)
    elif (box := method.bounding_box()) and (closest := closest_within(problem, box)):
        fit = _short_of_target(problem, method, iterations, tolerance, closest)
        fit = dataclasses.replace(fit, barring_bounds=(box.lower, box.upper))
    elif iterations is None:
        fit = method.converge(problem, tolerance)
    else:
        fit = method.iterate(problem, iterations, tolerance)
    _require(
        bool(np.isfinite(fit.model).all()),
        f"{type(method).__name__}: the model holds NaN or infinity. Check the method, or rescale A and d.",
    )
    if fit.reached and abs(fit.misfit_ratio - 1) > tolerance:
        return dataclasses.replace(fit, status="missed")
    return fit


def invert(
    A: Any,
    d: Any,
    method: str | Path | Method,
    *,
    shape: Sequence[int],
    noise_norm: float,
    iterations: int | str = 100,
    tolerance: float = 1e-3,
    options: Mapping[str, Any] | None = None,
    spacing: Sequence[float] | None = None,
) -> Fit:
    """Find the model of `method` whose misfit ‖Am − d‖ is `noise_norm`, within a relative `tolerance`.

    A is any matrix or LinearOperator whose columns are the voxels of `shape` in C order; the work is
    in float32 if A is, and else in float64. `method` is a name such as "l1-d4", the Path of a Python
    file, or a Method; `options` go with the first two. `iterations` is a count or "converged".
    `spacing` gives the voxels' sides where they differ.

    Check `fit.reached`: where the target was not met, `fit.message` says why, and is logged as a warning.
    """
    converged = isinstance(iterations, str) and iterations == "converged"
    _require(
        converged or _is_positive(iterations, Integral),
        f"iterations: {iterations!r} is not valid. Give a count or 'converged'.",
    )
    _require(
        _is_positive(tolerance) and tolerance < 1,
        f"tolerance: {tolerance!r} is not valid. Give a number between 0 and 1.",
    )
    _require(
        isinstance(method, str | Path | Method),
        f"method: {method!r} is not valid. Give a name, a Path or an instance of Method.",
    )
    _require(
        not (options and isinstance(method, Method)),
        "options: a Method holds its own. Pass them to its class.",
    )
    chosen = method if isinstance(method, Method) else make_method(method, options)
    _require(not converged or chosen.can_converge(), NO_CERTIFICATE.format(name=type(chosen).__name__))
    count = None if converged else int(iterations)
    for warning in chosen.idle_warnings(count):
        log.warning(warning)
    # A user's dense matrix needs BLAS's threads; beside tomoreg's own they only get in the way.
    with serial_blas() if isinstance(A, Operator) else nullcontext():
        fit = solve(make_problem(A, d, shape, noise_norm, spacing), chosen, count, tolerance)
    if not fit.reached:
        log.warning(fit.message)
    for warning in fit.warnings:
        log.warning(warning)
    indicator = None if fit.indicator is None else fit.indicator.reshape(shape)
    return dataclasses.replace(fit, model=fit.model.reshape(shape), indicator=indicator)
