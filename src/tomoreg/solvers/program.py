"""A penalty for the primal-dual solver: R(x) = Σ g(K x), over unknowns that add up to the model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tomoreg.solvers.linear import IDENTITY, LinearMap
from tomoreg.solvers.penalties import Penalty


@dataclass(frozen=True)
class Unknown:
    """`to_model` is this unknown's share B of the model, with B Bᵀ = I, or None if it has none."""

    start: np.ndarray
    to_model: LinearMap | None = IDENTITY


@dataclass(frozen=True)
class Link:
    unknown: int
    map: LinearMap = IDENTITY
    norm: float = 1.0  # at least the map's


@dataclass(frozen=True)
class Term:
    """The penalty of the sum of its links."""

    penalty: Penalty
    links: Sequence[Link]

    def forward(self, x: Sequence[np.ndarray]) -> np.ndarray:
        first, *others = (link.map.forward(x[link.unknown]) for link in self.links)
        return sum(others, first)


@dataclass(frozen=True)
class Program:
    unknowns: Sequence[Unknown]
    terms: Sequence[Term]

    @property
    def is_direct(self) -> bool:
        """Whether R(x) = g(x), so that g's prox is R's own."""
        links = [link for term in self.terms for link in term.links]
        return len(self.unknowns) == len(links) == 1 and links[0].map is IDENTITY

    def link_norms(self) -> np.ndarray:
        """‖K‖ from each unknown (a column) to each term (a row)."""
        norms = np.zeros((len(self.terms), len(self.unknowns)))
        for row, term in zip(norms, self.terms, strict=True):
            for link in term.links:
                row[link.unknown] += link.norm
        return norms

    def model(self, x: Sequence[np.ndarray]) -> np.ndarray:
        first, *others = (
            u.to_model.forward(part) for u, part in zip(self.unknowns, x, strict=True) if u.to_model
        )
        return sum(others, first)

    def from_model(self, model: np.ndarray) -> list[np.ndarray]:
        """The adjoint of `model`."""
        return [u.to_model.adjoint(model) if u.to_model else np.zeros_like(u.start) for u in self.unknowns]

    def adjoint(self, duals: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Σ Kᵀp, for each unknown."""
        parts: list[list[np.ndarray]] = [[] for _ in self.unknowns]
        for term, dual in zip(self.terms, duals, strict=True):
            for link in term.links:
                parts[link.unknown].append(link.map.adjoint(dual))
        return [sum(others, first) for first, *others in parts]
