"""How often a test tells apart two methods that are equally good, on made-up lines with trigger errors.

The methods are `l2` from two starting models that are mirror images. Each line has random shot positions.
"""

from functools import partial

import numpy as np

from benchmarks.first_arrivals.lines import FOLDS, bent_rays
from benchmarks.table import heading, row
from tomoreg.analysis.statistics import paired_test
from tomoreg.fitting.cross_validation import Folds
from tomoreg.fitting.driver import Inversion
from tomoreg.fitting.error_estimate import estimated_errors
from tomoreg.folds import assign_folds, jackknife, typical_size
from tomoreg.inversion import Solver
from tomoreg.methods.registry import make_method
from tomoreg.physics.bent.physics import BentRays
from tomoreg.physics.bent.site import survey_site
from tomoreg.physics.parameterization import Observations

_LINES, _SHOTS, _ALPHA = 200, 13, 0.05
_NOISE, _TRIGGER = 5e-4, 1e-3  # s
_TILT = 0.1  # of the velocity, at the ends of the line


def _line(rng: np.random.Generator) -> BentRays:
    shot, geophone = (x.ravel() for x in np.meshgrid(rng.uniform(-1, 47, _SHOTS), np.arange(0.0, 47, 2)))
    ends = (np.column_stack([x, 0 * x, 0 * x]) for x in (shot, geophone))
    return bent_rays(survey_site(*ends, elevation=True, shape=[32, 16], box=[[-2, 48], [-20, 0]]))


def _p_values(seed: int, statics: str) -> list[float]:
    """The p-values of three tests, whose samples are the picks, the folds and the shots."""
    physics = _line(rng := np.random.default_rng(seed))
    shots = physics.sensors("source").incidence
    velocity = 600 + 80 * np.maximum(physics.depth, 0)
    times = physics.predict(velocity) + _TRIGGER * shots @ rng.standard_normal(shots.shape[1])
    data = Observations(physics.rows, rng.normal(times, _NOISE), np.full(len(times), _NOISE))
    fold = assign_folds(rng.permutation(len(times))[physics.pairs], FOLDS)

    def misfit(part: Observations, predicted: np.ndarray) -> float:
        return typical_size(part.values - predicted[part.rows], robust=False)

    def scores(tilt: float) -> list[np.ndarray]:
        start = velocity * np.exp(tilt * np.linspace(-1, 1, len(velocity)))[:, None, None]
        solver, errors_of = Solver(make_method("l2"), None, 0.01), partial(estimated_errors, statics=statics)
        begin = partial(Inversion, physics, solver=solver, start=start, errors_of=errors_of)
        validation = Folds(begin, misfit, data, fold).at(1.0)
        residuals = data.values - validation.held_out
        return [residuals**2, validation.fold_misfit, jackknife(residuals, shots, robust=False)]

    pairs = zip(scores(_TILT), scores(-_TILT), (False, True, False), strict=True)
    return [paired_test(a, b, 0, folds=folds).p_value for a, b, folds in pairs]


def main() -> None:
    heading("`statics`", "picks as samples", "folds", "shots", "folds and shots both")
    for statics in ("auto", "none"):
        alarms = np.array([_p_values(seed, statics) for seed in range(_LINES)]) < _ALPHA
        row(statics, *(f"{share:.1%}" for share in [*alarms.mean(axis=0), alarms[:, 1:].all(axis=1).mean()]))
