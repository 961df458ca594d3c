"""Sources, receivers and wavelengths, with one row for each datum."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tomoreg.forward.symmetry import MATRICES, ORDER


@dataclass(frozen=True)
class Survey:
    source: np.ndarray
    receiver: np.ndarray
    wavelength: np.ndarray
    pair: np.ndarray  # rows that differ in wavelength alone share a number

    @classmethod
    def of(cls, store: Any) -> "Survey":
        """From the store of a survey, or of data."""
        return cls(*(store[name].values for name in ("source", "receiver", "wavelength", "pair")))

    def __len__(self) -> int:
        return len(self.wavelength)

    def __getitem__(self, rows: np.ndarray | slice) -> "Survey":
        return Survey(self.source[rows], self.receiver[rows], self.wavelength[rows], self.pair[rows])

    @property
    def length(self) -> np.ndarray:
        return np.linalg.norm(self.receiver - self.source, axis=1)


def random_pairs(count: int, seed: int) -> np.ndarray:
    """(count, 2, 3) points on the surface of [−1, 1]³, the two ends never on one face."""
    rng = np.random.default_rng(seed)
    pairs = np.empty((count, 2, 3))
    for pair in pairs:
        pair[:] = rng.uniform(-1, 1, (2, 3))
        for end, face in zip(pair, rng.choice(6, size=2, replace=False), strict=True):
            end[face // 2] = 1 if face % 2 else -1
    return pairs


def symmetric_survey(base_pairs: np.ndarray, wavelengths: list[float]) -> Survey:
    """Each base pair at each wavelength in its 48 images. The image varies fastest, then the wavelength."""
    base, wave, image = np.indices((len(base_pairs), len(wavelengths), ORDER)).reshape(3, -1)
    ends = np.einsum("gij,bej->bgei", MATRICES, base_pairs)[base, image]
    return Survey(ends[:, 0], ends[:, 1], np.asarray(wavelengths, dtype=float)[wave], base * ORDER + image)


def rows_around_hole(
    survey: Survey, remove_pairs: int, around: Sequence[float]
) -> tuple[np.ndarray, dict[str, Any]]:
    """The rows left once the pairs that pass nearest a point are gone, and the hole's centre and radius."""
    centre = np.array(around)
    ray = survey.receiver - survey.source
    along = np.clip(np.sum((centre - survey.source) * ray, axis=1) / np.sum(ray * ray, axis=1), 0, 1)
    distance = np.linalg.norm(survey.source + along[:, None] * ray - centre, axis=1)
    pairs, first_row = np.unique(survey.pair, return_index=True)
    removed = np.isin(survey.pair, pairs[np.argsort(distance[first_row], kind="stable")[:remove_pairs]])
    hole = {"hole_centre": centre.tolist(), "hole_radius": float(distance[removed].max(initial=0))}
    return np.flatnonzero(~removed), hole
