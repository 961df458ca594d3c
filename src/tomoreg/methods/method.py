"""What a method is: options, a way to solve for one parameter, and the search around it."""

import dataclasses
import math
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from tomoreg.discrepancy import TYPICAL_SLOPE, Outcome, Trial, search
from tomoreg.errors import InputError
from tomoreg.methods.fit import Fit
from tomoreg.methods.pilots import FEWEST_STEPS, PilotedSearch
from tomoreg.methods.problem import Problem
from tomoreg.solvers.penalties import Box
from tomoreg.solvers.steps import Run, Step, Stepper

_SHORT_RUNS_FROM = 400  # iterations: without a stepper, runs a tenth as long find the first guess
_SHORT_RUN_TOLERANCE = 0.005


def fit_of(problem: Problem, run: Run, parameter: float | None, status: str, trials: list[Trial]) -> Fit:
    history = np.array(run.history, dtype=float).reshape(-1, 3) / (problem.noise_norm, 1, 1)
    model = run.last.model.astype(problem.data.dtype, copy=False)
    return Fit(
        model, parameter, problem.misfit_ratio(model), status, len(history), trials=trials, history=history
    )


def _remember(problem: Problem, found: Outcome[Run]) -> None:
    if found.status in ("ok", "missed"):  # the others end at an extreme, from which no search should start
        problem.remember(search=(found.chosen.parameter, found.slope))


