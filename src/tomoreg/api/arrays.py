"""`invert`: one method on a matrix or an operator that the caller brings."""

import logging
import math
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from tomoreg.errors import InputError
from tomoreg.fitting.choice import choose
from tomoreg.fitting.cross_validation import Begin, Folds
from tomoreg.fitting.linear import LinearInversion
from tomoreg.fitting.rules import Rule
from tomoreg.fitting.suitability import unsuitability
from tomoreg.folds import FOLDS, assign_folds, typical_size
from tomoreg.forward.operator import Operator
from tomoreg.inversion import Solver, projector
from tomoreg.methods.bayesian import BayesianMethod
from tomoreg.methods.fit import Fit
from tomoreg.methods.method import NO_CERTIFICATE, Method, can_converge
from tomoreg.methods.problem import Problem
from tomoreg.methods.registry import make_method
from tomoreg.native.threads import serial_blas
from tomoreg.native.vectors import dot, norm
from tomoreg.physics.parameterization import Observations

log = logging.getLogger("tomoreg")


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise InputError(message)


def _is_positive(value: Any, kind: type = Real) -> bool:
    value = np.asarray(value).item() if np.ndim(value) == 0 else value  # xarray gives 0-d arrays
    return isinstance(value, kind) and not isinstance(value, bool) and 0 < value < math.inf  # type: ignore[operator]


def _has_masked(values: Any) -> bool:
    """`np.asarray` silently drops a mask, which would expose the values under it."""
    return any(map(np.ma.is_masked, values if isinstance(values, list | tuple) else [values]))


def _explicit(matrix: Any) -> Any:
    """The matrix as a dense or sparse array, or None for an operator that only gives products."""
    if isinstance(matrix, list | np.ndarray):
        return np.asarray(matrix)
    return matrix if sparse.issparse(matrix) else None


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
    problem = Problem(operator, data.ravel(), float(noise_norm), tuple(volume), tuple(map(float, steps)))
    problem.make_projection = projector(operator, _explicit(matrix))
    if isinstance(matrix, Operator):
        problem.known_gram_norm = matrix.gram_norm
    else:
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


