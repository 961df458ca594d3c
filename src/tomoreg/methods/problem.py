"""All that a method may know: the operator, the data and the size of the noise."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tomoreg.native.vectors import norm
from tomoreg.solvers.conjugate_gradients import conjugate_gradients, fixed_damping
from tomoreg.solvers.linear import LinearMap, gram_norm
from tomoreg.solvers.projection import DataProjection, Eigenbasis
from tomoreg.solvers.steps import Step, run

_PILOT_ITERATIONS = 1000


@dataclass(frozen=True)
class Algebra:
    """The eigendecomposition of an operator whose `rows` (None for all) are the problem's."""

    whole: Any
    basis: Eigenbasis
    rows: np.ndarray | None = None


def _as_map(operator: Any, shape: tuple[int, ...]) -> LinearMap:
    return LinearMap(
        lambda model: np.asarray(operator.matvec(model.ravel()), dtype=model.dtype),
        lambda data: np.asarray(operator.rmatvec(data), dtype=data.dtype).reshape(shape),
    )


@dataclass
class Problem:
    """Models are arrays of `shape`, of the same type as `data`. Methods receive a Problem and never make one.

    Stable for users' methods: data, noise_norm, shape, spacing, forward, adjoint, gram_norm and amplitude.

    Problems that differ little, solved one after another by one method, may share a `memory`. Each
    solve then starts where the last one ended. The owner may set these entries:

    - "amplitude";
    - "reachable", if the target is known to be within reach;
    - "data_rows", if only the first so many rows are data;
    - "gram_bound", a diagonal in the model's shape that is no less than AᵀA;
    - "laplacian_preconditioner", a function of μ that serves these rows better than cosines do.
    """

    _matrix: Any
    data: np.ndarray
    noise_norm: float
    shape: tuple[int, ...]
    spacing: tuple[float, ...] = (1.0, 1.0, 1.0)
    _gram_norm: float | None = None
    _find_algebra: Callable[[], Algebra | None] = lambda: None
    _cache: dict[Any, Any] = field(default_factory=dict, init=False)  # so that a changed copy starts anew
    memory: dict[str, Any] | None = None

    def forward(self, model: np.ndarray) -> np.ndarray:
        """A m."""
        return self.operator.forward(model)

    def adjoint(self, data: np.ndarray) -> np.ndarray:
        """Aᵀ d, in the model's shape."""
        return self.operator.adjoint(data)

    @cached_property
    def gram_norm(self) -> float:
        """‖AᵀA‖."""
        return self._gram_norm or gram_norm(self.operator, self.data)

    @cached_property
    def amplitude(self) -> float:
        """The size of the model's anomalies, judged from the data alone, in the model's units."""
        if known := self.recall("amplitude"):
            return float(known)
        rough = self.pilot.model
        return float(np.quantile(np.abs(rough - np.median(rough)), 0.99) or np.abs(rough).max()) or 1.0

    @cached_property
    def operator(self) -> LinearMap:
        return _as_map(self._matrix, self.shape)

    @cached_property
    def _algebra(self) -> Algebra | None:
        return self._find_algebra()

    @cached_property
    def pilot(self) -> Step:
        """Undamped conjugate gradients, stopped as soon as they fit the data or can fit them no better."""
        steps = conjugate_gradients(self.operator, self.data, fixed_damping(np.zeros_like), self.zeros())
        misfits = [math.inf] * 20

        def done(step: Step) -> bool:
            misfits.append(step.misfit)
            return step.misfit <= self.noise_norm or step.misfit > (1 - 1e-5) * misfits[-20]

        return run(steps, _PILOT_ITERATIONS, done).last

    @cached_property
    def closest_fit(self) -> float:
        """The least misfit ratio within reach if that is above 1; else some ratio of at most 1."""
        if self.recall("reachable"):
            return 1.0
        ratio = self.pilot.misfit / self.noise_norm
        projection = self.projection() if ratio > 1 else None
        return (
            min(ratio, projection.least_misfit() / self.noise_norm)
            if projection and projection.is_exact
            else ratio
        )

    @cached_property
    def noise_pull(self) -> float:
        """The typical entry of Aᵀn, which a sparse penalty's weight has to resist."""
        noise = np.random.default_rng(0).standard_normal(self.data.size).astype(self.data.dtype)
        return norm(self.adjoint(noise)) / norm(noise) * self.noise_norm / math.sqrt(math.prod(self.shape))

    def zeros(self) -> np.ndarray:
        return np.zeros(self.shape, self.data.dtype)

    def misfit_ratio(self, model: np.ndarray) -> float:
        return norm(self.forward(model) - self.data) / self.noise_norm

    def projection(self) -> DataProjection | None:
        if self._algebra is None:
            return None
        whole = _as_map(self._algebra.whole, self.shape)
        return DataProjection(whole, self._algebra.basis, self.data, self.noise_norm, self._algebra.rows)

    def recall(self, name: str, default: Any = None) -> Any:
        return (self.memory or {}).get(name, default)

    def remember(self, **entries: Any) -> None:
        if self.memory is not None:
            self.memory.update(entries)

    def shared(self, key: Any, build: Callable[[], Any]) -> Any:
        """Something that every trial of a search needs, built once."""
        if key not in self._cache:
            self._cache[key] = build()
        return self._cache[key]
