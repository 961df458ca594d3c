"""What a method is: its options, and a way to solve for one value of its parameter."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from tomoreg.errors import InputError
from tomoreg.methods.fit import Fit, certified, fit_of
from tomoreg.methods.problem import Problem
from tomoreg.methods.search import Search
from tomoreg.solvers.penalties import Box
from tomoreg.solvers.steps import Run, Step

NO_CERTIFICATE = (
    "the method '{name}' has no certificate of convergence, so it cannot run with `iterations: converged`. "
    "Give it a number of iterations, or derive it from tomoreg.ProximalMethod."
)
_WITHOUT_A_VALUE = " A denoiser has no value: derive its method from tomoreg.Method, and give `solve`."


class Method(BaseModel):
    """The base class of every regularization method. A subclass defines `solve(problem, mu, iterations)`,
    which returns the model for one value of the regularization parameter μ, and tomoreg searches for μ.
    Annotated class attributes become options that a config can set.

    `solve` and `first_guess` are stable. The other members serve the built-in methods, and may change.

    Parameters
    ----------
    precision : float
        A converged run stops when its certificate, the relative error in the conditions for a minimum,
        falls below this.
    max_iterations : int
        The number of iterations after which a converged run gives up.

    Examples
    --------
    >>> import numpy as np, tomoreg
    >>> class Landweber(tomoreg.Method):
    ...     def solve(self, problem, mu, iterations):
    ...         model = np.zeros(problem.shape)
    ...         for _ in range(iterations):
    ...             descent = problem.adjoint(problem.data - problem.forward(model)) - mu * model
    ...             model += descent / (problem.gram_norm + mu)
    ...         return model
    >>> fit = tomoreg.invert(np.eye(4), [2, 2, 2, 2], Landweber(), shape=(2, 2), noise_norm=2)
    >>> fit.model.round(1).tolist()
    [[1.0, 1.0], [1.0, 1.0]]
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
    parameter_name: ClassVar[str] = "mu"  # or "k" or "iterations", where the parameter is an integer
    lands_on_target: ClassVar[bool] = True  # False where the method has its own rule for when to stop
    needs_ground: ClassVar[bool] = False  # whether it is only for surveys on a ground surface

    precision: float = Field(1e-3, gt=0, lt=1)
    max_iterations: int = Field(20_000, ge=1)

    def __new__(cls, /, *_: Any, **__: Any) -> Self:
        """Python's own refusal of an abstract class does not say what to do."""
        if lack := what_is_missing(cls):
            raise InputError(lack)
        return super().__new__(cls)

    def solve(self, problem: Problem, mu: float, iterations: int, /) -> np.ndarray | Run:
        """The model after `iterations` steps from zero. A larger μ has to mean a stronger penalty.

        A run that diverges may return NaN. The search then avoids that μ.
        """
        raise NotImplementedError

    def first_guess(self, problem: Problem) -> float:
        """Where the search for the parameter starts. It may be up to 14 orders of magnitude off."""
        return 2 * problem.noise_pull

    def iterate(self, problem: Problem, iterations: int, tolerance: float) -> Fit:
        """The run of `iterations` steps whose misfit meets the target."""
        solve = partial(self._counted_run, problem)
        return self._search(problem, tolerance).with_iterations(solve, iterations)

    def converge(self, problem: Problem, tolerance: float) -> Fit:
        """The solution whose misfit meets the target, with a certificate of convergence."""
        fit = self._search(problem, tolerance).run(partial(self.converged_run, problem))
        return certified(fit, self.precision, self.certificate_kind())

    def run_at(self, problem: Problem, parameter: float, iterations: int | None) -> Fit:
        """One run with this parameter, whatever its misfit. With no `iterations`, it runs to convergence."""
        if iterations is None:
            fit = fit_of(problem, self.converged_run(problem, parameter), parameter, "ok", [])
            return certified(fit, self.precision, self.certificate_kind())
        fit = fit_of(problem, self._counted_run(problem, parameter, iterations), parameter, "ok", [])
        return replace(fit, iterations=iterations, certificate=None)

    def converged_run(self, problem: Problem, parameter: float, /) -> Run:
        """Iterate until the certificate meets `precision`, from `problem.warm_start` if that has a state."""
        raise InputError(NO_CERTIFICATE.format(name=type(self).__name__))

    def certificate_kind(self) -> str:
        return "optimality residual"

    def penalty_size(self, problem: Problem, fit: Fit) -> float:
        """The model's size as the penalty measures it: the L-curve's second axis."""
        return math.nan

    def is_continuous(self) -> bool:
        """Whether a small change of the data changes the model a little, as GCV assumes."""
        return True

    def largest_count(self, problem: Problem) -> int | None:
        """The largest value of the parameter, if that is an integer such as k."""
        return None

    def free_models(self, problem: Problem) -> list[np.ndarray]:
        """A basis of the penalty's null space. If a model in it fits, no parameter can meet the target."""
        return []

    def bounding_box(self) -> Box | None:
        """The bounds on the model's values."""
        return None

    def idle_options(self, iterations: int | None) -> dict[str, str]:
        """The options with no effect at these `iterations` (None: converged), and the mode each is for."""
        names = [] if iterations is None else ["precision", "max_iterations"]
        return dict.fromkeys(names, "`iterations: converged`")

    def uses_projection(self, iterations: int | None) -> bool:
        """Whether the solver calls `problem.projection`, for which a study stores its operator's spectrum."""
        return iterations is None

    def _counted_run(self, problem: Problem, parameter: float, iterations: int) -> Run:
        result = self.solve(problem, parameter, iterations)
        if isinstance(result, Run):
            return result
        return Run(Step(problem.as_model(result, f"{type(self).__name__}.solve"), np.nan, np.nan))

    def _search(self, problem: Problem, tolerance: float) -> Search:
        return Search(problem, tolerance, self.first_guess, self.largest_count(problem))


def what_is_missing(kind: type[Method]) -> str:
    if not (missing := sorted(kind.__abstractmethods__, reverse=True)):
        return ""
    hint = _WITHOUT_A_VALUE if missing == ["value"] else ""
    return f"the class {kind.__name__} lacks {' and '.join(missing)}. Define what is missing.{hint}"


def can_converge(method: Method) -> bool:
    kind = type(method)
    return kind.converge is not Method.converge or kind.converged_run is not Method.converged_run


def has_penalty(method: Method) -> bool:
    return type(method).penalty_size is not Method.penalty_size


def within_bounds(method: Method, model: np.ndarray) -> np.ndarray:
    """The model clipped to the method's bounds, which a solver meets only in the limit."""
    box = method.bounding_box()
    return box.prox(model, 0) if box else model