class Method(BaseModel):
    """Subclass it and give `solve`. Annotated class attributes are the method's options.

    Stable for users' methods: `solve` and `first_guess`.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
    parameter_name: ClassVar[str] = "mu"

    # These two bear on `iterations: converged` alone.
    precision: float = Field(1e-3, gt=0, lt=1)
    max_iterations: int = Field(20_000, ge=1)

    def solve(self, problem: Problem, mu: float, iterations: int, /) -> np.ndarray | Run:
        """The model after `iterations` steps from zero. A larger μ has to mean a stronger penalty."""
        raise NotImplementedError

    def first_guess(self, problem: Problem) -> float:
        """Where the search starts. It finds its way from 14 orders of magnitude away."""
        return 2 * problem.noise_pull

    def converge(self, problem: Problem, tolerance: float) -> Fit:
        raise InputError(NO_CERTIFICATE.format(name=type(self).__name__))

    @classmethod
    def missing_parts(cls) -> list[str]:
        return ["solve"] if cls.solve is Method.solve else []

    def can_converge(self) -> bool:
        return type(self).converge is not Method.converge

    def largest_count(self, problem: Problem) -> int | None:
        """For a method whose parameter is a count k, the largest."""
        return None

    def free_models(self, problem: Problem) -> list[np.ndarray]:
        """A basis of the models that cost nothing. If one of those fits, no parameter can meet the target."""
        return []

    def bounding_box(self) -> Box | None:
        """The bounds on the model's values."""
        return None

    def clip(self, model: np.ndarray) -> np.ndarray:
        """The model within the method's bounds, which a solver meets only in the limit."""
        box = self.bounding_box()
        return box.prox(model, 0) if box else model

    def idle_options(self, iterations: int | None) -> dict[str, str]:
        """The options that do nothing in this mode, each with the mode that it is for. None is converged."""
        names = [] if iterations is None else ["precision", "max_iterations"]
        return dict.fromkeys(names, "`iterations: converged`")

    def idle_warnings(self, iterations: int | None) -> list[str]:
        return [
            f"the option {name} has no effect here: it is for {mode}. Remove it, or change the mode."
            for name, mode in self.idle_options(iterations).items()
            if getattr(self, name) != type(self).model_fields[name].default
        ]

    def step_cost(self) -> float:
        """The time of an iteration, in those of `l2`, for a scheduler."""
        return 1.0

    def modules(self) -> list[str]:
        """Modules loaded on demand, whose source bears on this method's results."""
        return []

    def uses_algebra(self, iterations: int | None) -> bool:
        """Whether the spectrum of the operator bears on this method's results. None is converged."""
        return iterations is None

    def _start(self, problem: Problem) -> tuple[float, float]:
        """The search's first parameter, and the slope that it assumes."""
        return problem.recall("search") or (self.first_guess(problem), TYPICAL_SLOPE)

    def stepper(self, problem: Problem) -> Stepper | None:
        """What `solve` does, step by step, if a run's first steps tell where its misfit will end.

        Those of the Laplacian, TV and ℓ1 tell so little that pilots cost as many steps as they save.
        """
        return None

    def iterate(self, problem: Problem, iterations: int, tolerance: float) -> Fit:
        found = self._search(problem, iterations, tolerance)
        _remember(problem, found)
        fit = fit_of(problem, found.solution, found.chosen.parameter, found.status, found.trials)
        return dataclasses.replace(fit, iterations=iterations)

    def _search(self, problem: Problem, iterations: int, tolerance: float) -> Outcome[Run]:
        """Pilots first, where they pay, and then whole runs."""
        (guess, slope), largest_count = self._start(problem), self.largest_count(problem)
        if iterations >= FEWEST_STEPS and (stepper := self.stepper(problem)):
            return PilotedSearch(problem, stepper, iterations, tolerance, largest_count).run(guess, slope)
        earlier: list[Trial] = []
        if iterations >= _SHORT_RUNS_FROM and not problem.recall("search"):
            short_run = self._solver(problem, iterations // 10)
            rough = search(short_run, guess, max(tolerance, _SHORT_RUN_TOLERANCE), largest_count)
            earlier = rough.trials
            if rough.status == "ok":
                slope, (parameter, ratio, _) = rough.slope, rough.chosen
                guess = parameter * ratio ** ((1 if largest_count else -1) / slope)
        found = search(self._solver(problem, iterations), guess, tolerance, largest_count, slope)
        return dataclasses.replace(found, trials=earlier + found.trials)

    def _solver(self, problem: Problem, iterations: int) -> Callable[[float], tuple[Run, float, int]]:
        def trial(parameter: float) -> tuple[Run, float, int]:
            result = self.solve(problem, parameter, iterations)
            run = (
                result
                if isinstance(result, Run)
                else Run(Step(self.checked(problem, result, "solve"), math.nan, math.nan))
            )
            return run, problem.misfit_ratio(run.last.model), iterations

        return trial

    def checked(self, problem: Problem, model: object, origin: str) -> np.ndarray:
        if not isinstance(model, np.ndarray) or model.shape not in (
            problem.shape,
            (math.prod(problem.shape),),
        ):
            found = f"shape {model.shape}" if isinstance(model, np.ndarray) else type(model).__name__
            raise InputError(
                f"{type(self).__name__}.{origin} returned {found}. Return an array of shape {problem.shape}."
            )
        return model.astype(problem.data.dtype).reshape(problem.shape)

    def settle(
        self,
        problem: Problem,
        tolerance: float,
        solve: Callable[[float], Run],
        kind: str,
        guess: float | None = None,
    ) -> Fit:
        """The search, for a `solve` that runs until its certificate holds."""

        def trial(parameter: float) -> tuple[Run, float, int]:
            run = solve(parameter)
            return run, problem.misfit_ratio(run.last.model), len(run.history)

        first, slope = (guess, TYPICAL_SLOPE) if guess else self._start(problem)
        found = search(trial, first, tolerance, self.largest_count(problem), slope)
        _remember(problem, found)
        fit = fit_of(problem, found.solution, found.chosen.parameter, found.status, found.trials)
        return self.certified(fit, found.solution.last.certificate, kind)

    def certified(self, fit: Fit, certificate: float, kind: str) -> Fit:
        status = fit.status if certificate <= self.precision else "not-converged"
        return dataclasses.replace(fit, status=status, certificate=certificate, certificate_kind=kind)


NO_CERTIFICATE = (
    "the method '{name}' has no certificate of convergence, so it cannot run with `iterations: converged`. "
    "Give it a number of iterations, or derive it from tomoreg.ProximalMethod."
)
