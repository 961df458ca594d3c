"""Methods that choose their own parameter, and so need no search."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from tomoreg.errors import MethodError
from tomoreg.methods.fit import Fit
from tomoreg.methods.method import Method
from tomoreg.methods.problem import Problem


@dataclass(frozen=True)
class Choice:
    """The result that a `SelfTuningMethod` returns from `choose`: the model and, optionally, the parameter
    that it chose, the iterations that it took, and any other numbers that it estimated from the data.

    Parameters
    ----------
    model : array
        Of the problem's shape.
    parameter : float, optional
        The value that the method chose, if it has one.
    iterations : int, optional
        The steps that it took. By default, all that it was allowed.
    estimates : mapping, optional
        Any other numbers that it took from the data, by name.

    Examples
    --------
    >>> import numpy as np, tomoreg
    >>> tomoreg.Choice(np.zeros((2, 2)), parameter=0.5, estimates={"length": 3.0}).parameter
    0.5
    """

    model: np.ndarray
    parameter: float | None = None
    iterations: int | None = None
    estimates: Mapping[str, float] = field(default_factory=dict)


class SelfTuningMethod(Method):
    """The base class of a method that chooses its own regularization parameter. A subclass defines
    `choose(problem, iterations)`, which returns a `Choice`. The method runs without a search, and is ranked
    with the others whatever its misfit.

    With `iterations: converged` it is allowed `max_iterations` steps. Under a tuning rule that is not given
    the noise level, `problem.noise_norm` is the estimate of generalized cross-validation for `lsqr`. With
    bent rays, `choose` is called once in each Gauss–Newton step.

    Examples
    --------
    >>> import numpy as np, tomoreg
    >>> class JamesStein(tomoreg.SelfTuningMethod):
    ...     def choose(self, problem, iterations):
    ...         kept = 1 - problem.noise_norm**2 / np.sum(problem.data**2)
    ...         return tomoreg.Choice(kept * problem.adjoint(problem.data), parameter=kept, iterations=1)
    >>> fit = tomoreg.invert(np.eye(4), [2, 2, 2, 2], JamesStein(), shape=(2, 2), noise_norm=2)
    >>> fit.reached, fit.parameter, fit.iterations
    (True, 0.75, 1)
    """

    lands_on_target: ClassVar[bool] = False

    @abstractmethod
    def choose(self, problem: Problem, iterations: int) -> Choice:
        """The model and what was chosen for it, in at most `iterations` steps."""

    def uses_projection(self, iterations: int | None) -> bool:
        return False

    def iterate(self, problem: Problem, iterations: int, tolerance: float) -> Fit:
        choice, origin = self.choose(problem, iterations), f"{type(self).__name__}.choose"
        if not isinstance(choice, Choice):
            raise MethodError(
                f"{origin} returned a {type(choice).__name__}. Return tomoreg.Choice(model, …)."
            )
        try:
            parameter = None if choice.parameter is None else _finite(choice.parameter)
            taken = iterations if choice.iterations is None else int(_finite(choice.iterations))
            estimates = {str(name): _finite(value) for name, value in choice.estimates.items()}
        except (TypeError, ValueError, AttributeError):
            raise MethodError(
                f"{origin}: its parameter, its iterations or an estimate is no finite number. "
                "Give single numbers, and the estimates as a dict."
            ) from None
        model = problem.as_model(choice.model, origin)
        ratio = problem.misfit_ratio(model)
        return Fit(model, parameter, ratio, "ok", taken, estimates=estimates)

    def converge(self, problem: Problem, tolerance: float) -> Fit:
        """It stops by its own rule, so it has no certificate to give."""
        return self.iterate(problem, self.max_iterations, tolerance)


def _finite(value: float) -> float:
    if not math.isfinite(number := float(value)):
        raise ValueError(value)
    return number
