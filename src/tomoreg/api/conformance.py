"""The checks that every method has to pass, built-in or a user's, on a small problem with an awkward grid."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse.linalg import aslinearoperator

from tomoreg.api.arrays import invert, make_problem
from tomoreg.forward.grid import Grid
from tomoreg.forward.noise import draw_noise
from tomoreg.forward.sparse import kernel_matrix
from tomoreg.forward.survey import Survey, random_pairs
from tomoreg.methods.fit import Fit
from tomoreg.methods.method import Method, can_converge
from tomoreg.methods.problem import Problem
from tomoreg.methods.proximal import ProximalMethod
from tomoreg.methods.registry import make_method
from tomoreg.models.generated import salt_body, smooth_background
from tomoreg.own_files import blaming

_SHAPE = (11, 9, 10)
_RAYS = 400
_ITERATIONS = 150
_PROX_STEPS = np.geomspace(1e-4, 1e4, 17).tolist()
_PROX_SLACK = 0.005  # allows for a prox that iterates


def _distance(a: np.ndarray, b: np.ndarray) -> float:
    return float(np.linalg.norm(a.astype(float) - b) / np.linalg.norm(b.astype(float)))


def _prox_excess(method: ProximalMethod, problem: Problem, model: np.ndarray) -> float:
    """The largest fraction by which a nearby model beats the prox in the prox's own objective."""
    point = model + 0.3 * model.std() * np.random.default_rng(0).standard_normal(model.shape)

    def prox(step: float) -> np.ndarray:
        return problem.as_model(method.prox(problem, point.copy(), step), f"{type(method).__name__}.prox")

    shares = [0.0]
    for step in _PROX_STEPS:
        answer = prox(step)
        rivals = [
            answer + share * (other - answer)
            for other in (prox(step / 2), prox(step * 2))
            for share in (0.3, 1)
        ]
        own, *others = (
            step * float(method.value(problem, candidate.copy()))
            + float(np.sum((candidate - point) ** 2)) / 2
            for candidate in (answer, *rivals)
        )
        shares.append((own - min(others)) / (abs(own) or 1))
    return float(np.nanmax(shares))


def _checks(method: Method) -> Iterator[tuple[str, bool, str]]:
    """What is checked, whether it holds, and what was found."""
    pairs = random_pairs(_RAYS, seed=0)
    survey = Survey(pairs[:, 0], pairs[:, 1], np.full(_RAYS, 0.3), np.arange(_RAYS))
    matrix = kernel_matrix(Grid(_SHAPE), survey).toarray()
    truth = salt_body(_SHAPE, 0) + smooth_background(_SHAPE, 0, sigma=2.0)
    noise = draw_noise(matrix @ truth.ravel(), 0.1, 0)
    data, noise_norm = (matrix @ truth.ravel() + noise).astype(np.float32), float(np.linalg.norm(noise))
    # A whole-number parameter moves the misfit in jumps, which are large on so few data.
    is_count = method.parameter_name == "k"
    tolerance = 2e-2 if is_count else 1e-3

    def fit(operator: Any = matrix, scale: float = 1, iterations: int | str = _ITERATIONS) -> Fit:
        settings: dict[str, Any] = {"shape": _SHAPE, "iterations": iterations, "tolerance": tolerance}
        return invert(operator, scale * data, method, noise_norm=scale * noise_norm, **settings)

    def meets_target(result: Fit) -> tuple[bool, str]:
        ratio = np.linalg.norm(matrix @ result.model.ravel() - data) / noise_norm
        is_on_target = abs(ratio - 1) <= 1.01 * tolerance or not method.lands_on_target
        found = " ".join([result.message, *result.warnings]).strip()
        return result.reached and is_on_target, found or f"a misfit ratio of {ratio:.4f}"

    first = fit()
    yield (
        "meets the discrepancy target" if method.lands_on_target else "stops by its own rule",
        *meets_target(first),
    )
    if isinstance(method, ProximalMethod):
        excess = _prox_excess(
            method, make_problem(matrix.astype(float), data, _SHAPE, noise_norm), first.model
        )
        yield (
            "has a prox that minimizes step × value + half the squared distance",
            excess <= _PROX_SLACK,
            f"another model makes that sum {excess:.1%} smaller. Give `prox` and `value` of one penalty",
        )
    error = _distance(first.model, truth)
    yield "is nearer the true model than zero is", error < 1, f"an error of {error:.0%}"
    yield "gives the same model twice", np.array_equal(fit().model, first.model), "two different models"
    yield "works in float64", *meets_target(fit(matrix.astype(np.float64)))
    yield "works on a LinearOperator", *meets_target(fit(aslinearoperator(matrix)))
    for name, of_matrix, of_data in (("the data", 1e6, 1e6), ("the model", 1.0, 1e-6)):
        change = _distance(fit(of_matrix * matrix, of_data).model * (of_matrix / of_data), first.model)
        yield (
            f"does not depend on the units of {name}",
            change < (0.5 if is_count else 0.03),
            f"a change of {change:.1%}",
        )
    if can_converge(method):
        yield "converges on a matrix", *meets_target(fit(iterations="converged"))
        yield (
            "converges on a LinearOperator",
            *meets_target(fit(aslinearoperator(matrix), iterations="converged")),
        )


def check_method(method: str | Path | Method, options: Mapping[str, Any] | None = None) -> list[str]:
    """Run the checks that every built-in method passes.

    Parameters
    ----------
    method, options
        As in `invert`.

    Returns
    -------
    list of str
        It names the checks that passed.

    Raises
    ------
    AssertionError
        A check has failed.

    Examples
    --------
    >>> import tomoreg
    >>> tomoreg.check_method("l2")[0]
    'meets the discrepancy target'
    """
    chosen = method if isinstance(method, Method) else make_method(method, options)
    passed = []
    with blaming(method if isinstance(method, Path) else None):
        for check, holds, found in _checks(chosen):
            if not holds:
                raise AssertionError(f"{type(chosen).__name__} fails the check that it {check}: {found}")
            passed.append(check)
    return passed
