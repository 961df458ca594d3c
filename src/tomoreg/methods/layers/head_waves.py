"""Flat layers whose head waves arrive when those of a smooth model do: the first guess of `layers`."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

_OFFSETS = 60
_LEAST_JUMP = 0.1  # in the log of the velocity
_SPREADS = (0.02, 0.3), (0.05, 0.6), (0.15, 0.8)  # of the longest offset: the first and last crossover tried


class FlatLayers(NamedTuple):
    velocities: np.ndarray
    depths: np.ndarray  # of the interfaces

    def times(self, offsets: np.ndarray) -> np.ndarray:
        """The first arrivals, for velocities that rise with depth."""
        slowness, thickness = 1 / self.velocities, np.diff(self.depths, prepend=0)
        delays = 2 * np.sqrt(np.maximum(slowness[:-1] ** 2 - slowness[:, None] ** 2, 0)) @ thickness
        return (offsets[:, None] * slowness + delays).min(axis=1)


def fitted_layers(smooth: FlatLayers, longest_offset: float, count: int) -> FlatLayers:
    """`count` interfaces, from a model of many thin layers."""
    offsets = longest_offset * np.linspace(0.1, 1, _OFFSETS) ** 2
    times = smooth.times(offsets)

    def layers(logs: np.ndarray) -> FlatLayers:
        rises = np.append(0, _LEAST_JUMP + np.exp(logs[1 : count + 1]))
        return FlatLayers(np.exp(logs[0] + np.cumsum(rises)), np.cumsum(np.exp(logs[count + 1 :])))

    def from_crossovers(first: float, last: float) -> tuple[float, FlatLayers]:
        crossovers = longest_offset * np.geomspace(first, last, count + 2)[1:-1]
        top, bottom = offsets[0] / times[0], (offsets[-1] - offsets[-2]) / (times[-1] - times[-2])
        rise = max(np.log(bottom / top) / count - _LEAST_JUMP, _LEAST_JUMP)
        guess = np.log([top, *[rise] * count, *np.diff(crossovers, prepend=0) / 3])
        found = least_squares(
            lambda logs: np.append(
                (layers(logs).times(offsets) - times) / times.mean(), 0.01 * (logs - guess)
            ),
            guess,
        )
        return found.cost, layers(found.x)

    return min((from_crossovers(*spread) for spread in _SPREADS), key=lambda found: found[0])[1]
