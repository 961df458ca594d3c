"""All that a method may know: the operator, the data and the size of the noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from tomoreg.errors import MethodError
from tomoreg.native.vectors import norm
from tomoreg.solvers.conjugate_gradients import conjugate_gradients, fixed_damping
from tomoreg.solvers.linear import LinearMap, as_map, gram_norm
from tomoreg.solvers.projection import Projection
from tomoreg.solvers.steps import Step, run
from tomoreg.solvers.uneven_coverage import UnevenCoverage

State = TypeVar("State")

_LEAST_SQUARES_ITERATIONS = 1000


class WarmStart:
    """What one solve leaves for the next, on a problem that differs little: one value of each type."""

    def __init__(self) -> None:
        self._states: dict[type, Any] = {}

    def get(self, kind: type[State]) -> State | None:
        return self._states.get(kind)

    def keep(self, state: object) -> None:
        self._states[type(state)] = state

    def copy(self) -> "WarmStart":
        other = WarmStart()
        other._states = dict(self._states)
        return other


@dataclass
class Problem:
    """Models are arrays of `shape`, of the same type as `data`. Methods receive a Problem and never make one.

    Stable for users' methods: data, noise_norm, shape, spacing, seed, forward, adjoint, gram_norm and
    amplitude. `noise_norm` is the target misfit: ‖n‖ under the discrepancy principle, and about the run's
    own misfit under the rules that are not given the noise level.
    """

    matrix: Any  # a LinearOperator
    data: np.ndarray
    noise_norm: float
    shape: tuple[int, ...]
    spacing: tuple[float, ...] = (1.0, 1.0, 1.0)

    # What the caller may know already.
    known_gram_norm: float | None = None
    known_amplitude: float | None = None
    known_to_fit: bool = False  # some model meets the target
    make_projection: Callable[["Problem"], Projection | None] = lambda problem: None
    preconditioners: UnevenCoverage | None = None
    # The source-receiver pair of each datum. Any rows beyond these only damp a Gauss–Newton step.
    pair: np.ndarray | None = None
    warm_start: WarmStart = field(default_factory=WarmStart)
    seed: int = 0  # for a method that draws random numbers

    _cache: dict[Any, Any] = field(default_factory=dict, init=False)  # so that a changed copy starts anew

    def forward(self, model: np.ndarray) -> np.ndarray:
        """A m."""
        return self.operator.forward(model)

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        """Aᵀ d, in the model's shape."""
        return self.operator.adjoint(data)

    @cached_property
    def gram_norm(self) -> float:
        """‖AᵀA‖."""
        return self.known_gram_norm or self.shared("gram_norm", lambda: gram_norm(self.operator, self.data))

    @cached_property
    def amplitude(self) -> float:
        """The size of the model's anomalies, judged from the data alone, in the model's units."""
        if self.known_amplitude:
            return self.known_amplitude
        rough = self.least_squares.model
        return float(np.quantile(np.abs(rough - np.median(rough)), 0.99) or np.abs(rough).max()) or 1.0

    @cached_property
    def operator(self) -> LinearMap:
        return as_map(self.matrix, self.shape)

    @cached_property
    def least_squares(self) -> Step:
        """Undamped conjugate gradients, stopped as soon as they fit the data or can fit them no better."""
        steps = conjugate_gradients(self.operator, self.data, fixed_damping(np.zeros_like), self.zeros())
        misfits = [math.inf] * 20

        def done(step: Step) -> bool:
            misfits.append(step.misfit)
            return step.misfit <= self.noise_norm or step.misfit > (1 - 1e-5) * misfits[-20]

        return run(steps, _LEAST_SQUARES_ITERATIONS, done).last

    @cached_property
    def closest_fit(self) -> float:
        """The least misfit ratio of any model, if that is above 1; else some ratio of at most 1."""
        ratio = 1.0 if self.known_to_fit else self.least_squares.misfit / self.noise_norm
        if ratio > 1 and (projection := self.projection()) and projection.is_exact:
            return min(ratio, projection.least_misfit() / self.noise_norm)
        return ratio

    @cached_property
    def noise_pull(self) -> float:
        """The typical entry of Aᵀn, which a sparse penalty's weight has to resist."""
        noise = np.random.default_rng(0).standard_normal(self.data.size).astype(self.data.dtype)
        return norm(self.adjoint(noise)) / norm(noise) * self.noise_norm / math.sqrt(math.prod(self.shape))

    def changed(self, **changes: Any) -> "Problem":
        """A problem of the same operator, which keeps what has been worked out from that alone."""
        other = replace(self, **changes)
        other._cache = self._cache
        return other

    def perturbed(self, change: np.ndarray) -> "Problem":
        """The problem with `change` added to its data. It keeps the amplitude and the warm start."""
        amplitude = vars(self).get("amplitude", self.known_amplitude)  # if any method has asked for it
        return self.changed(
            data=self.data + change, known_amplitude=amplitude, warm_start=self.warm_start.copy()
        )

    def zeros(self) -> np.ndarray:
        return np.zeros(self.shape, self.data.dtype)

    def misfit_ratio(self, model: np.ndarray) -> float:
        return norm(self.forward(model) - self.data) / self.noise_norm

    def projection(self) -> Projection | None:
        """The projection onto the models that fit the data, if the eigendecomposition of A Aᵀ is known."""
        return self.make_projection(self)

    def as_model(self, values: object, origin: str) -> np.ndarray:
        """What the function `origin` of a user's method returned, in this problem's shape and type."""
        if not isinstance(values, np.ndarray) or values.shape not in (self.shape, (math.prod(self.shape),)):
            found = f"shape {values.shape}" if isinstance(values, np.ndarray) else type(values).__name__
            raise MethodError(f"{origin} returned {found}. Return an array of shape {self.shape}.")
        return values.astype(self.data.dtype).reshape(self.shape)

    def shared(self, key: Any, build: Callable[[], Any]) -> Any:
        """Something that depends on the operator and the grid alone, built once."""
        if key not in self._cache:
            self._cache[key] = build()
        return self._cache[key]
