"""One inversion of a made-up 3D survey over a hill."""

import time

import numpy as np

from benchmarks.first_arrivals.lines import bent_rays
from tomoreg.fitting.driver import Inversion
from tomoreg.inversion import Solver
from tomoreg.methods.registry import make_method
from tomoreg.models.generated import checkerboard
from tomoreg.physics.bent.physics import BentRays
from tomoreg.physics.bent.site import survey_site
from tomoreg.physics.parameterization import Observations

# The numbers of cells along a side, of sources and of receivers.
# The first survey has a tenth of the second's cells and picks.
SIZES = {"tenth": (30, 16, 63), "volume": (64, 50, 200)}
COLUMNS = "site and times of all picks (s)", "steps", "inversion (s)"
_WIDTH, _DEPTH = 200.0, 80.0
_NOISE = 5e-4


def _on_hill(count: int, seed: int) -> np.ndarray:
    x, y = np.random.default_rng(seed).uniform(0, _WIDTH, (2, count))
    return np.column_stack([x, y, 6 * np.sin(np.pi * x / _WIDTH) * np.sin(np.pi * y / _WIDTH) - 6])


def survey(side: int, sources: int, receivers: int) -> tuple[BentRays, Observations]:
    ends = np.repeat(_on_hill(sources, 0), receivers, axis=0), np.tile(_on_hill(receivers, 1), (sources, 1))
    site = survey_site(*ends, elevation=True, shape=[side] * 3, box=[[0, _WIDTH], [0, _WIDTH], [-_DEPTH, 0]])
    physics = bent_rays(site)
    velocity = (800 + 30 * np.maximum(site.depth, 0)) * (1 + 0.1 * checkerboard(site.grid.shape, side // 4))
    times = physics.predict(velocity) + _NOISE * np.random.default_rng(2).standard_normal(len(ends[0]))
    return physics, Observations(np.arange(len(times)), times, np.full(len(times), _NOISE))


def measure(side: int, sources: int, receivers: int) -> list[str]:
    clock = [time.process_time()]
    physics, picks = survey(side, sources, receivers)
    clock.append(time.process_time())
    estimate = Inversion(physics, picks, Solver(make_method("laplacian"), None, 1e-3)).fit(1.0)
    clock.append(time.process_time())
    assert estimate.fit.reached, estimate.fit.message
    forward, inverse = np.diff(clock)
    return [f"{forward:.2g}", str(len(estimate.history) - 1), f"{inverse:.0f}"]
