"""One made-up line: 48 geophones and 13 shots, with eikonalfm's times on pixels of 0.125 m."""

from dataclasses import dataclass

import eikonalfm
import numpy as np
from scipy.ndimage import distance_transform_edt, map_coordinates

from benchmarks.first_arrivals.lines import Line
from benchmarks.sites.ground import KINDS, LENGTH, PIXEL, wave
from tomoreg.forward.grid import Grid
from tomoreg.physics.parameterization import Observations

_X, _Z = np.arange(-4, LENGTH + 4, PIXEL), np.arange(4, -40, -PIXEL)
_GEOPHONES, _SHOTS = np.arange(0, LENGTH + 1, 2), np.arange(-1, LENGTH + 2, 8)
_AIR = 0.9  # of the lowest velocity, so that rays avoid the air and the times stay smooth at the surface
_NEAR_A_RAY = 1e-4  # s
_TRIGGER = 1e-3  # s
_PEER_SETTINGS = (30, 0.2), (100, 0.1), (300, 0.5)  # pyGIMLi's lam and zWeight


@dataclass(frozen=True)
class MadeUpSite:
    line: Line
    velocity: np.ndarray  # on the pixels
    is_scored: np.ndarray  # the ground through which a detour would delay some pick by under 0.1 ms
    bedrock: np.ndarray | None

    @classmethod
    def draw(cls, kind: str, seed: int) -> "MadeUpSite":
        """Of two consecutive seeds of a kind, one has trigger errors."""
        number = list(KINDS).index(kind)
        rng = np.random.default_rng([number, seed])
        sensors = np.append(_SHOTS, _GEOPHONES)
        heights = PIXEL * np.round(rng.uniform(0, 3) * wave(rng, sensors, 70, 200) / PIXEL)
        depth = np.interp(_X, np.sort(sensors), heights[np.argsort(sensors)])[:, None] - _Z
        velocity, bedrock = KINDS[kind](rng, _X[:, None], np.maximum(depth, 0))
        marched = np.where(depth > -PIXEL, velocity, _AIR * velocity.min())
        nodes = np.rint(np.column_stack([sensors - _X[0], _Z[0] - heights]) / PIXEL).astype(int)
        steps = PIXEL, PIXEL
        fields = [
            eikonalfm.distance(marched.shape, steps, node, indexing="ij")
            * eikonalfm.factored_fast_marching(marched, node, steps, 2)
            for node in nodes
        ]
        shot, geophone = np.mgrid[: len(_SHOTS), len(_SHOTS) : len(sensors)].reshape(2, -1)
        times, is_scored = np.zeros(len(shot)), np.zeros(depth.shape, bool)
        for row, (first, last) in enumerate(zip(shot, geophone, strict=True)):
            through = fields[first] + fields[last]
            times[row] = fields[first][tuple(nodes[last])]
            is_scored |= through <= through.min() + _NEAR_A_RAY
        errors = np.hypot(rng.uniform(2e-4, 5e-4), rng.uniform(0, 0.01) * times)
        times = rng.normal(times, errors) + (number + seed) % 2 * rng.normal(0, _TRIGGER, len(_SHOTS))[shot]
        points, kept = np.column_stack([sensors, 0 * sensors, heights]), times > 0
        picks = Observations(np.arange(kept.sum()), times[kept], errors[kept])
        line = Line(f"{kind} {seed}", points[shot[kept]], points[geophone[kept]], picks)
        return cls(line, velocity, is_scored & (depth >= 0), bedrock)

    @property
    def pixels(self) -> np.ndarray:
        """The x and z of the scored pixels."""
        return np.array(np.meshgrid(_X, _Z, indexing="ij"))[:, self.is_scored]

    def at_pixels(self, field: np.ndarray, grid: Grid) -> np.ndarray:
        """A field on the grid, interpolated. The air takes the value of the nearest ground."""
        nearest = distance_transform_edt(np.isnan(field[:, 0]), return_distances=False, return_indices=True)
        places = [
            (at - grid.centres(axis)[0]) / grid.step[axis]
            for at, axis in zip(self.pixels, (0, 2), strict=True)
        ]
        return map_coordinates(field[:, 0][tuple(nearest)], places, order=1, mode="nearest")

    def on_cells(self, grid: Grid) -> np.ndarray:
        """The true ln(velocity) at the cells' centres."""
        places = np.meshgrid(
            (grid.centres(0) - _X[0]) / PIXEL, (_Z[0] - grid.centres(2)) / PIXEL, indexing="ij"
        )
        return map_coordinates(np.log(self.velocity), places, order=1, mode="nearest")[:, None]

    def error(self, log_velocity: np.ndarray) -> float:
        """The RMS of ln(v / v_true), from the values at the scored pixels."""
        return float(np.sqrt(np.mean((log_velocity - np.log(self.velocity[self.is_scored])) ** 2)))

    def bedrock_at(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, _X, self.bedrock)

    def peer_error(self) -> float:
        """pyGIMLi's least error over `_PEER_SETTINGS`, so pyGIMLi is tuned against the true model."""
        runs = (self.line.peer_at(self.pixels.T, *settings) for settings in _PEER_SETTINGS)
        return min(self.error(np.log(velocity)) for velocity in runs)