def make_solver(
    method: str | Path | Method,
    options: Mapping[str, Any] | None,
    iterations: int | str,
    tolerance: float | None,
    seed: int = 0,
) -> Solver:
    """Check the arguments that the public functions share, and build their solver."""
    converged = isinstance(iterations, str) and iterations == "converged"
    _require(
        converged or _is_positive(iterations, Integral),
        f"iterations: {iterations!r} is not valid. Give a count or 'converged'.",
    )
    _require(
        tolerance is None or (_is_positive(tolerance) and tolerance < 1),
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
    _require(
        isinstance(seed, Integral) and not isinstance(seed, bool) and seed >= 0,
        f"seed: {seed!r} is not valid. Give a whole number from 0 on.",
    )
    chosen = method if isinstance(method, Method) else make_method(method, options)
    _require(not converged or can_converge(chosen), NO_CERTIFICATE.format(name=type(chosen).__name__))
    solver = replace(Solver.of(chosen, iterations, tolerance), seed=int(seed))
    for warning in solver.warnings:
        log.warning(warning)
    return solver


def _rule(tuning: Any, parameter: Any, noise_norm: float | None, method: Method) -> Rule:
    _require(
        tuning is None or parameter is None,
        "parameter: it is fixed, so `tuning` has nothing to choose. Give one of them.",
    )
    # A Bayesian method estimates the noise whatever the rule, so without ‖n‖ it gets one that needs none.
    usual = "gcv" if noise_norm is None and isinstance(method, BayesianMethod) else "discrepancy"
    key, given = ("tuning", tuning or usual) if parameter is None else ("parameter", {"parameter": parameter})
    try:
        rule = Rule.of(given)
    except ValueError as error:
        raise InputError(f"{key}: {str(error).rstrip('.')}.") from None
    _require(rule.kind != "best", "tuning: `best` needs the true model, which only a study has. Try 'gcv'.")
    _require(
        noise_norm is not None or not rule.needs_noise,
        "noise_norm: missing. Give ‖n‖, or a rule that needs none, such as tuning='gcv'.",
    )
    return rule


def _folds(begin: Begin[LinearInversion], data: Observations) -> Folds:
    def misfit(part: Observations, predicted: np.ndarray) -> float:
        return typical_size(part.values - predicted[part.rows], robust=False)

    _require(len(data) >= FOLDS, f"d: {len(data)} data are too few for {FOLDS} folds. Use another `tuning`.")
    return Folds(begin, misfit, data, assign_folds(data.rows, FOLDS))


def invert(
    A: Any,
    d: Any,
    method: str | Path | Method,
    *,
    shape: Sequence[int],
    noise_norm: float | None = None,
    iterations: int | str = 100,
    tolerance: float | None = None,
    options: Mapping[str, Any] | None = None,
    spacing: Sequence[float] | None = None,
    tuning: str | Mapping[str, float] | None = None,
    parameter: float | None = None,
    seed: int = 0,
) -> Fit:
    """Invert the linear problem d = Am + n with one method.

    Parameters
    ----------
    A : matrix or LinearOperator
        A dense or sparse matrix, or a `LinearOperator`. Its columns are the voxels of `shape` in C order.
        The work is in float32 if A is, and otherwise in float64.
    d : array
        One datum for each row of A. NaN and masked values are refused.
    method : str, Path or Method
        A name such as "l1-d4", the `Path` of a method's Python file, or a `Method`.
    shape : sequence of int
        (nx, ny, nz), or (nx, nz) in 2D.
    noise_norm : float, optional
        ‖n‖. Only the discrepancy principle needs it, and "matern" never does.
    iterations : int or "converged"
        The number of iterations in each run, or "converged".
    tolerance : float, optional
        The allowed relative difference between the misfit and its target: by default 0.001, or 0.005 for ℓ0.
    options : mapping, optional
        The options of a method that is given by its name or file.
    spacing : sequence of float, optional
        The voxel's sides, if they differ.
    tuning : str or mapping, optional
        The rule that chooses the regularization parameter: "discrepancy" (the default, ‖Am − d‖ = ‖n‖),
        `{"discrepancy": factor}`, "gcv", "cross-validation" or "l-curve".
    parameter : float, optional
        A fixed regularization parameter, in place of `tuning`.
    seed : int
        The seed of a method that draws random numbers.

    Returns
    -------
    Fit
        Check `reached`: if the rule found no parameter, `status` and `message` say why, and a warning is
        logged. `model` has the given shape, and `parameter` is μ or the count k, or None if none applies.
        `misfit_ratio` is `misfit`, ‖Am − d‖, over `noise_norm`, which GCV and cross-validation estimate.
        `estimates` holds other estimated values, such as GCV's `degrees_of_freedom`.
        `iterations` and the convergence `certificate` describe the final run. Each of the search's `trials`
        has a `parameter`, `misfit_ratio`, `iterations` and `score`. `cost` and `run_cost` count the `seconds`
        and the `products` with A or Aᵀ, with and without the search.

    Raises
    ------
    InputError
        An argument is not valid, or the rule does not suit the method.

    Examples
    --------
    >>> import numpy as np, tomoreg
    >>> A, d = np.eye(4), [2, 2, 2, 2]
    >>> fit = tomoreg.invert(A, d, "l2", shape=(2, 2), noise_norm=2, iterations="converged")
    >>> fit.reached, round(fit.parameter, 3), fit.model.round(3).tolist()
    (True, 1.0, [[1.0, 1.0], [1.0, 1.0]])
    >>> tomoreg.invert(A, d, "l2", shape=(2, 2), parameter=3).model.round(3).tolist()
    [[0.5, 0.5], [0.5, 0.5]]
    """
    solver = make_solver(method, options, iterations, tolerance, seed)
    rule = _rule(tuning, parameter, noise_norm, solver.method)
    if reason := unsuitability(rule, solver):
        raise InputError(f"{method if isinstance(method, str | Path) else type(method).__name__}: {reason}")
    # A user's dense matrix needs BLAS's threads; beside tomoreg's own they only get in the way.
    with serial_blas() if isinstance(A, Operator) else nullcontext():
        problem = make_problem(A, d, shape, 1.0 if noise_norm is None else noise_norm, spacing)
        data = Observations(np.arange(len(problem.data)), problem.data, None)
        begin = partial(LinearInversion, problem, _explicit(A), solver)
        noise = None if noise_norm is None else problem.noise_norm / math.sqrt(len(data))
        fit = choose(begin(data), rule, noise, partial(_folds, begin, data)).fit
    for warning in filter(None, [fit.message, *fit.warnings]):
        log.warning(warning)
    indicator = None if fit.indicator is None else fit.indicator.reshape(shape)
    return replace(fit, model=fit.model.reshape(shape), indicator=indicator)
