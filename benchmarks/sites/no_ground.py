"""Made-up surveys with no ground surface: station networks, and pairs of boreholes.

The true models have smooth anomalies and sharp bodies. Their times are computed on a finer grid.
"""

import numpy as np

from benchmarks.first_arrivals.lines import bent_rays
from tomoreg.physics.base import Physics
from tomoreg.physics.bent.site import survey_site
from tomoreg.physics.parameterization import Observations
from tomoreg.physics.sphere.grid import MapGrid
from tomoreg.physics.sphere.network import network_geometry
from tomoreg.physics.sphere.physics import GreatCircles

_STATIONS, _CELL_KM, _FINER = 80, 20, 4
_CORNERS = np.array([(40, 5), (47, 15)])  # latitude and longitude
_NOISE, _CLOCKS = 0.5, 0.5  # s
_APART, _DEEP = 20.0, 30.0  # m: the spacing and the depth of the two boreholes
_PICKING = 5e-5  # s: the error of a pick between them


def _physics(start: np.ndarray, end: np.ndarray, cell_km: float) -> GreatCircles:
    geometry = network_geometry(MapGrid.around(start, end, cell_km), start, end)
    return GreatCircles(geometry.dataset().assign_attrs(quantity="time", unit="s", scale=1.0), geometry.grid)


def made_up_network(seed: int) -> tuple[GreatCircles, Observations, np.ndarray]:
    """Returns the physics, the data and the true ln(velocity). Odd seeds have clock errors."""
    rng = np.random.default_rng(seed)
    stations = rng.uniform(*_CORNERS, (_STATIONS, 2))
    first, second = np.triu_indices(_STATIONS, 1)
    waves, phases = rng.normal(0, rng.uniform(0.5, 2), (2, 30)), rng.uniform(0, 2 * np.pi, 30)
    basins = list(zip(rng.uniform(*_CORNERS, (3, 2)), rng.uniform(0.4, 1.2, 3), strict=True))

    def log_velocity(physics: GreatCircles) -> np.ndarray:
        places = np.stack(physics.map_grid.cell_degrees, axis=-1)[:, :, None]
        inside = sum(np.linalg.norm(places - centre, axis=-1) < radius for centre, radius in basins)
        return np.log(3) + 0.01 * np.cos(places @ waves + phases).sum(axis=-1) - 0.12 * inside

    physics, fine = (_physics(stations[first], stations[second], _CELL_KM / n) for n in (1, _FINER))
    clocks = seed % 2 * rng.normal(0, _CLOCKS, _STATIONS)
    times = rng.normal(fine.predict(np.exp(log_velocity(fine))), _NOISE) + clocks[first] + clocks[second]
    times = np.maximum(times, physics.lengths / 6)  # the errors can exceed the time of a short path
    return physics, Observations(physics.rows, times, np.full(len(times), _NOISE)), log_velocity(physics)


def made_up_boreholes(seed: int) -> tuple[Physics, Observations, np.ndarray]:
    """Up to three discs, fast or slow, in ground that varies smoothly. Odd seeds have trigger errors."""
    rng, depths = np.random.default_rng(seed), np.linspace(1, _DEEP - 1, 20)
    shot, receiver = np.indices((len(depths),) * 2).reshape(2, -1)
    ends = [
        np.column_stack([x + 0 * z, 0 * z, -z]) for x, z in ((0, depths[shot]), (_APART, depths[receiver]))
    ]
    waves, phases = rng.normal(0, [[0.15], [0.4]], (2, 30)), rng.uniform(0, 2 * np.pi, 30)
    discs = rng.uniform((3, -_DEEP + 4, 2, -0.5), (_APART - 3, -4, 4, 0.5), (seed % 4, 4))

    def log_velocity(physics: Physics) -> np.ndarray:
        places = np.stack(np.meshgrid(*map(physics.grid.centres, (0, 2)), indexing="ij"), axis=-1)[:, None]
        bodies = sum(disc[3] * (np.linalg.norm(places - disc[:2], axis=-1) < disc[2]) for disc in discs)
        return np.log(2000) + 0.015 * np.cos(places @ waves + phases).sum(axis=-1) + bodies

    physics = bent_rays(survey_site(*ends, elevation=True))
    shape, box = (
        (_FINER * np.array(physics.grid.shape[::2])).tolist(),
        np.sort(physics.grid.box[::2]).tolist(),
    )
    fine = bent_rays(survey_site(*ends, elevation=True, shape=shape, box=box))
    triggers = seed % 2 * rng.normal(0, 2 * _PICKING, len(depths))
    times = rng.normal(fine.predict(np.exp(log_velocity(fine))), _PICKING) + triggers[shot]
    return physics, Observations(physics.rows, times, np.full(len(times), _PICKING)), log_velocity(physics)
