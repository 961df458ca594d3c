"""Generalized cross-validation (Golub, Heath and Wahba 1979): the least ‖Am − d‖ / (1 − f/N).

f, the degrees of freedom, is the trace of the derivative of Am by d. Solving again for d + δb, with b a
vector of random signs, gives it as bᵀA(m′ − m) / δ for any method (Girard 1989). The noise norm is then
about ‖Am − d‖ / √(1 − f/N). A nonlinear physics is linearized about its model for this.
"""

import logging
import math

import numpy as np

from tomoreg.fitting.estimate import Estimate, Fitter
from tomoreg.fitting.parameters import Minimum, NoMinimumError, Walk
from tomoreg.inversion import Solver
from tomoreg.native.vectors import dot, norm

log = logging.getLogger("tomoreg")

_STEP = 0.2  # δ, as a share of the residuals' RMS
_SIGNS, _MOST_PROBES = 6000, 30  # this many signs in all probes together give 1 − f/N to about 1%
_SIGNS_IF_LINEARIZED = 2000  # 2% is enough where frozen rays only approximate f anyway
_MOST_FREEDOM = 0.95  # as a fraction of the number of data
_PRECISION = 0.002  # a probe that stops sooner has not yet followed the data, and f comes out too small


def degrees_of_freedom(fitter: Fitter, solver: Solver, parameter: float) -> float:
    """f of the fitter's latest model. Every call draws the same signs, so f is smooth in the parameter."""
    problem = fitter.linearized()
    model = fitter.model if fitter.is_one_step else solver.run_at(problem, parameter).model
    predicted, count = problem.forward(model), len(problem.data)
    step = _STEP * norm(problem.data - predicted) / math.sqrt(count)
    if not step:
        return count
    signs_wanted = _SIGNS if fitter.is_one_step else _SIGNS_IF_LINEARIZED
    probes = min(math.ceil(signs_wanted / count), _MOST_PROBES)
    responses = []
    for signs in np.random.default_rng(0).choice(np.array([-1, 1], predicted.dtype), (probes, count)):
        moved = solver.run_at(problem.perturbed(step * signs), parameter).model
        responses.append(dot(signs, problem.forward(moved) - predicted) / step)
    return float(np.mean(responses))


def by_gcv(fitter: Fitter) -> Estimate:
    walk, freedom = Walk(fitter, fitter.solver.with_precision(_PRECISION)), dict[float, float]()

    def score(parameter: float) -> float:
        misfit = walk.at(parameter).fit.misfit
        found = degrees_of_freedom(fitter, walk.solver, parameter) if math.isfinite(misfit) else math.nan
        if not math.isfinite(found):  # a run has diverged
            return math.inf
        log.info("  %.1f degrees of freedom in %d data", found, fitter.count)
        if found > _MOST_FREEDOM * fitter.count:
            raise NoMinimumError("it falls until the model has a degree of freedom for nearly every datum")
        freedom[parameter] = found
        return misfit / (1 - found / fitter.count)

    least = Minimum(score, walk.approach(), walk.largest_count)
    estimate = walk.conclude(least.parameter, least.scores)
    known = np.transpose(sorted((math.log(at), found) for at, found in freedom.items()) or [(0, 0)])
    found = float(np.interp(math.log(least.parameter), *known))
    noise_norm = estimate.fit.misfit / math.sqrt(1 - found / fitter.count)
    estimate = estimate.with_fit(estimates=estimate.fit.estimates | {"degrees_of_freedom": found})
    return estimate.with_noise(noise_norm).unless("no-minimum", _no_minimum(least.obstacle))


def _no_minimum(obstacle: str) -> str:
    return obstacle and (
        f"The score of GCV has no minimum: {obstacle}. Correlated errors can cause this. "
        "Try `cross-validation` or `discrepancy`."
    )
