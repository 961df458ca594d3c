"""Depths that are known from boreholes, as a condition on an interface's prior."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict, Field
from scipy import sparse

from tomoreg.errors import MethodError
from tomoreg.gaussian.mixed_model import Prior
from tomoreg.methods.bayesian import Terrain
from tomoreg.transforms.differences import cosine_transform, inverse_cosine_transform

MOST_INTERFACES = 3
_FARTHEST = 0.05  # of the grid's length: a borehole farther than this from every column is refused


class Borehole(BaseModel):
    """`x` and `y` are the survey's own coordinates, and `depth` is below the ground surface."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    x: float | None = None
    y: float | None = None
    depth: float = Field(gt=0)
    error: float = Field(gt=0)
    interface: int | None = Field(None, ge=1, le=MOST_INTERFACES)  # by default the deepest

    def column(self, terrain: Terrain) -> int:
        """The model's nearest column. On a section one coordinate will do, if it changes along the line."""
        given = {name: getattr(self, name) for name in terrain.places if getattr(self, name) is not None}
        places = np.reshape(
            [terrain.places[name] for name in given], (len(given), terrain.start[:, :, 0].size)
        )
        is_volume = terrain.start.shape[1] > 1
        if len(given) <= is_volume or not np.ptp(places, axis=1).any():
            needed = [name for name, own in terrain.places.items() if np.ptp(own)]
            raise MethodError(f"option boreholes: one has no position. Give its {' and '.join(needed)}.")
        distances = np.linalg.norm(places.T - list(given.values()), axis=1)
        if distances.min() > _FARTHEST * np.ptp(places, axis=1).max():
            place = ", ".join(f"{name} = {value:.10g}" for name, value in given.items())
            raise MethodError(
                f"option boreholes: the one at {place} lies {distances.min():.3g} outside the grid. "
                "Give its position in the survey's own coordinates."
            )
        return int(distances.argmin())


class Ties(NamedTuple):
    """Kriging, which takes any field of log depth through the boreholes (Matheron's rule).

    Applied to draws from the prior, and of the boreholes' errors, it gives draws from the conditional prior.
    """

    columns: np.ndarray
    logs: np.ndarray  # of the depths
    errors: np.ndarray  # of those logs
    weights: np.ndarray  # (column, borehole)

    @classmethod
    def of(
        cls, boreholes: Sequence[Borehole], terrain: Terrain, relief: Prior, mean_variance: float
    ) -> "Ties":
        assert relief.field
        shape, columns = relief.field.shape, np.array([each.column(terrain) for each in boreholes], int)
        covariance = np.zeros((np.prod(shape), len(columns)))
        for number, column in enumerate(columns):
            spike = cosine_transform((np.arange(len(covariance)) == column).reshape(shape).astype(float))
            along = inverse_cosine_transform(relief.field.spectrum * spike).ravel()
            covariance[:, number] = mean_variance + relief.variance * along
        depths = np.array([each.depth for each in boreholes])
        errors = np.array([each.error for each in boreholes]) / depths
        weights = covariance @ np.linalg.inv(covariance[columns] + np.diag(errors**2))
        return cls(columns, np.log(depths), errors, weights)

    def tied(self, logs: np.ndarray, misses: np.ndarray) -> np.ndarray:
        """`misses` are the boreholes' errors, in standard deviations."""
        return logs + self.weights @ (self.logs + self.errors * misses - logs[self.columns])

    def by_logs(self) -> sparse.csr_array:
        """The derivative of `tied`."""
        identity = sparse.eye_array(len(self.weights), format="csr")
        return sparse.csr_array(identity - sparse.csr_array(self.weights) @ identity[self.columns])
